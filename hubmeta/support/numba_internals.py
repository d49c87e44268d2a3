"""The disk cache of a kernel, built on private parts of Numba.

All use of Numba's private names is in this file. If a later Numba lacks one, then importing this
file, `require_private_names` or `KernelCache` fails, and `kernel_cache` uses Numba's own cache.
"""

import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from numba.core import caching, config
from numba.core.runtime import rtsys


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


class _Entries(caching.CompileResultCacheImpl):
    _locator_classes = (*caching.CompileResultCacheImpl._locator_classes, _TemporaryLocator)


class KernelCache(caching.FunctionCache):
    """The machine code of one kernel. An entry is used only if it has the same `source_digest`.

    Code that checks its indices, as it does with NUMBA_BOUNDSCHECK=1, has files of its own.
    """

    _impl_class = _Entries

    def __init__(self, function: Callable[..., object], source_digest: str) -> None:
        super().__init__(function)
        _require(self, "_cache_file")
        file_name = self._impl.filename_base
        if config.BOUNDSCHECK:
            file_name += ".boundscheck"
        self._cache_file = caching.IndexDataCacheFile(self.cache_path, file_name, source_digest)

    def load_overload(self, signature: object, context: object) -> object:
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

    def save_overload(self, signature: object, data: object) -> None:
        with suppress(OSError):  # a full disk costs the next run a compilation, and no more
            super().save_overload(signature, data)
