"""Numba's disk cache, keyed on all the source that a kernel can depend on.

Numba itself looks only at a kernel's own file. It would miss a change in a kernel that this one
calls, or in a constant that it imports.
"""

import functools
import hashlib
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from hubmeta.support.errors import warn_once

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from hubmeta\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _source(file: Path) -> tuple[bytes, tuple[Path, ...]]:
    """The text of a module, and the package's files that it imports."""
    text = file.read_bytes()
    imported = []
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


def cache_on_disk(dispatcher: Any) -> None:
    """Let `dispatcher`, which is what `numba.njit` gives, keep its machine code."""
    try:
        from hubmeta.support import numba_internals

        numba_internals.require_private_names(dispatcher)
    except (ImportError, AttributeError):
        _use_numbas_own_cache(dispatcher)
    else:
        dispatcher._cache = _LazyCache(dispatcher)


class _LazyCache:
    """Stands for a kernel's cache until that is first needed, as a run calls few of the kernels."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._numbas_default = dispatcher._cache  # which keeps nothing
        self._digest = source_digest(Path(dispatcher.py_func.__code__.co_filename))

    def __getattr__(self, name: str) -> object:
        from hubmeta.support.numba_internals import KernelCache

        dispatcher = self._dispatcher
        dispatcher._cache = self._numbas_default
        try:
            dispatcher._cache = KernelCache(dispatcher.py_func, self._digest)
        except (OSError, RuntimeError) as error:
            warn_once(f"compiled kernels cannot be kept, so each run compiles them: {error}")
        except (AttributeError, TypeError):
            _use_numbas_own_cache(dispatcher)
        return getattr(dispatcher._cache, name)


def _use_numbas_own_cache(dispatcher: Any) -> None:
    warn_once(
        f"the kernel cache does not fit Numba {numba.__version__}, so Numba's own is used. It "
        "misses a change in a kernel that another calls: after editing one, delete the .nbi files"
    )
    if not numba.config.BOUNDSCHECK:  # it would load code that checks nothing
        with suppress(RuntimeError):  # there is no folder to write to
            dispatcher.enable_caching()
