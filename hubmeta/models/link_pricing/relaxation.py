"""The Lagrangian relaxation that prices links.

Give each pair (i, j) any potential f over the sites. Over links E, whose unit costs are L, its
transfer costs at least

    w(i, j) [f(h(i)) - f(h(j)) - sum over km in E of max(0, f(k) - f(m) - L(k, m))]

Summed over the pairs, the first part is a `node_term` on each allocation, and the second a `gain`
on each link. Relax the rules that tie the sites together, which `SiteMultipliers` lists. Each site
is then priced alone, and the cheapest open. That is a bound for any potentials and multipliers.

They are found by gradient steps with momentum on a copy that is smoothed less and less.
Costs are in units of about a design's, and lengths in those of a typical link.
"""

import copy
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from hubmeta.core.bound import Bound, batches
from hubmeta.models.common.channels import ACCESS
from hubmeta.models.common.facility import HubRules
from hubmeta.models.common.hub_network import HubNetworkProblem
from hubmeta.models.common.link_kernels import over_links
from hubmeta.models.link_pricing import pair_kernels as pairs
from hubmeta.models.link_pricing import reduction_kernels as reduction
from hubmeta.models.link_pricing import site_kernels as sites
from hubmeta.models.link_pricing.site_kernels import BARRED, OPTIONAL
from hubmeta.support.arrays import Bools, Floats, Ints, Singles, places

_MOST_SITES = 700
_MOST_NODES = 2_000
_MOST_POTENTIALS = 4_000_000  # all pairs of 200 nodes; beyond that, the heaviest pairs
_EXACT_EVERY = 20  # steps between two evaluations of the true bound
_ACTIVE = 0.05  # links that are open less than this share of the average carry no flow
_MOST_ACTIVE = 8  # links a site
_FEW_HUBS = 8  # with more, each weighs less, and the sites' temperature is lower
_SOFTNESS = 0.85  # of a node's temperature, beside its share of a hub's
# the potentials', at a temperature of 1
_SMOOTHING = 0.3
_RATE = 0.06
_MOMENTUM = 0.93
_SHARPENING = 0.58  # smoothing and rate go with this power of the temperature
_RARE = 0.08  # the potentials at a site that is seldom open take longer steps, up to 1 / this
_ROUNDING = 1e-12
_SURELY_ACTIVE = 1e-3  # a link that is so far open is always followed
_LEAST_TRAFFIC = 1e-3  # of the mean, so that a node with no flow has some softness too


class SmoothingSchedule(NamedTuple):
    hot: float
    cold: float
    steps: int


def share_priced(flow: Floats, site_count: int) -> float:
    """How much of the flow between nodes gets potentials, about; 0 with too many sites."""
    if site_count > _MOST_SITES or len(flow) > _MOST_NODES:
        return 0.0
    between = flow.sum() - flow.trace()
    return heaviest_pairs(flow, True, site_count)[2].sum() / between if between > 0 else 1.0


def heaviest_pairs(flow: Floats, symmetric: bool, site_count: int) -> tuple[Ints, Ints, Floats]:
    """Origins, destinations and flows. Leaving a pair out takes its transfer for free."""
    flow = np.triu(flow + flow.T, 1) if symmetric else flow * ~np.eye(len(flow), dtype=bool)
    cells = np.flatnonzero(flow)
    most = _MOST_POTENTIALS // site_count
    if len(cells) > most:
        heaviest = np.argpartition(-flow.ravel()[cells], most)[:most]
        cells = np.sort(cells[heaviest])
    return *np.divmod(cells, len(flow)), flow.ravel()[cells]


class LinkPricing:
    """`value` bounds the designs that `sites` allows, and is infinite if none can be the best.

    `allowed` marks the allocations, nodes by `nodes`. `length` has the least unit cost of each
    link. Every design costs at least `extra` beyond its hubs, links and transport.
    `hub`, `served` and `opened` are the latest smoothed solution.
    """

    hub: Floats
    served: Singles
    opened: Floats
    _node_term: Floats
    _gain: Floats

    def __init__(
        self,
        problem: HubNetworkProblem,
        bound: Bound,
        nodes: Ints,
        allowed: Bools,
        length: Floats,
        capacity: Floats,
    ) -> None:
        self.problem = problem
        self.bound = bound
        self.value = 0.0
        self.extra = 0.0
        self._unit = unit = bound.best.cost if bound.best.design else bound.value
        among = np.ix_(nodes, nodes)
        others = ~np.eye(len(nodes), dtype=bool)
        shortest = over_links(length[among], others.astype(np.int64))
        span = float(np.median(shortest[shortest > 0])) if shortest.any() else 1.0
        self.sites = sites.PricedSites(
            nodes.copy(),
            np.where(allowed, problem.rows[:, ACCESS, nodes] / unit, np.inf).T.copy(),
            problem.hub_cost[nodes] / unit,
            capacity[nodes],
            problem.is_forced[nodes],
            np.where(others, OPTIONAL, BARRED),
            np.asarray(problem.link_cost)[among] / unit,
            np.minimum(length[among] / span, 1e30),
        )
        self.rules = _rules(problem)
        origin, destination, flow = heaviest_pairs(
            problem.flow, bool((length[among] == length[among].T).all()), len(nodes)
        )
        ends = (origin.astype(np.uint32), destination.astype(np.uint32))
        flow = flow * span / unit
        self.pairs = pairs.PricedPairs(*ends, flow, np.minimum(flow, 1e20).astype(np.float32))
        reach = np.minimum(shortest[:, length[:, nodes].argmin(1)] / span, 10).astype(np.float32)
        self.potential = (reach.take(destination, 1) - reach.take(origin, 1)) / 2
        self.multipliers = _zeros(problem.size, len(nodes))
        self._make_room()
        pairs.exact_node_terms(self.pairs, self.potential, self._node_term)
        cost = np.sort(self.sites.access + self._node_term, 0)
        hubs = len(bound.best.design.hubs) if bound.best.design else problem.min_hubs
        first = cost[len(nodes) // (2 * hubs)]
        self.multipliers.served[:] = np.where(first < 1, first, np.minimum(cost[0], 1))
        self.rules.softness[:] *= hubs
        self._warmth = min(1.0, _FEW_HUBS / hubs)

    @property
    def links(self) -> Ints:
        """Those that are not barred, as pairs of places in `sites`."""
        return np.argwhere(np.triu(self.sites.link))

    def ascend(self, schedule: SmoothingSchedule, enough: float = np.inf) -> Iterator[None]:
        """Step until it is cold or `value` is `enough`, and rule out what is too costly."""
        velocity = _zeros(self.problem.size, len(self.hub))
        motion = np.zeros_like(self.potential)
        for step, temperature in enumerate(np.geomspace(*schedule)):
            if step % _EXACT_EVERY == 0:
                kept = yield from self._evaluate()
                if self.value >= enough:
                    return
                if not kept.all():
                    velocity = _narrowed(velocity, kept)
                    motion = motion[kept]
            self._step(float(temperature), velocity, motion)
            if motion.size > 1e5:
                yield

    def restricted(self, restriction: sites.PricedSites) -> "LinkPricing":
        """A branch, which starts from these potentials and multipliers."""
        branch = copy.copy(self)
        branch.sites = restriction
        branch._narrow(branch._propagate())
        return branch

    def _step(self, temperature: float, velocity: sites.SiteMultipliers, motion: Singles) -> None:
        s = self.sites
        sites.step_sites(
            s, self.rules, self._site_of, self.multipliers, velocity, self._node_term, self._gain,
            self._warmth * temperature, self._choice, self.served, self.opened,
        )  # fmt: skip
        least = min(_SURELY_ACTIVE, _ACTIVE * self.hub.sum() / max(1, self._link_count))
        active = sites.links_above(self.opened, least)
        if len(active) > (most := _MOST_ACTIVE * len(s.node)):
            shares = self.opened[tuple(active.T)]
            most_open = np.argpartition(-shares, most)[:most]
            active = active[np.sort(most_open)]
        scale = temperature**_SHARPENING
        busy = np.maximum(self.hub, self.opened.sum(1) / 2)
        rate = np.where(busy > least / 2, _RATE * scale / (busy + _RARE), 0)
        step = pairs.Motion(motion, rate, np.flatnonzero(rate), _MOMENTUM, _SMOOTHING * scale)
        pairs.move_potentials(
            self.pairs, self.potential, step, s.length, active, self.opened, self.served,
            self._node_term, self._gain,
        )  # fmt: skip

    def _evaluate(self) -> Generator[None, None, Bools]:
        """Raise `value` to the true bound, rule out by reduced cost, mark the sites that stay."""
        s = self.sites
        u = self.multipliers
        links = self.links
        for batch in batches(len(links), len(self.pairs.flow) / 4):
            pairs.exact_gains(self.pairs, self.potential, s.length, links[batch], self._gain)
            yield
        choice = _blank_choice(self.problem.size, len(s.node))
        sites.price_options(s, self.rules, u, self._node_term, self._gain, choice)
        spoke, link = reduction.take_least(s, self._site_of, choice)
        rules = HubRules(s.forced, self.rules.least_hubs, self.rules.most_hubs)
        terms = np.concatenate(
            [
                u.served,
                choice.value[rules.cheapest(choice.value)],
                -u.link_count * self._extra_links,
            ]
        )
        size = abs(terms).sum() + abs(self._node_term).max(0).sum() + self._gain.max() * len(s.node)
        value = terms.sum() - _ROUNDING * size + self.extra / self._unit
        if not np.isfinite(value):  # the steps have diverged, or a site's options are all gone
            return np.ones(len(s.node), bool)
        self.value = max(self.value, float(value * self._unit))
        gap = self.bound.cutoff / self._unit - value
        if gap >= 0:
            opening, closing = rules.regrets(choice.value)
            s.access[spoke + opening[:, None] > gap] = np.inf
            link += link.transpose(0, 2, 1)[[sites.PARENT, sites.CHILD, sites.EXTRA]]
            is_ruled_out = link.min(0) + opening + opening[:, None] > gap
            s.link[is_ruled_out & (s.link == OPTIONAL)] = BARRED
            s.forced[closing > gap] = True
        kept = self._propagate()
        if kept.all():
            self._link_count = len(self.links)
        else:
            self._narrow(kept)
        return kept

    @property
    def _extra_links(self) -> int:
        return max(0, self.rules.extra_links)

    def _propagate(self) -> Bools:
        """Draw what follows from the rules, and mark the sites that may still open."""
        kept = reduction.propagate(self.sites, self.rules)
        if not kept.any():
            self.value = np.inf
        return kept if kept.any() else ~kept

    def _narrow(self, kept: Bools) -> None:
        """Go on with copies of all that belongs to the `kept` sites."""
        s = self.sites
        among = np.ix_(kept, kept)
        self.sites = sites.PricedSites._make(
            [*(a[kept] for a in s[:5]), *(a[among] for a in s[5:])]
        )
        self.potential = self.potential[kept]
        self.multipliers = _narrowed(self.multipliers, kept)
        hub = self.hub[kept]
        served = self.served[kept]
        opened = self.opened[among]
        node_term = self._node_term[kept]
        gain = self._gain[among]
        self._make_room()
        self.hub[:] = hub
        self.served = served
        self.opened = opened
        self._node_term = node_term
        self._gain = gain

    def _make_room(self) -> None:
        n = self.problem.size
        m = len(self.sites.node)
        self._site_of = places(self.sites.node, n)
        self._choice = _blank_choice(n, m)
        self._node_term = np.zeros((m, n))
        self._gain = np.zeros((m, m))
        self._link_count = len(self.links)
        self.hub = self._choice.hub
        self.opened = np.zeros((m, m))
        self.served = np.zeros((m, n), np.float32)


def _rules(problem: HubNetworkProblem) -> sites.Rules:
    count = problem.link_count
    traffic = problem.traffic
    extra = sites.ANY_NUMBER if count is None else count - (problem.max_hubs - 1)
    softness = _SOFTNESS / problem.size * np.sqrt(traffic / (traffic.mean() or 1) + _LEAST_TRAFFIC)
    hubs = max(1, problem.min_hubs), problem.max_hubs
    return sites.Rules(problem.flow.sum(1), int(traffic.argmax()), *hubs, extra, softness)


def _zeros(n: int, m: int) -> sites.SiteMultipliers:
    return sites.SiteMultipliers(
        *(np.zeros(shape) for shape in [(n,), (m,), (m,), (m, m), (m, m), (1,)])
    )


def _narrowed(u: sites.SiteMultipliers, kept: Bools) -> sites.SiteMultipliers:
    among = np.ix_(kept, kept)
    return sites.SiteMultipliers(
        u.served.copy(), u.parent[kept], u.capacity[kept], u.tree[among], u.extra[among],
        u.link_count.copy(),
    )  # fmt: skip


def _blank_choice(n: int, m: int) -> sites.SiteChoice:
    return sites.SiteChoice(np.zeros(m), np.zeros((m, n)), np.zeros((3, m, m)), np.zeros(m))
