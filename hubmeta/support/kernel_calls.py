"""Finding out which kernels some work needs, by doing it in Python with nothing compiled.

A process that has called `start_recording` runs every kernel that it then imports in Python.
"""

from typing import Any

from numba.core.registry import CPUDispatcher

Call = tuple[Any, tuple[object, ...]]
"""A kernel, and the Numba types of its arguments."""

recorded: dict[Call, None] | None = None
"""The calls from Python, and the first from a kernel to each other one that Python could call.

Each is there once, in the order in which they began.
"""


def start_recording() -> dict[Call, None]:
    global recorded
    recorded = {}
    return recorded


class InterpretedKernel(CPUDispatcher):
    """Its `compile` still compiles it, for the cache."""

    depth = 0  # how many kernels are running, one within the other
    is_recorded = False

    def __call__(self, *arguments: object) -> object:
        depth = InterpretedKernel.depth
        is_large = not self.targetoptions.get("no_cpython_wrapper")
        if recorded is not None and (depth == 0 or (is_large and not self.is_recorded)):
            self.is_recorded = True
            recorded[self, tuple(map(self.typeof_pyval, arguments))] = None
        InterpretedKernel.depth = depth + 1
        try:
            return self.py_func(*arguments)
        finally:
            InterpretedKernel.depth = depth
