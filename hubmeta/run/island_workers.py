"""The worker processes of a run, reached through joblib."""

import copy
import io
import pickle
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

import cloudpickle
from joblib import delayed

from hubmeta.core.instance import Exclusions
from hubmeta.core.problem import Problem
from hubmeta.operators.configuration import Entry
from hubmeta.run.island import Island, Stint, run_in_turn
from hubmeta.run.settings import Settings
from hubmeta.support.compiled import now
from hubmeta.support.workers import Workers

_SOLO_SECONDS = 0.1  # a run that ends sooner starts no workers
_MOST_DEATHS = 3


class Crew:
    """Starts workers in the background, and offers their lanes once they are warm.

    Islands travel as pickles that leave out the problem. joblib maps the problem's large arrays
    into memory once, so the workers share them. The sender keeps each island until it comes back,
    so a worker that dies costs one stint.
    """

    def __init__(
        self, problem: Problem, roster: Sequence[Entry], settings: Settings, scheduler: str | None
    ) -> None:
        self.workers = Workers(settings.jobs, scheduler, (entry.operator for entry in roster))
        self.jobs, self.notes = self.workers.jobs, list[str]()
        self.problem, self.exclusions = copy.copy(problem), Exclusions()
        self._original, self._roster, self._settings = problem, roster, settings
        self._born, self._deaths = now(), 0
        self._stack = ExitStack()
        self._parallel: Any = None
        self._starter: threading.Thread | None = None

    def exclude(self, exclusions: Exclusions) -> None:
        """Shrink `problem`, the copy that the islands work on."""
        self.exclusions = exclusions
        self.problem.exclude(exclusions)

    def lanes(self) -> int:
        """How many processes can run islands now, this one included."""
        if self.jobs == 1 or self._deaths >= _MOST_DEATHS:
            return 1
        if self._starter is None and now() - self._born > _SOLO_SECONDS:
            self._starter = threading.Thread(target=self._start, daemon=True)
            self._starter.start()
        return self.jobs if self._parallel is not None else 1

    def send(self, lanes: list[list[Island]], stint: Stint) -> Callable[[], list[list[Island]]]:
        """Start each lane on a worker. The function returned waits for their islands."""
        if not lanes:
            return list
        sent_at = None if self.workers.remote else time.time()
        shared = self._original, self.exclusions
        packed = [_pack(lane, self.problem) for lane in lanes]
        tasks = [delayed(_run_lane)(*shared, islands, stint, sent_at) for islands in packed]
        try:
            returning = self._parallel(tasks)
        except self.workers.deaths:
            returning = None

        def wait() -> list[list[Island]]:
            try:
                if returning is not None:
                    return [_unpack(packed, self.problem) for packed in returning]
            except self.workers.deaths:
                pass
            self._lose_workers()
            for lane in lanes if stint.iterations else ():
                run_in_turn(lane, stint)
            return lanes

        return wait

    def close(self) -> None:
        if self._starter is not None:
            self._deaths = _MOST_DEATHS
            while self._starter.is_alive() and not self.workers.remote:
                self.workers.stop()
                self._starter.join(0.05)
            self._stack.close()
        self.workers.close()

    def _start(self) -> None:
        try:
            parallel = self._stack.enter_context(self.workers.parallel(shared=[self._original]))
            warm_up = delayed(_warm_up)(self._original, self._roster, self._settings)
            list(parallel([warm_up] * self.jobs))
            self._parallel = parallel
        except Exception as error:  # the search goes on in this process whatever went wrong
            if self._deaths < _MOST_DEATHS:
                self._deaths = _MOST_DEATHS
                self.notes.append(f"the workers could not start, so one job ran: {error!r}")

    def _lose_workers(self) -> None:
        self.notes.append("a worker died; its islands went on from their last migration")
        self._deaths += 1
        self._stack.close()
        self._parallel = self._starter = None


def _pack(islands: list[Island], problem: Problem) -> bytes:
    class Packer(cloudpickle.Pickler):
        def reducer_override(self, value: object) -> Any:
            return (_the_problem, ()) if value is problem else super().reducer_override(value)

    Packer(buffer := io.BytesIO()).dump(islands)
    return buffer.getvalue()


def _unpack(packed: bytes, problem: Problem) -> list[Island]:
    class Unpacker(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            if (module, name) == (__name__, _the_problem.__name__):
                return lambda: problem
            return super().find_class(module, name)

    return Unpacker(io.BytesIO(packed)).load()


def _the_problem() -> None:
    """Stands for the problem in a pickle."""


def _warm_up(problem: Problem, roster: Sequence[Entry], settings: Settings) -> None:
    """Import and load what a stint needs, before the run waits for it."""
    Island("annealing", 0, problem, roster, settings).run(now() + 0.05, 5)


def _run_lane(
    problem: Problem, exclusions: Exclusions, packed: bytes, stint: Stint, sent_at: float | None
) -> bytes:
    problem = copy.copy(problem)
    problem.exclude(exclusions)
    islands = _unpack(packed, problem)
    late = max(0.0, time.time() - sent_at) if sent_at else 0.0
    run_in_turn(islands, stint.after(late))
    return _pack(islands, problem)
