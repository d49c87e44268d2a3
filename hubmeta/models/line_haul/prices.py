"""Prices for the room on lanes and the capacity of hubs. They give the bound and guide the search.

With those two priced, each pair of nodes is a problem of its own. Its lane gets whole vehicles,
which carry its own demand and sell their other room. The rest of that demand takes the cheapest
path through hubs. So a small demand that goes direct pays for a whole vehicle, where in the plain
linear program it pays only for its share.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hubmeta.core.bound import batches
from hubmeta.core.precision import NEGLIGIBLE, SUM_ERROR
from hubmeta.models.common.carrier.fleet import OVERLOAD
from hubmeta.models.line_haul.price_kernels import Relaxed, relax
from hubmeta.models.line_haul.problem import LaneTables, LineHaulProblem
from hubmeta.support.arrays import Bools, Floats, frozen

_STEP = 0.1, 0.002  # the first and the last, as a share of a vehicle's price
_LEAST_TOLL_SCALE = 0.3  # of the median price; above that a toll's steps grow with it
_DETOUR_PRICES = 2.0  # about what a unit pays for its lanes if it goes through a hub
_MEAN_RATE = 0.3
_SQUARE_RATE = 0.05
_ROUNDS_OF_PATHS = 4  # the operations for one origin, over n^2


class Prices(NamedTuple):
    """`room` is n x n and `toll` has one for each node. No design costs less than `value`."""

    room: Floats
    toll: Floats
    value: float


class _Adam:
    """Kingma and Ba's rule, which scales each subgradient by its own recent size."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._mean = np.zeros(shape)
        self._square = np.zeros(shape)
        self._weight = 0.0

    def direction(self, subgradient: Floats) -> Floats:
        self._mean += _MEAN_RATE * (subgradient - self._mean)
        self._square += _SQUARE_RATE * (subgradient**2 - self._square)
        self._weight += _SQUARE_RATE * (1 - self._weight)
        return self._mean / np.sqrt(self._square / self._weight + NEGLIGIBLE)


class PriceAscent:
    """Raises the relaxation in its `steps`. `best` has the prices of its highest value."""

    def __init__(self, problem: LineHaulProblem, steps: int) -> None:
        n = problem.size
        self.tables = tables = problem.tables
        if len(problem.fleet.names) > 1:  # as if the cheapest vehicle were also the largest
            cheapest = problem.fleet.prices(problem.priced_length).min(2)
            self.tables = tables = tables._replace(price=frozen(cheapest))
        self.steps = steps
        self.steps_taken = 0
        self._is_usable = problem.usable_sites()
        self._forced_cost = float(problem.hub_cost[problem.forced].sum())
        # A hub is paid for at the latest when it is full.
        self._unit_cost = np.full(n, np.inf)
        usable = self._is_usable
        opening = np.where(problem.is_forced, 0.0, problem.hub_cost)
        self._unit_cost[usable] = (
            tables.handling[usable] + opening[usable] / tables.capacity[usable]
        )
        self._room = tables.price.copy()
        self._toll: Floats = np.where(usable, _first_toll(tables, usable), 0.0)
        self._least_toll_scale = _LEAST_TOLL_SCALE * float(np.median(tables.price))
        self._room_rule = _Adam((n, n))
        self._toll_rule = _Adam((n,))
        self.best = Prices(self._room, self._toll, -np.inf)

    @property
    def is_done(self) -> bool:
        return self.steps_taken >= self.steps

    def stop(self) -> None:
        self.steps = self.steps_taken

    def step(self) -> Iterator[None]:
        """One step. It yields every few milliseconds, and may be left there."""
        tables = self.tables
        n = len(self._toll)
        layers = int(tables.max_hops.max()) + 1
        relaxed = Relaxed(
            room=self._room,
            stop=self._unit_cost + self._toll,
            excess=np.zeros((n, n)),
            handled=np.zeros(n),
            detour=np.empty((max(2, layers), n)),
            last_hub=np.zeros((max(2, layers), n), np.int64),
        )
        paid = self._forced_cost
        for origins in batches(n, _ROUNDS_OF_PATHS * n * n):
            paid += relax(tables, relaxed, origins)
            yield
        refund = float(self._toll @ tables.capacity)
        value = paid - refund - SUM_ERROR * (abs(paid) + refund)
        if value > self.best.value:
            self.best = Prices(self._room, self._toll, value)
        self._move_prices(relaxed)
        self.steps_taken += 1

    def _move_prices(self, relaxed: Relaxed) -> None:
        tables = self.tables
        first, last = _STEP
        step = first * (last / first) ** (self.steps_taken / self.steps)
        change = step * tables.price * self._room_rule.direction(relaxed.excess)
        self._room = np.clip(self._room + change, 0, tables.price)
        scale = self._toll + self._least_toll_scale
        change = step * scale * self._toll_rule.direction(relaxed.handled - tables.capacity)
        self._toll = np.maximum(0, self._toll + change) * self._is_usable


def _first_toll(tables: LaneTables, is_usable: Bools) -> float:
    """The toll at which the part loads that save most by going through hubs would fill them."""
    part_load = tables.demand % 1
    is_part = part_load > OVERLOAD
    saving = tables.price[is_part] * (1 / part_load[is_part] - _DETOUR_PRICES)
    best_first = np.argsort(-saving)
    fitting = np.searchsorted(part_load[is_part][best_first].cumsum(), tables.capacity @ is_usable)
    return max(0.0, float(saving[best_first[fitting]])) if fitting < len(saving) else 0.0
