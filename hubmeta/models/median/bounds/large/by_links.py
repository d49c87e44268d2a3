"""The transfer cost of a large case whose links are a choice, by potentials for pairs of zones.

All flow between two zones shares one potential f over the sites. As `link_pricing.relaxation`
explains, a unit of it then costs at least the fall of f from its first hub to its last, less what f
gains on the links that are open. Each node still has its own hub, so the zones cost the bound only
the flow within them, and a little for the potential that they share.

Each site chooses its own links. One multiplier for each link makes its two ends agree, and one more
prices the number of links.
"""

from collections.abc import Generator, Iterator

import numpy as np

from hubmeta.core.bound import batches
from hubmeta.data.site_tables import to_sites
from hubmeta.models.common.momentum import EVERY, MOMENTUM, momentum_step
from hubmeta.models.link_pricing.pair_kernels import PricedPairs, exact_gains
from hubmeta.models.link_pricing.site_kernels import links_above
from hubmeta.models.median.bounds import potentials
from hubmeta.models.median.bounds.large import zone_kernels as kernels
from hubmeta.models.median.bounds.large.share_kernels import Options
from hubmeta.models.median.bounds.large.smoothed import STEPS_AN_ITERATION, SmoothedRelaxation
from hubmeta.models.median.bounds.large.zone_kernels import ZONES
from hubmeta.support.arrays import Floats, Ints, totals

# The smoothing, as a share of the mean access cost of a unit of traffic.
_FIRST_SMOOTHING = 0.2
_LEAST_SMOOTHING = 0.005
_NARROWING = 0.87
_ENOUGH = 0.02  # the share of the gap that is not worth less smoothing
_LINK_SMOOTHING = 0.08  # of a site's
_FIRST_LINK_PRICE = 12  # link smoothings
_COUNT_STEP = 0.6  # link smoothings
_POTENTIAL_STEP = 0.035  # of the smoothing
_RARE = 0.2  # the potentials at a site that is seldom open take longer steps, up to 1 / this
_LEAST_OPEN = 1e-5  # a link that is open less than this carries no flow
_MOST_ACTIVE = 20  # links a site
_SAMPLED_NODES = 4_000  # for which the zones are chosen


class LinkRelaxation(SmoothedRelaxation):
    """It rules no site out, and all its sites are active."""

    site_smoothing = 0.3

    def steps(self) -> Iterator[None]:
        """It starts from the best design, and so needs one."""
        bound = self.bound
        design = bound.best.design
        if design is None or not self.costs.alpha or not self.problem.flow_in_all:
            return
        yield from self._set_up()
        unit = self.start_from(design.hubs)
        self.smoothing = _FIRST_SMOOTHING * unit
        if self.problem.link_count is not None:
            self._link_price[0] = _FIRST_LINK_PRICE * self._link_smoothing
        everywhere = np.arange(len(self.sites))
        while True:
            options = yield from self.options_at(everywhere)
            subproblems = self.subproblems(everywhere, options)
            yield from self._raise_bound(subproblems.gain)
            if bound.closed or self.smoothing < _LEAST_SMOOTHING * unit or self.is_sharp(_ENOUGH):
                return
            yield from self._take_steps(options, subproblems.traffic)
            self.smoothing *= _NARROWING

    def unit_costs(self, some: Ints) -> Floats:
        cost = self.costs.access(self.sites[some])
        cost *= self.per_traffic
        kernels.add_transfer(self._zones, self._potential[some], cost)
        return cost

    def _set_up(self) -> Iterator[None]:
        problem = self.problem
        sites = self.sites
        among = np.ix_(sites, sites)
        distance = problem.stored_distance[among]
        self._length = self.costs.alpha * np.minimum(distance, distance.T)
        assert problem.stored_link_cost is not None
        self._link_cost = problem.stored_link_cost[among]
        centres = yield from self._zone_centres()
        zone = to_sites(problem.stored_distance, sites[centres]).argmin(0)
        flow = np.zeros((problem.size, ZONES))
        for origin, destination, amount in problem.flow_batches():
            np.add.at(flow, (origin, zone[destination]), amount)
            np.add.at(flow, (destination, zone[origin]), amount)
            yield
        between = np.array([totals(zone, column, ZONES) for column in flow.T])
        first, second = np.triu(between, 1).nonzero()
        weight = between[first, second]
        ends = first.astype(np.uint32), second.astype(np.uint32)
        self._pairs = PricedPairs(*ends, weight, weight.astype(np.float32))
        share = flow * self.per_traffic[:, None]
        self._zones = kernels.Zones(zone, share, share.astype(np.float32), self._pairs)
        self._potential = self._first_potentials(centres[first], centres[second])
        self._motion = np.zeros_like(self._potential)
        self._links = kernels.LinkChoice(*np.zeros((5, len(sites), len(sites))))
        self._link_price = np.zeros(1)
        self._price_velocity = np.zeros(1)

    def _zone_centres(self) -> Generator[None, None, Ints]:
        """The places of some sites. Each shortens the spokes most, given those before it."""
        problem = self.problem
        sample = np.arange(0, problem.size, 1 + problem.size // _SAMPLED_NODES)
        distance = problem.stored_distance[np.ix_(sample, self.sites)].astype(np.float32)
        weight = self.costs.traffic[sample].astype(np.float32)
        centres: list[int] = []
        for _ in range(min(ZONES, len(self.sites))):
            centres.append(int((weight @ distance).argmin()))
            np.minimum(distance, distance[:, centres[-1:]], out=distance)
            yield
        return np.unique(centres)

    def _first_potentials(self, start: Ints, end: Ints) -> np.ndarray:
        """Sites x pairs of zones, with these centres: they fall evenly from one to the other."""
        points = potentials.in_space(self.problem)
        if points is None:
            to_start = self._length[:, start]
            to_end = self._length[:, end]
            apart = self._length[start, end]
            # Where a site would be along the line between the two, if the table were of a plane.
            along = (to_end**2 - to_start**2) / np.where(apart > 0, 2 * apart, np.inf)
        else:
            points = self.costs.alpha * points[self.sites]
            direction = points[start] - points[end]
            apart = np.linalg.norm(direction, axis=1, keepdims=True)
            direction /= np.where(apart > 0, apart, np.inf)
            along = points @ direction.T - ((points[start] + points[end]) / 2 * direction).sum(1)
        return np.ascontiguousarray(along, np.float32)

    @property
    def _link_smoothing(self) -> float:
        return _LINK_SMOOTHING * self.site_smoothing * self.smoothing * self.hub_traffic

    def _price_links(self) -> tuple[Floats, Floats]:
        """By site: its cost with the links that it would choose, and the same with soft choices."""
        cost = self._link_cost + self._link_price[0]
        gain, soft_gain = kernels.choose_links(self._links, cost, self._link_smoothing)
        hub_cost = self.costs.hub_cost[self.sites]
        return hub_cost - gain, hub_cost - soft_gain

    def _raise_bound(self, node_gain: Floats) -> Iterator[None]:
        links = np.column_stack(np.tril_indices(len(self.sites), -1))
        gain = self._links.gain
        for some in batches(len(links), len(self._pairs.flow) / 4):
            exact_gains(self._pairs, self._potential, self._length, links[some], gain)
            yield
        with_links, _ = self._price_links()
        paid_for_links = (self.problem.link_count or 0) * self._link_price[0]
        size = 2 * self.problem.flow_in_all * float(abs(self._potential).max(initial=0))
        self.raise_bound(with_links - node_gain, -paid_for_links, size)

    def _take_steps(self, options: Options, traffic: Floats) -> Iterator[None]:
        everywhere = np.arange(len(self.sites))
        for _ in range(STEPS_AN_ITERATION):
            subproblems = self.subproblems(everywhere, options)
            _, with_links = self._price_links()
            hub = self.open_softly(everywhere, with_links - subproblems.soft_gain, traffic)
            self.step_multipliers(options, subproblems.price, hub)
            self._step_link_multipliers(hub)
            self._step_potentials(options, hub)
            yield
        self.hub = hub

    def _step_link_multipliers(self, hub: Floats) -> None:
        opened = kernels.agree_on_links(self._links, hub, self._link_smoothing)
        if wanted := self.problem.link_count:
            gradient = _COUNT_STEP * self._link_smoothing * (opened - wanted) / (opened + wanted)
            momentum_step(self._link_price, self._price_velocity, EVERY, gradient, MOMENTUM)

    def _step_potentials(self, options: Options, hub: Floats) -> None:
        opened = self._links.opened
        active = links_above(opened, _LEAST_OPEN)
        if len(active) > (most := _MOST_ACTIVE * len(hub)):
            most_open = np.argpartition(-opened[tuple(active.T)], most)[:most]
            active = active[np.sort(most_open)]
        busy = np.maximum(hub, opened.sum(1) / 2)
        rate = np.where(busy > _LEAST_OPEN, _POTENTIAL_STEP * self.smoothing / (busy + _RARE), 0)
        step = kernels.PotentialStep(self._motion, rate, self.smoothing, active)
        traffic = self.demands.traffic
        kernels.move_potentials(
            self._zones, self._potential, step, self._links, self._length, options, traffic
        )
