"""The one form in which kernels call a term: a C function that works through a batch of items.

    void batch(double *arguments, int64 stride, int64 count, double *constants, double *values)

`arguments` has a row for each argument of the term's kind, and a column for each item. `stride` is
the length of a row. `constants` has the term's numeric parameters, and then its columns of the
nodes table. The function fills in `values`. An item on which the term raises gets NaN.

A kernel gets only the function's address. So it is compiled and cached once, for all terms.
"""

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from hubmeta.support.arrays import Floats

_NUMBERS = ctypes.POINTER(ctypes.c_double)
BatchFunction = ctypes.CFUNCTYPE(None, _NUMBERS, ctypes.c_int64, ctypes.c_int64, _NUMBERS, _NUMBERS)
"""Makes a batch function from a Python function, or calls the one at an address."""

_POINTER = types.CPointer(types.float64)
BATCH_SIGNATURE = types.void(_POINTER, types.int64, types.int64, _POINTER, _POINTER)


def address_of(function: object) -> int:
    """That of a `BatchFunction`, which the caller must keep alive."""
    return ctypes.cast(function, ctypes.c_void_p).value or 0  # type: ignore[arg-type]


def call_batch(
    address: int, arguments: Floats, count: int, constants: Floats, values: Floats
) -> None:
    """Call the batch function at `address`, from Python or from a kernel.

    Args:
        address: Of the function.
        arguments: Arguments x at least `count`, in one piece.
        count: The number of items.
        constants: The term's parameters and columns.
        values: At least `count`; it is filled in.
    """
    BatchFunction(int(address))(
        arguments.ctypes.data_as(_NUMBERS),
        arguments.shape[1],
        int(count),
        constants.ctypes.data_as(_NUMBERS),
        values.ctypes.data_as(_NUMBERS),
    )


@intrinsic
def _call_by_address(_, address, arguments, stride, count, constants, values):  # type: ignore[no-untyped-def]
    signature = types.void(types.int64, arguments, types.int64, types.int64, constants, values)

    def generate(context: Any, builder: Any, signature: Any, given: list[Any]) -> None:
        passed = []
        for kind, value in zip(signature.args[1:], given[1:], strict=True):
            is_array = isinstance(kind, types.Array)
            passed.append(
                context.make_array(kind)(context, builder, value).data if is_array else value
            )
        function = ir.FunctionType(ir.VoidType(), [value.type for value in passed])
        builder.call(builder.inttoptr(given[0], function.as_pointer()), passed)

    return signature, generate


@overload(call_batch, jit_options={"_nrt": False, "forceinline": True})
def _call_batch_in_a_kernel(address, arguments, count, constants, values) -> Callable[..., None]:  # type: ignore[no-untyped-def]
    def call(address, arguments, count, constants, values):  # type: ignore[no-untyped-def]
        _call_by_address(address, arguments, arguments.shape[1], count, constants, values)

    return call
