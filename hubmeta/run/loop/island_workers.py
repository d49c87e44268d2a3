"""Running islands in the worker pool."""

import copy
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from hubmeta.core.instance import Exclusions
from hubmeta.core.problem import Problem
from hubmeta.run.loop.island import Island, run_in_turn
from hubmeta.run.loop.schedule import Epoch
from hubmeta.support import pickling
from hubmeta.support.errors import OperatorError
from hubmeta.support.source import place_of
from hubmeta.support.workers import Task, WorkerDied, WorkerPool

_MOST_DEATHS = 3  # after these, the cause is likely to last, and the run goes on alone
_OVERTIME = 60.0  # seconds after the run's end; a worker may have had to compile
_BYTES_A_SECOND = 1e8  # of pickled islands, to a worker and back
_WARM_UP = 0.05, 5  # seconds and iterations


class IslandWorkers:
    """Starts the workers in the background, and offers them once they are warm.

    Islands travel as pickles that leave out the problem, which each worker gets once. The sender
    keeps each island until it comes back, so a worker that dies costs one epoch. `sample` makes
    an island for a problem, with which a worker loads its kernels. `travel_seconds` estimates the
    time that the islands take to reach a worker and return, from their size when they last did.
    """

    def __init__(
        self, pool: WorkerPool, problem: Problem, sample: Callable[[Problem], Island]
    ) -> None:
        self.pool = pool
        self.notes = list[str]()
        self.travel_seconds = 0.0
        self._problem = problem
        self._sample = sample
        self._deaths = 0
        self._starter: threading.Thread | None = None
        self._warming: list[Task[None]] = []

    def ready(self) -> int:
        """How many workers can run islands now. The first call starts them."""
        if self.pool.jobs == 1 or self._deaths >= _MOST_DEATHS:
            return 0
        if self._starter is None:
            self._starter = threading.Thread(target=self._start, daemon=True)
            self._starter.start()
        if self._starter.is_alive() or not all(task.future.done() for task in self._warming):
            return 0
        try:
            while self._warming:
                self._warming.pop().result()
        except WorkerDied:
            self._lose_worker()
        except Exception as error:
            self._give_up(error)
        return self.pool.jobs - 1 if self._starter and self._deaths < _MOST_DEATHS else 0

    def send(
        self, islands: list[Island], epoch: Epoch, exclusions: Exclusions
    ) -> Callable[[], list[Island]]:
        """Start `islands` on a worker. The function returned waits for them."""
        known = {"problem": islands[0].toolbox.problem}
        sent_at = None if self.pool.cluster else time.time()
        arguments = self._problem, exclusions, _packed(islands, known), epoch, sent_at
        task = self.pool.submit(_run_islands, arguments, [self._problem])

        def wait() -> list[Island]:
            patience = min(max(0.0, epoch.left) + _OVERTIME, threading.TIMEOUT_MAX)
            with suppress(WorkerDied):
                packed = task.result(patience)
                self.travel_seconds = len(packed) / _BYTES_A_SECOND
                return pickling.loads(packed, known)
            self._lose_worker()
            if epoch.iterations:
                run_in_turn(islands, epoch)
            return islands

        return wait

    def close(self) -> None:
        self._deaths = _MOST_DEATHS
        if self._starter is not None:
            self._starter.join()
        self.pool.close()

    def _start(self) -> None:
        try:
            self._warming = [
                self.pool.submit(_warm_up, (self._sample, self._problem), [self._problem])
                for _ in range(self.pool.jobs - 1)
            ]
        except Exception as error:
            self._give_up(error)

    def _give_up(self, error: Exception) -> None:
        """The search goes on in this process, whatever went wrong."""
        self._deaths = _MOST_DEATHS
        self.notes.append(f"the workers could not start, so one job ran: {error!r}")

    def _lose_worker(self) -> None:
        if self._starter is not None:  # one death fails every task under way
            self.notes.append("a worker died; its islands went on from their last migration")
            self._deaths += 1
            self._starter = None
            self._warming = []


def _warm_up(sample: Callable[[Problem], Island], problem: Problem) -> None:
    """Import and load what an epoch needs, before the run waits for it."""
    seconds, iterations = _WARM_UP
    run_in_turn([sample(problem)], Epoch(0.0, seconds, iterations, 1.0))


def _run_islands(
    problem: Problem, exclusions: Exclusions, packed: bytes, epoch: Epoch, sent_at: float | None
) -> bytes:
    known = {"problem": copy.copy(problem)}
    known["problem"].exclude(exclusions)
    islands = pickling.loads(packed, known)
    late = max(0.0, time.time() - sent_at) if sent_at else 0.0
    run_in_turn(islands, epoch.after(late))
    return _packed(islands, known)


def _packed(islands: list[Island], known: Mapping[str, object]) -> bytes:
    try:
        return pickling.dumps(islands, known)
    except Exception as error:
        algorithms = [type(island.algorithm) for island in islands]
        suspect = min(algorithms, key=lambda algorithm: algorithm.is_built_in())
        cause = f"its state, or an operator's, cannot be sent between processes: {error}"
        raise OperatorError(suspect.name, f"{place_of(suspect)}: {cause}", "algorithm") from None
