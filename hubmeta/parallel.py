"""joblib's workers, on this machine or on a Dask cluster, with one thread each."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import Any

import joblib

from hubmeta.errors import InputError


class Workers:
    """`jobs` processes here, never more than the cores, or the threads of a Dask `scheduler`."""

    def __init__(self, jobs: int, scheduler: str | None = None) -> None:
        self.remote = scheduler is not None
        self.deaths: tuple[type[Exception], ...] = (BrokenExecutor,)
        self._client: Any = None
        self._executor: Any = None
        cores = joblib.cpu_count()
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
            "pre_dispatch": "all" if ordered else "n_jobs",
        }
        if self.remote:
            config = joblib.parallel_config(
                "dask", client=self._client, scatter=list(shared) or None
            )
        else:
            config = joblib.parallel_config(
                "loky", inner_max_num_threads=1, initializer=_serve, initargs=(os.getpid(),)
            )
        with config:
            parallel = joblib.Parallel(max(self.jobs, 2 * self.remote), **options)
        with parallel:
            self._executor = getattr(parallel._backend, "_workers", None)
            yield parallel

    def stop(self) -> None:
        """Kill this machine's workers. joblib would keep them idle for minutes."""
        if self._executor is not None:
            self._executor.terminate(kill_workers=True)
            self._executor = None

    def close(self) -> None:
        self.stop()
        if self._client is not None:
            self._client.close()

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
        self.deaths += (distributed.KilledWorker,)
        return sum(self._client.nthreads().values())


def _serve(parent: int) -> None:
    """In a new worker: leave Ctrl-C to the parent, and exit if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
