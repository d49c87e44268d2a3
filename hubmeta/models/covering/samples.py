"""The bound with sparse storage: that of the same problem on the candidates and a few nodes.

Any design, left with only those nodes, has no longer trips and costs no more. So a bound for the
sample holds for the whole. Once the sample is solved, the nodes that its design does not reach are
added to it, and it is solved again.
"""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from hubmeta.core.bound import Bound
from hubmeta.core.design import Design
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.plan import Plan
from hubmeta.data.dataset import Data
from hubmeta.models.common.allocation import cluster_radii
from hubmeta.models.covering.design import RadiusDesign
from hubmeta.models.covering.neighbourhoods import NEIGHBOURHOODS
from hubmeta.models.covering.problem import OPTIONS, RadiusProblem
from hubmeta.support.arrays import Floats, Ints, frozen, places

_REMOTE_NODES = 50  # the nodes of the first sample that are far from any site
_MOST_NODES = 2_000  # in a sample, beside the candidates


class NodeSample(RadiusProblem):
    """The problem `whole` on these `nodes`, which are in order and include its candidates."""

    options: ClassVar = OPTIONS
    neighbourhoods = NEIGHBOURHOODS

    def __init__(self, whole: RadiusProblem, nodes: Ints) -> None:
        self.whole = whole
        self.nodes = nodes
        self.three_stop = whole.three_stop
        data = whole.data
        options = {"alpha": whole.alpha, "force_open": [data.ids[hub] for hub in whole.forced]}
        lengths: dict[str, Any]
        if data.time is None and data.distance is None:
            kind = "latlon" if data.xy is None else "xy"
            lengths = {kind: getattr(data, kind)[nodes]}
            options["distance_scale"] = whole.option("distance_scale")
        else:
            lengths = {"time": _times_among(whole, nodes)}
        ids = [data.ids[node] for node in nodes]
        super().__init__(Data(ids=ids, candidate=whole.is_site[nodes], **lengths), **options)

    @classmethod
    def lineage(cls) -> list[str]:
        return ["center"]

    def why_dense(self) -> str:
        return "a sample"

    def setup(self) -> None:
        whole = self.whole
        self.min_hubs = whole.min_hubs
        self.max_hubs = whole.max_hubs
        self.max_time = whole.max_time
        self.penalty = whole.penalty
        self.hub_cost = frozen(whole.hub_cost[self.nodes])
        if whole.stored_link_cost is not None:
            cost = np.zeros((self.size, self.size))
            sites = np.ix_(whole.candidates, whole.candidates)
            cost[np.ix_(self.candidates, self.candidates)] = whole.stored_link_cost[sites]
            self.choose_links(whole.link_count, frozen(cost))
        self.setup_times(whole.nudge)

    def limits_unmet(self) -> str:
        return self.whole.limits_unmet()

    def empty(self) -> RadiusDesign:
        return RadiusDesign(self)

    def part_of(self, design: Design) -> Design:
        """A design of the whole problem, on the sample's nodes."""
        place = places(self.nodes, self.whole.size)
        allocation = np.asarray(design.allocation)[self.nodes]
        part = self.empty()
        part.adopt(Plan(place[design.hubs], place[design.links], place[allocation]))
        return part

    def extended(self, part: Design) -> tuple[Design, Ints]:
        """The design of the whole with the hubs and links of `part`, and the nodes that it misses.

        Those are beyond the radius of every hub. Of each hub's, only the farthest is given.
        """
        slot = places(part.hubs, self.size)[np.asarray(part.allocation)]
        radius = cluster_radii(self.distance, part.hubs, slot)
        hubs = self.nodes[part.hubs]
        beyond = self.whole.stored_distance[:, hubs] - radius
        own = beyond.argmin(1)
        own[self.nodes] = slot
        excess = beyond[np.arange(len(own)), own]
        excess[self.nodes] = 0
        design = self.whole.empty()
        design.adopt(Plan(hubs, self.nodes[part.links], hubs[own]))
        farthest = farthest_of_each(own, excess)
        return design, farthest[excess[farthest] > 0]


def steps_on_samples(bound: Bound, problem: RadiusProblem) -> Iterator[None]:
    """The `steps` of `bound`, which solves each sample by another bound of its own class."""
    best = bound.best
    nodes = np.union1d(problem.candidates, remote_nodes(problem))
    while len(nodes) <= len(problem.candidates) + _MOST_NODES:
        sample = NodeSample(problem, nodes)
        tree = type(bound)(sample, Incumbent())
        offered = None
        taken = None
        missed = nodes[:0]
        yield
        while not (tree.done or tree.closed):
            if best.design and best.design is not offered:
                offered = best.design
                tree.best.offer(sample.part_of(offered))
            tree.advance(np.inf, 1)
            if tree.infeasible:  # its shortest time is only that of the sample
                bound.infeasible = problem.limits_unmet()
                return
            bound.raise_to(min(tree.value, tree.best.cost))
            if tree.best.design and tree.best.design is not taken:
                taken = tree.best.design
                design, missed = sample.extended(taken)
                if taken.cost < best.cost:
                    bound.suggest(design)
            yield
        if not len(missed):
            return
        nodes = np.union1d(nodes, missed)
    bound.exhaustive = False


def remote_nodes(problem: RadiusProblem) -> Ints:
    """The farthest node from each site, and those that are farthest from their nearest site."""
    spokes = problem.stored_distance.there
    to_nearest = spokes.min(0)
    remote = farthest_of_each(problem.service_table().zone, to_nearest)
    most_remote = remote[np.argsort(-to_nearest[remote], kind="stable")[:_REMOTE_NODES]]
    return np.union1d(spokes.argmax(1), most_remote)


def farthest_of_each(group: Ints, length: Floats) -> Ints:
    """In each group, the node with the greatest `length`."""
    order = np.argsort(-length, kind="stable")
    return order[np.unique(group[order], return_index=True)[1]]


def _times_among(problem: RadiusProblem, nodes: Ints) -> Floats:
    """Between two nodes that are no sites, which no design needs, it is the time by a site."""
    table = problem.stored_distance
    nearest = table.there[:, nodes].argmin(0)
    time = table.there[nearest, nodes][:, None] + table.back[np.ix_(nearest, nodes)]
    is_site = table.place[nodes] >= 0
    time[is_site] = table[np.ix_(nodes[is_site], nodes)]
    time[:, is_site] = table[np.ix_(nodes, nodes[is_site])]
    np.fill_diagonal(time, 0)
    return time
