"""The Lagrangian of `facility`, raised by gradient steps on a copy that is smoothed less and less.

A subgradient step hears only from the sites that are open, which is slow where many nearly tie.
Here every minimum is soft, so all of those take part. The bound itself is never smoothed.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from hubmeta.core.bound import batches
from hubmeta.core.precision import SUM_ERROR
from hubmeta.models.common import smooth_kernels as kernels
from hubmeta.models.common.facility import HubRules
from hubmeta.models.common.momentum import EVERY, MOMENTUM, momentum_step
from hubmeta.support.arrays import Bools, Floats, Singles

_SMOOTHING = 4.0  # temperatures, of a client's choice, for a hub's share of the weight
_STEP = 0.06  # of the smoothing
_ACTIVE = 1e-4  # a site that is open less than this sits out until the next evaluation
_FAR = 12.0  # temperatures
_COUNT_ERROR = 1e-3  # a soft number of hubs that is so near is right


@dataclass
class Clients:
    """Client (a, b) has a `weight`, and a unit costs `first[a, k] + second[b, k]` at site k."""

    first: Floats
    second: Floats
    weight: Floats

    def start(self, is_open: Bools) -> None:
        """Each `price`, the client's multiplier, starts at its cost with these sites open.

        `paid` is what one more unit of it would add to the bound.
        """
        first = self.first[:, is_open]
        second = self.second[:, is_open]
        self.price = np.array([(row + second).min(1) for row in first])
        self.velocity = np.zeros_like(self.price)
        self.paid = self.price.copy()


class SmoothFacility:
    """The owner may edit the clients' costs and weights, and `fixed`, between any two steps.

    Costs should be in units of about a design's cost, and weights should add up to about 1.
    `hub` says how far each site is open, and `smoothing` is the width of a client's soft choice.
    """

    def __init__(self, groups: list[Clients], fixed: Floats, rules: HubRules, hubs: int) -> None:
        self.groups = groups
        self.fixed = fixed
        self.rules = rules
        self._hubs = hubs
        self.hub = np.zeros(len(fixed))
        self.smoothing = 0.0
        self.active = np.arange(len(fixed))

    def step(self, temperature: float) -> None:
        """`temperature` is a share of the cost that falls to one hub."""
        self.smoothing = _SMOOTHING * temperature
        active = self.active
        value = self.fixed[active]
        rough = [self.rough_costs(group) for group in self.groups]
        for group, costs in zip(self.groups, rough, strict=True):
            gain = 0 * value
            kernels.smooth_gains(*costs, group.weight, group.price, self.smoothing, gain)
            value -= gain
        rules = self.rules._replace(forced=self.rules.forced[active])
        self.hub[:] = 0
        self.hub[active] = hub = softly_cheapest(value, rules, temperature / self._hubs)
        if len(active) == len(self.hub):
            keep = max(3 * self._hubs, np.count_nonzero(hub > _ACTIVE))
            self.active = np.sort(np.lexsort((value, -hub))[:keep])
        some = hub > _ACTIVE
        for group, (first, second) in zip(self.groups, rough, strict=True):
            costs = first.compress(some, 1), second.compress(some, 1)
            opened = hub[some].astype(np.float32)
            unserved = kernels.serve(*costs, group.price, self.smoothing, opened, group.paid)
            gradient = _STEP * self.smoothing * unserved
            momentum_step(group.price, group.velocity, EVERY, gradient, MOMENTUM)

    def rough_costs(self, group: Clients) -> tuple[Singles, Singles]:
        """Those at the `active` sites."""
        first = np.minimum(group.first.take(self.active, 1), 1e20)
        second = np.minimum(group.second.take(self.active, 1), 1e20)
        return first.astype(np.float32), second.astype(np.float32)

    def evaluate(self) -> Generator[None, None, tuple[float, Floats]]:
        """The bound, and each site's value in it. The next step looks at every site again."""
        gain = np.zeros(len(self.fixed))
        paid = 0.0
        size = 0.0
        for group in self.groups:
            paid += (group.weight * group.price).sum()
            size += (group.weight * abs(group.price)).sum()
            for rows in batches(len(group.first), group.second.size / 8):
                kernels.exact_gains(
                    group.first, group.second, group.weight, group.price, rows, gain
                )
                yield
        value = self.fixed - gain
        self.active = np.arange(len(gain))
        chosen = self.rules.cheapest(value)
        return float(paid + value[chosen].sum() - SUM_ERROR * (size + gain[chosen].sum())), value

    def narrow(self, kept: Bools, forced: Bools) -> None:
        """Go on with only the sites that are `kept`, of which those `forced` stay open."""
        for group in self.groups:
            group.first = group.first.compress(kept, 1)
            group.second = group.second.compress(kept, 1)
        self.fixed = self.fixed[kept]
        self.hub = self.hub[kept]
        self.active = np.arange(kept.sum())
        self.rules = self.rules._replace(forced=forced[kept])


def softly_cheapest(
    value: Floats, rules: HubRules, temperature: float, widths: Floats | float = 1.0
) -> Floats:
    """How far each site is open. Its own temperature is `temperature` times its `widths`."""
    scaled = np.where(rules.forced, -np.inf, value / temperature)

    def below(level: float) -> Floats:
        return 0.5 + 0.5 * np.tanh((level - scaled) / (2 * widths))

    hub = below(0.0)
    wanted = round(np.clip(hub.sum(), rules.least, rules.most))
    if rules.least <= hub.sum() <= rules.most:
        return hub
    ranked = np.sort(scaled)
    if wanted >= len(value) or ranked[wanted - 1] == -np.inf:
        return np.where(rules.forced | (wanted >= len(value)), 1.0, 0.0)
    far = _FAR * np.max(widths)
    low = ranked[wanted - 1] - far
    high = ranked[wanted] + far
    level = ranked[wanted - 1]
    for _ in range(40):
        hub = below(level)
        surplus = hub.sum() - wanted
        if abs(surplus) < _COUNT_ERROR:
            break
        if surplus > 0:
            high = level
        else:
            low = level
        newton = level - surplus / (hub @ ((1 - hub) / widths) + SUM_ERROR)
        level = newton if low < newton < high else (low + high) / 2
    return hub
