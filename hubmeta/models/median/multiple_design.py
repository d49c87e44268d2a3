"""The design of `median` and `fixed-cost` with multiple allocation."""

from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from hubmeta.models.common.hub_network import LinkedDesign
from hubmeta.models.common.link_kernels import over_links
from hubmeta.models.median import multiple_kernels as kernels
from hubmeta.models.median.link_kernels import improve_links, link_loads
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Floats, Ints, totals
from hubmeta.support.deadline import seconds_left

_MOST_KEPT = 100_000
_costs: WeakKeyDictionary[TransportProblem, dict[bytes, float]] = WeakKeyDictionary()
"""The transport cost of each network that has been priced. A search meets many again."""


class MultipleDesign(LinkedDesign):
    """Only hubs and links are decisions. Local search keeps each pair on its route while it moves
    them, which new routes can only make cheaper.
    """

    problem: TransportProblem

    def hub_traffic(self) -> Floats:
        """Counts each node's flow at its nearest hub."""
        nearest = self.problem.distance[:, self._hubs].argmin(1)
        return totals(nearest, self.problem.traffic, len(self._hubs))

    def shift_hubs(self, reach: int) -> bool:
        """Move each hub to the best of the `reach` sites nearest to it."""
        loads, moved = self._loads(), False
        for slot in np.flatnonzero(~self.problem.is_forced[self._hubs]).tolist():
            sites, deltas = self._site_deltas(loads, slot, reach)
            if deltas.min() < -self.problem.tables.least_gain:
                self._hubs[slot], moved = sites[deltas.argmin()], True
        return self._moved(moved)

    def interchange(self, reach: int, tries: int) -> bool:
        """Price in full the shifts that come closest to paying with the routes kept."""
        loads, shifts = self._loads(), []
        for slot in np.flatnonzero(~self.problem.is_forced[self._hubs]).tolist():
            sites, deltas = self._site_deltas(loads, slot, reach)
            shifts += [
                (delta, self._hubs[slot], site) for delta, site in zip(deltas, sites, strict=True)
            ]
        for _, hub, site in sorted(shift for shift in shifts if shift[1] != shift[2])[:tries]:
            if seconds_left() and self.try_change(
                partial(MultipleDesign.swap_hub, hub=hub, node=site)
            ):
                return True
        return False

    def exchange_links(self) -> bool:
        problem, flows = self.problem, self._routes().between
        network = flows, self._lengths(), self._among_hubs(np.asarray(problem.link_cost))
        free, least_gain = problem.link_count is None, problem.tables.least_gain
        return self._moved(improve_links(*network, self._links, free, least_gain))

    def shrink(self) -> None:
        self._known.pop("routes", None)

    def _site_deltas(self, loads: kernels.Loads, slot: int, reach: int) -> tuple[Ints, Floats]:
        problem, hub = self.problem, self._hubs[slot]
        sites = np.append(hub, self.nearest_closed(hub, reach))
        costs = kernels.site_costs(
            problem.pair_tables, self._hubs, loads, problem.alpha, slot, sites
        )
        costs += problem.hub_cost[sites]
        if problem.link_cost is not None:
            costs += problem.link_cost[sites[:, None], self._hubs[self._links[slot] > 0]].sum(1)
        return sites[1:], costs[1:] - costs[0]

    def _routes(self) -> kernels.Loads:
        if "routes" not in self._known:
            between = self._between(self._lengths())
            self._known["routes"] = kernels.route(self.problem.pair_tables, self._hubs, between)
        return self._known["routes"]

    def _loads(self) -> kernels.Loads:
        """With the flow on each link in place of that between each two hubs."""
        if self.problem.complete:
            return self._routes()
        carried = link_loads(self._lengths(), self._links, self._routes().between)
        return self._routes()._replace(between=carried)

    def _lengths(self) -> Floats:
        return self.problem.alpha * self._among_hubs(self.problem.distance)

    def _evaluate(self) -> tuple[float, float, float]:
        problem, order = self.problem, self._hubs.argsort()
        hubs, known = self._hubs[order], _costs.setdefault(problem, {})
        links = self._links if problem.complete else self._links[np.ix_(order, order)]
        if (key := hubs.tobytes() + np.packbits(links).tobytes()) not in known:
            if len(known) > _MOST_KEPT:
                known.clear()
            lengths = problem.alpha * problem.distance[np.ix_(hubs, hubs)]
            between = lengths if problem.complete else over_links(lengths, links)
            if np.isinf(between).any():
                return np.inf, np.inf, 0.0
            known[key] = kernels.transport_cost(problem.pair_tables, hubs, between)
        return known[key] + float(problem.hub_cost[hubs].sum()) + self._link_price(), 0.0, 0.0
