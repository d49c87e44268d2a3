"""Finding out which kernels some work needs, by doing it in Python with nothing compiled.

A process that has called `start_recording` runs every kernel that it then imports in Python.
"""

from typing import Any

from numba.core.registry import CPUDispatcher

Call = tuple[Any, tuple[object, ...]]
"""A kernel, and the Numba types of its arguments."""

recorded: dict[Call, None] | None = None
"""The calls from outside any kernel, each once and in the order of their first time."""


def start_recording() -> dict[Call, None]:
    global recorded
    recorded = {}
    return recorded


class InterpretedKernel(CPUDispatcher):
    """Its `compile` still compiles it, for the cache."""

    is_running = False  # whether any kernel is

    def __call__(self, *arguments: object) -> object:
        if InterpretedKernel.is_running or recorded is None:
            return self.py_func(*arguments)
        recorded[self, tuple(map(self.typeof_pyval, arguments))] = None
        InterpretedKernel.is_running = True
        try:
            return self.py_func(*arguments)
        finally:
            InterpretedKernel.is_running = False
