"""A pool of worker processes, on this machine or on a Dask cluster, with one thread each.

The local pool is an executor of joblib's loky, and a private one. That of `joblib.Parallel` is
shared by the whole process, so it would wait for the host's tasks, and stopping it would kill them.

The package `loky` itself is not used. It registers the same start method as joblib's copy does, so
importing it would make the host's joblib start its workers with another version's code.
"""

import gc
import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent import futures
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

import cloudpickle

from hubmeta.support import pickling
from hubmeta.support.errors import InputError

if TYPE_CHECKING:
    from joblib.externals.loky import ProcessPoolExecutor

Key = TypeVar("Key")
Value = TypeVar("Value")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MOST_KEPT = 64  # shared objects in a worker; one of Dask's outlives many runs
_kept: dict[str, object] = {}


class WorkerDied(Exception):
    """A task has no result, because its worker is gone."""


class Task(Generic[Value]):
    """A call that is under way in a worker."""

    def __init__(
        self,
        future: futures.Future[bytes],
        known: Mapping[str, object],
        deaths: tuple[type[BaseException], ...],
    ) -> None:
        self.future = future
        self._known = known
        self._deaths = deaths

    def result(self, seconds: float | None = None) -> Value:
        """Wait for the value. A worker that takes longer than `seconds` counts as dead."""
        if not futures.wait([self.future], seconds).done:
            raise WorkerDied
        try:
            return pickling.loads(self.future.result(), self._known)
        except self._deaths:
            raise WorkerDied from None


class WorkerPool:
    """`jobs` processes here, never more than the cores, or the workers of a Dask `scheduler`.

    With a scheduler, 1 job stands for all its workers. The `plugins` must be fit to be sent.
    `reserved` of the jobs are done by the caller's own process, and need no worker.
    """

    def __init__(
        self, jobs: int, scheduler: str | None, plugins: Iterable[object], reserved: int = 0
    ) -> None:
        if not isinstance(jobs, int) or not (jobs == -1 or jobs > 0):
            raise InputError(f"--jobs must be at least 1, or -1 for every core, not {jobs!r}")
        for plugin in plugins if jobs != 1 or scheduler else ():
            try:
                cloudpickle.dumps(plugin)
            except Exception as error:
                raise InputError(f"{plugin!r} cannot be sent to a worker: {error}") from None
        self.cluster = None if scheduler is None else _Cluster(scheduler)
        if self.cluster:
            cores = self.cluster.size
            jobs = -1 if jobs == 1 else jobs
        else:  # a daemon, such as a worker of `multiprocessing.Pool`, may have no children
            cores = _core_count() if jobs != 1 else 1
            cores = 1 if multiprocessing.current_process().daemon else cores
        self.jobs = cores if jobs == -1 else min(jobs, cores)
        self._workers = self.cluster or _Processes(self.jobs - reserved)
        self._shared: dict[int, tuple[object, str, object]] = {}

    def submit(
        self,
        function: Callable[..., Value],
        arguments: Sequence[object],
        shared: Sequence[object] = (),
    ) -> Task[Value]:
        """Start a call. What is `shared` goes to each worker once, however many calls have it."""
        known = {}
        sources = {}
        for value in shared:
            if id(value) not in self._shared:
                self._shared[id(value)] = value, uuid.uuid4().hex, self._workers.store(value)
            _, name, sources[name] = self._shared[id(value)]
            known[name] = value
        call = pickling.dumps((function, arguments), known)
        return Task(self._workers.submit(call, sources), known, self._workers.deaths)

    def each(
        self,
        function: Callable[..., Value],
        tasks: Iterable[tuple[Key, Sequence[object]]],
        shared: Sequence[object] = (),
    ) -> Iterator[tuple[Key, Value | None]]:
        """Call `function` with each task's arguments, and yield its key and value as it ends.

        A task is taken only once the caller has dealt with a result, and a worker is free. If a
        worker dies, the tasks under way are tried again one at a time, and one that kills its
        worker again has the value None.
        """
        tasks = iter(tasks)
        large = set(map(id, shared))
        if self.jobs == 1 and not self.cluster:
            yield from ((key, function(*arguments)) for key, arguments in tasks)
            return

        def start(arguments: Sequence[object]) -> Task[Value]:
            return self.submit(function, arguments, [a for a in arguments if id(a) in large])

        running: dict[Task[Value], tuple[Key, Sequence[object]]] = {}
        lost: list[tuple[Key, Sequence[object]]] = []
        while True:
            while lost and not running:
                key, arguments = lost.pop(0)
                value = None
                with suppress(WorkerDied):
                    value = start(arguments).result()
                yield key, value
            for key, arguments in islice(tasks, 0 if lost else self.jobs - len(running)):
                running[start(arguments)] = key, arguments
            if not running:
                return
            futures.wait([task.future for task in running], return_when=futures.FIRST_COMPLETED)
            task = next(task for task in running if task.future.done())
            key, arguments = running.pop(task)
            try:
                value = task.result()
            except WorkerDied:
                lost.append((key, arguments))
            else:
                yield key, value

    def close(self) -> None:
        """Kill this machine's workers, or leave the cluster."""
        self._shared.clear()
        self._workers.close()


class _Processes:
    """Started on first use, and again after one has died. Large arrays are shared as files."""

    deaths: tuple[type[BaseException], ...] = (futures.BrokenExecutor, futures.CancelledError)

    def __init__(self, count: int) -> None:
        self._count = count
        self._executor: ProcessPoolExecutor | None = None
        self._folder: Path | None = None
        self._pipe: tuple[Connection, ...] = ()

    def store(self, value: object) -> Path | bytes:
        try:
            self._folder = self._folder or Path(tempfile.mkdtemp(prefix="hubmeta-"))
            file = self._folder / uuid.uuid4().hex
            file.write_bytes(pickling.dumps(value, {}, self._folder))
        except OSError:  # no room for files, so each worker gets a copy
            return pickling.dumps(value, {})
        return file

    def submit(self, call: bytes, sources: Mapping[str, object]) -> futures.Future[bytes]:
        if self._executor is not None:
            with suppress(futures.BrokenExecutor):
                return self._executor.submit(_run, call, sources)
            self._executor.shutdown(kill_workers=True)
        from joblib.externals import loky

        self._pipe = self._pipe or multiprocessing.Pipe(duplex=False)
        self._executor = loky.ProcessPoolExecutor(
            self._count, initializer=_serve, initargs=(self._pipe[0], self._folder), env=_ONE_THREAD
        )
        return self._executor.submit(_run, call, sources)

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
        for end in self._pipe:
            end.close()
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
        self._executor = None
        self._folder = None
        self._pipe = ()


class _Cluster:
    """Shared data is the result of a task, which the scheduler can run again.

    Scattered data would be lost with the worker that holds it, and Dask would then cancel every
    task that needs it, whichever worker that is on.
    """

    def __init__(self, scheduler: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask: install hubmeta's `dask` extra") from None
        try:
            self._client = distributed.Client(scheduler, timeout=10, set_as_default=False)
            self._client.wait_for_workers(1, timeout=60)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {scheduler}: no Dask workers there: {error}") from None
        self.size = len(self._client.nthreads())  # threads of one process would take turns
        self.deaths = distributed.KilledWorker, futures.CancelledError
        self._executor = self._client.get_executor(pure=False)
        warnings.filterwarnings("ignore", "Sending large graph", module="distributed")

    def store(self, value: object) -> object:
        self._require_scheduler()
        return self._client.submit(bytes, pickling.dumps(value, {}), pure=False)

    def submit(self, call: bytes, sources: Mapping[str, object]) -> futures.Future[bytes]:
        self._require_scheduler()
        return self._executor.submit(_run, call, sources)

    def close(self) -> None:
        self._client.close()

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise InputError("the Dask scheduler is gone; the same command resumes")


def _run(call: bytes, sources: Mapping[str, Path | bytes]) -> bytes:
    """In a worker: unpack a call, make it, and pack its value."""
    known = {}
    for name, source in sources.items():
        if (value := _kept.pop(name, None)) is None:
            value = pickling.loads(source.read_bytes() if isinstance(source, Path) else source, {})
        _kept[name] = known[name] = value
    for name in list(_kept)[:-_MOST_KEPT]:
        _kept.pop(name, None)
    function, arguments = pickling.loads(call, known)
    return pickling.dumps(function(*arguments), known)


def _serve(from_parent: Connection, folder: Path | None) -> None:
    """In a new worker: leave Ctrl-C to the parent, and exit if the parent is killed.

    Nothing is ever sent on the pipe. On every system, it ends when the parent does.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(200_000)  # a search makes many objects and few cycles

    def watch() -> None:
        with suppress(EOFError, OSError):
            from_parent.recv_bytes()
        if folder is not None:
            shutil.rmtree(folder, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _core_count() -> int:
    import joblib  # a run on one job need not wait for it

    return int(joblib.cpu_count())
