"""Letting DEAP draw from a generator of our own.

DEAP's functions use the global `random` module, and `selNSGA3` uses NumPy's global generator. Every
thread and the host program share those. Here DEAP gets stand-ins for both modules, which behave as
the modules do except inside `drawing_from`.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from deap import algorithms
from deap.tools import crossover, emo, mutation, selection

_generator: ContextVar[random.Random | None] = ContextVar("generator", default=None)


class _RandomStandIn:
    def __getattr__(self, name: str) -> object:
        return getattr(_generator.get() or random, name)


class _NumpyStandIn:
    def __getattr__(self, name: str) -> object:
        generator = _generator.get()
        if name == "random" and generator is not None:
            return np.random.RandomState(generator.getrandbits(32))
        return getattr(np, name)


@contextmanager
def drawing_from(generator: random.Random) -> Iterator[None]:
    """Within the block, and in this thread only, DEAP draws from `generator`."""
    token = _generator.set(generator)
    try:
        yield
    finally:
        _generator.reset(token)


for _module in (algorithms, crossover, emo, mutation, selection):
    if vars(_module).get("random") is random:
        _module.random = _RandomStandIn()
if vars(emo).get("numpy") is np:
    emo.numpy = _NumpyStandIn()
