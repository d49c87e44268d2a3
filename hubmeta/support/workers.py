"""joblib's workers, on this machine or on a Dask cluster, with one thread each."""

import gc
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

import cloudpickle
import joblib

from hubmeta.support.errors import InputError

Key = TypeVar("Key")
Value = TypeVar("Value")


class Workers:
    """`jobs` processes here, never more than the cores, or the workers of a Dask `scheduler`.

    With a scheduler, 1 job stands for all its workers. The `operators` must be fit to be sent.
    """

    def __init__(self, jobs: int, scheduler: str | None, operators: Iterable[Any]) -> None:
        if not isinstance(jobs, int) or not (jobs == -1 or jobs > 0):
            raise InputError(f"--jobs must be at least 1, or -1 for every core, not {jobs!r}")
        for operator in operators if jobs != 1 or scheduler else ():
            try:
                cloudpickle.dumps(operator)
            except Exception as error:  # Dask would wait for it for ever
                raise InputError(f"{operator!r} cannot be sent to a worker: {error}") from None
        self.remote = scheduler is not None
        self.deaths: tuple[type[BaseException], ...] = (BrokenExecutor,)
        self._client: Any = None
        self._executor: Any = None
        cores = joblib.cpu_count() if jobs != 1 else 1
        if scheduler is not None:
            cores = self._connect(scheduler)
            jobs = -1 if jobs == 1 else jobs
        self.jobs = cores if jobs == -1 else min(jobs, cores)

    @contextmanager
    def parallel(self, shared: Sequence[Any] = (), ordered: bool = True) -> Iterator[Any]:
        """A `joblib.Parallel` that yields results as they come. `shared` is sent only once."""
        options = {
            "return_as": "generator" if ordered else "generator_unordered",
            "batch_size": 1,
            "pre_dispatch": "all" if ordered else self.jobs,
        }
        if self.remote:
            scatter = [value for value in shared if value] or None
            config = joblib.parallel_config("dask", client=self._client, scatter=scatter)
            # With one worker left, joblib would run the tasks in this process instead.
            config.parallel_config["backend"].effective_n_jobs = lambda jobs: max(2, jobs)
        else:
            config = joblib.parallel_config(
                "loky", inner_max_num_threads=1, initializer=_serve, initargs=(os.getpid(),)
            )
        with config:
            parallel = joblib.Parallel(max(self.jobs, 2), **options)
        with parallel:
            self._executor = getattr(parallel._backend, "_workers", None)
            yield parallel

    def each(
        self,
        function: Callable[..., Value],
        tasks: Iterable[tuple[Key, Sequence[Any]]],
        shared: Sequence[Any] = (),
    ) -> Iterator[tuple[Key, Value | None]]:
        """Call `function` with each task's arguments, and yield its key and value as it ends.

        Tasks are taken only as workers come free. If a worker dies, those under way are tried
        again one at a time, and one that kills its worker again has the value None.
        """
        tasks = iter(tasks)
        if self.jobs == 1 and not self.remote:
            yield from ((key, function(*arguments)) for key, arguments in tasks)
            return
        while True:
            unfinished = yield from self._attempt(function, tasks, shared)
            if not unfinished:
                return
            for task in unfinished:
                # Dask can cancel a task whose shared data it is just releasing, which is no fault
                # of the task. So this one carries its own data, and gets more tries.
                for _ in range(3 if self.remote else 1):
                    if not (yield from self._attempt(function, iter([task]), ())):
                        break
                else:
                    yield task[0], None

    def stop(self) -> None:
        """Kill this machine's workers. joblib would keep them idle for minutes."""
        if self._executor is not None:
            self._executor.terminate(kill_workers=True)
            self._executor = None

    def close(self) -> None:
        self.stop()
        if self._client is not None:
            self._client.close()

    def _attempt(self, function: Any, tasks: Iterator[Any], shared: Sequence[Any]) -> Any:
        """Yield as `each` does, and return the tasks that were under way when a worker died."""
        begun: dict[int, Any] = {}

        def calls() -> Iterator[Any]:
            for number, task in enumerate(tasks):
                begun[number] = task
                yield joblib.delayed(_numbered)(number, function, *task[1])

        try:
            with warnings.catch_warnings(), self.parallel(shared, ordered=False) as parallel:
                warnings.filterwarnings("ignore", ".*(tasks have been|exit of the|Sending large)")
                for number, value in parallel(calls()):
                    yield begun.pop(number)[0], value
        except self.deaths:
            if not begun or (self.remote and self._client.status != "running"):
                raise InputError("the workers are gone; the same command resumes") from None
        return list(begun.values())

    def _connect(self, scheduler: str) -> int:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask: install hubmeta's `dask` extra") from None
        try:
            self._client = distributed.Client(scheduler, timeout=10, set_as_default=False)
            self._client.wait_for_workers(1, timeout=60)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {scheduler}: no Dask workers there: {error}") from None
        # What was sent once may be lost with a worker; Dask then cancels the tasks that need it.
        self.deaths += (distributed.KilledWorker, CancelledError)
        return len(self._client.nthreads())  # threads of one process would take turns


def _numbered(number: int, function: Callable[..., Any], *arguments: Any) -> tuple[int, Any]:
    return number, function(*arguments)


def _serve(parent: int) -> None:
    """In a new worker: leave Ctrl-C to the parent, and exit if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000)  # a search makes many objects and few cycles

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
