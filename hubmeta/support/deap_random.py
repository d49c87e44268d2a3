"""Letting DEAP draw from a generator of our own.

DEAP's functions use the global `random` module, which every thread and the host program share.
Here they get a stand-in for it, which behaves as the module does except inside `drawing_from`.
"""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from deap import algorithms
from deap.tools import crossover, emo, mutation, selection

_generator: ContextVar[random.Random | None] = ContextVar("generator", default=None)


class _StandIn:
    def __getattr__(self, name: str) -> object:
        return getattr(_generator.get() or random, name)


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
        _module.random = _StandIn()
