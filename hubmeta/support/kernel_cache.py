"""Numba's disk cache, keyed on all the source that a kernel can depend on.

Numba itself looks only at a kernel's own file. It would miss a change in a kernel that this one
calls, or in a constant that it imports.
"""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from numba.core import caching
from numba.core.runtime import rtsys

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from hubmeta\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _source(file: Path) -> tuple[bytes, tuple[Path, ...]]:
    """The text of a module, and the package's files that it imports."""
    text, imported = file.read_bytes(), []
    for module, names in _IMPORT.findall(text):
        home = _PACKAGE.joinpath(*module.decode().split("."))
        inside = (home / f"{name.decode()}.py" for name in re.findall(rb"\w+", names))
        imported += [path for path in (home.with_suffix(".py"), *inside) if path.is_file()]
    return text, tuple(imported)


@functools.cache
def source_digest(file: Path) -> str:
    """A digest of `file` and of every file of the package that it imports, however indirectly."""
    files = [file]
    for known in files:
        files += [path for path in dict.fromkeys(_source(known)[1]) if path not in files]
    return hashlib.sha256(b"\0".join(_source(path)[0] for path in files)).hexdigest()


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


class _Cache(caching.FunctionCache):
    _impl_class = _Entries

    def __init__(self, function: Callable[..., object], stamp: str) -> None:
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, self._impl.filename_base, stamp
        )

    def load_overload(self, signature: object, context: object) -> object:
        """Numba would first import its whole compiler, which takes a third of a second."""
        rtsys.initialize(context)
        try:
            return self._load_overload(signature, context)
        except OSError:
            return None
        except (ImportError, AttributeError):  # another version's entry names a type that is gone
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, data: object) -> None:
        with suppress(OSError):  # a full disk costs the next run a compilation, and no more
            super().save_overload(signature, data)


class LazyCache:
    """The cache of a kernel, set up when it is first needed, as a run calls few of the kernels.

    With no folder to write to, it keeps nothing.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        self._function, self._stamp = function, source_digest(Path(function.__code__.co_filename))

    def __getattr__(self, name: str) -> object:
        return getattr(self._cache, name)

    @functools.cached_property
    def _cache(self) -> object:
        try:
            return _Cache(self._function, self._stamp)
        except (OSError, RuntimeError):
            return caching.NullCache()
