"""How kernels are compiled."""

from collections.abc import Callable
from contextlib import ExitStack
from operator import getitem
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
import numpy.ma  # Numba would import it in the first call of a kernel, on the clock
from numba.core import event
from numba.core.registry import CPUDispatcher
from numba.extending import overload

from hubmeta.support import kernel_calls
from hubmeta.support.compile_progress import compilations
from hubmeta.support.garbage import collection_paused
from hubmeta.support.kernel_cache import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., object])
Value = TypeVar("Value")

# Enough to vectorise sums. Plain fastmath would also assume that there are no infinities.
_FAST_MATH = {"reassoc", "contract", "nsz"}
_OPTIONS = {
    "nogil": True,
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_INLINED = _OPTIONS | {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` with Numba on its first call, and cache the machine code on disk."""
    return _compiled(function)


def in_place(function: Function) -> Function:
    """A `kernel` that neither makes nor returns an array, and calls no kernel that does.

    It then needs no reference counts, which for a tuple of arrays take longer than the work itself,
    both to compile and to run.
    """
    return _compiled(function, _nrt=False)


def allocating(function: Function) -> Function:
    """A kernel that only other kernels call, and that may make arrays.

    Python cannot call it: the wrapper for that can take longer to compile than the kernel.
    """
    return _compiled(function, no_cpython_wrapper=True)


def inner(function: Function) -> Function:
    """An `in_place` kernel that only other kernels call, and so needs no Python wrapper."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)


def inlined(function: Function) -> Function:
    """An `inner` kernel that is called once a node or demand, and is copied into its callers.

    A call would copy every array of its tables, which takes longer than a few lines of work.
    """
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, forceinline=True)


def part(function: Function) -> Function:
    """A large `kernel` that another one has written into its own body, before that is compiled.

    Otherwise it would be optimised twice: by itself, and again within its caller.
    """
    return _compiled(function, inline="always")


def as_written(function: Function) -> Function:
    """An `inlined` kernel whose sums are not reordered, and so are rounded as Python's are."""
    return _compiled(
        function, no_cpython_wrapper=True, _nrt=False, forceinline=True, fastmath=False
    )


def by_storage(
    dense: Callable[..., Value], sparse: Callable[..., Value], returns_array: bool = False
) -> Callable[..., Value]:
    """One kernel out of two: `dense` where the first argument is an array, and else `sparse`.

    In a kernel that calls it, the choice is made once, as that is compiled. If it
    `returns_array`, that caller must be one that may make arrays.
    """

    def either(*arguments: Any) -> Any:
        return (dense if isinstance(arguments[0], np.ndarray) else sparse)(*arguments)

    if not numba.config.DISABLE_JIT:

        @overload(either, jit_options=_INLINED | {"_nrt": returns_array}, strict=False)
        def choose(*types: object) -> object:
            chosen: Any = dense if isinstance(types[0], numba.types.Array) else sparse
            return chosen.py_func

    return either


def indexed_by(table: type, kernel: Callable[..., object]) -> None:
    """Let kernels write `a[i, j]` for a named tuple of the class `table`. It calls `kernel`."""
    if numba.config.DISABLE_JIT:
        return

    @overload(getitem, jit_options=_INLINED, strict=False)
    def choose(container: object, index: object) -> object:
        is_table = getattr(container, "instance_class", None) is table
        is_pair = isinstance(index, numba.types.BaseTuple)
        return cast(Any, kernel).py_func if is_table and is_pair else None


def _compiled(function: Function, **options: bool | str) -> Function:
    dispatcher = numba.njit(**_OPTIONS | options)(function)
    if numba.config.DISABLE_JIT:
        return function
    cache_on_disk(dispatcher)
    if kernel_calls.recorded is not None:
        dispatcher.__class__ = kernel_calls.InterpretedKernel
    elif options.get("no_cpython_wrapper"):
        dispatcher.__class__ = _InnerKernel
    return cast(Function, dispatcher)


class _InnerKernel(CPUDispatcher):
    """A kernel with no Python wrapper. Numba would call it all the same, and crash."""

    def __call__(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError(
            f"only another kernel can call {self.py_func.__name__}. To call it from Python, "
            "declare it as a @kernel, or set NUMBA_DISABLE_JIT=1"
        )


class _CollectionPause(event.Listener):
    """Saves a tenth of a compilation's time. They nest, and only one thread compiles at once."""

    def __init__(self) -> None:
        self._pauses: list[ExitStack] = []

    def on_start(self, _: object) -> None:
        self._pauses.append(ExitStack())
        self._pauses[-1].enter_context(collection_paused())

    def on_end(self, _: object) -> None:
        self._pauses.pop().close()


event.register("numba:compile", compilations)
event.register("numba:compile", _CollectionPause())
