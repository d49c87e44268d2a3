"""The disk cache of a kernel, built on private parts of Numba.

If a later Numba lacks one of those, then importing this file, `require_private_names` or
`KernelCache` fails, and `kernel_cache` uses Numba's own cache.
"""

import os
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

from numba.core import caching, config, event
from numba.core.runtime import rtsys

from hubmeta.support.errors import warn_once

_LONGEST_WAIT = 60.0  # seconds; no kernel takes as long, so the other process has been stopped
_POLL_SECONDS = 0.01


def require_private_names(dispatcher: object) -> None:
    """Raise AttributeError if Numba no longer has a name that this file overrides or calls."""
    _require(dispatcher, "_cache")
    _require(caching.FunctionCache, "_impl_class")
    _require(caching.FunctionCache, "_load_overload")
    _require(rtsys, "initialize")


def _require(owner: object, name: str) -> None:
    if not hasattr(owner, name):
        raise AttributeError(f"{owner!r} has no {name}")


class _TemporaryLocator(caching.InTreeCacheLocator):
    """The last resort, where neither the install nor the home folder can be written."""

    def get_cache_path(self) -> str:
        user = os.getuid() if hasattr(os, "getuid") else 0
        root = Path(tempfile.gettempdir(), f"hubmeta-kernels-{user}")
        root.mkdir(0o700, exist_ok=True)
        status = root.lstat()
        if os.name == "posix" and (status.st_uid != user or status.st_mode & 0o077):
            raise PermissionError(f"{root} is not private")  # and a cache is code that is run
        return str(root / self.get_suitable_cache_subpath(self._py_file))


class _ReadOnlyLocator(caching.InTreeCacheLocator):
    """Where no folder at all can be written, a cache that was filled earlier can still be read."""

    def ensure_cache_path(self) -> None:
        pass


class _Entries(caching.CompileResultCacheImpl):
    _locator_classes = (
        *caching.CompileResultCacheImpl._locator_classes,
        _TemporaryLocator,
        _ReadOnlyLocator,
    )


class _KernelFiles:
    """One kernel's files. It saves to the last of its `folders`, and loads from any.

    Numba writes the index before the code, and uses the names of older code again. So after a
    failed write, the index points to the code of other source. Here the code is stored with the
    digest of its source and with its signature, and is used only if both are right.
    """

    def __init__(self, folders: Sequence[str], name: str, source_digest: str) -> None:
        self._digest = source_digest
        self._files = [caching.IndexDataCacheFile(path, name, source_digest) for path in folders]

    def save(self, key: object, code: object) -> None:
        self._files[-1].save(key, ((self._digest, key), code))

    def load(self, key: object) -> object:
        for files in reversed(self._files):
            with suppress(OSError):  # the folder may be another user's
                entry = files.load(key)
                if entry is not None and entry[0] == (self._digest, key):
                    return entry[1]
        return None

    def flush(self) -> None:
        self._files[-1].flush()


def _usual_folders(function: Callable[..., object]) -> list[str]:
    """Those that Numba tries for a cache, in its order. It takes the first that it can write."""
    locators = [caching.InTreeCacheLocator, caching.UserWideCacheLocator]
    if config.CACHE_DIR:
        locators.insert(0, caching.UserProvidedCacheLocator)
    file = function.__code__.co_filename
    return [locator(function, file).get_cache_path() for locator in locators]


class KernelCache(caching.FunctionCache):
    """The machine code of one kernel. An entry is used only if it has the same `source_digest`.

    It also reads the folders that Numba has passed over because they cannot be written. Code that
    checks its indices, as it does with NUMBA_BOUNDSCHECK=1, has files of its own.
    """

    _impl_class = _Entries
    _held: Any = None  # the lock on its files

    def __init__(self, function: Callable[..., object], source_digest: str) -> None:
        super().__init__(function)
        _require(self, "_cache_file")
        file_name = self._impl.filename_base
        if config.BOUNDSCHECK:
            file_name += ".boundscheck"
        self._can_save = not isinstance(self._impl.locator, _ReadOnlyLocator)
        folders = _usual_folders(function)
        if self._can_save:
            read_only = takewhile(lambda folder: folder != self.cache_path, folders)
            folders = [*read_only, self.cache_path]
        self._cache_file = _KernelFiles(folders, file_name, source_digest)

    def load_overload(self, signature: object, context: object) -> object:
        """If another process is compiling the kernel, this waits for that.

        If it gives None, Numba compiles the kernel here, and others wait until it is saved.
        """
        found = self._load(signature, context)
        if found is None and self._lock():
            found = self._load(signature, context)
            if found is not None:
                self.unlock()
        return found

    def save_overload(self, signature: object, data: object) -> None:
        if self._can_save:
            with suppress(OSError):  # a full disk costs the next run a compilation, and no more
                super().save_overload(signature, data)
        else:
            warn_once("no folder for compiled kernels can be written, so each run compiles them")
        self.unlock()

    def unlock(self) -> None:
        if self._held is not None:
            self._held.release()
            self._held = None

    def _lock(self) -> bool:
        """Where files cannot be locked, two processes may both compile, which does no harm."""
        from filelock import FileLock

        self.unlock()
        lock = FileLock(Path(self.cache_path, f"{self._impl.filename_base}.lock"))
        with suppress(OSError, NotImplementedError):  # a timeout is an OSError
            lock.acquire(_LONGEST_WAIT, _POLL_SECONDS)
            self._held = lock
        return self._held is not None

    def _load(self, signature: object, context: object) -> object:
        """Numba's own would first import its whole compiler, which takes a third of a second."""
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except OSError:
            return None
        except Exception:  # a damaged file can fail in any way; the kernel is compiled again
            with suppress(OSError):
                self.flush()
            return None


class _UnlockOnFailure(event.Listener):
    """A kernel that fails to compile is never saved."""

    def on_start(self, _: object) -> None:
        pass

    def on_end(self, compilation: event.Event) -> None:
        cache = getattr(compilation.data["dispatcher"], "_cache", None)
        if compilation.is_failed and isinstance(cache, KernelCache):
            cache.unlock()


event.register("numba:compile", _UnlockOnFailure())
