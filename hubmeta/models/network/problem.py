"""The options and tables of `network`."""

from typing import ClassVar

import numpy as np

from hubmeta.core.audit import TOLERANCE
from hubmeta.core.bound import batches
from hubmeta.core.instance import Exclusions, Traits
from hubmeta.core.options import NumberOrFile, amount
from hubmeta.core.precision import TINY
from hubmeta.core.problem import Problem
from hubmeta.data.quantities import DISTANCES, FLOWS
from hubmeta.models.common import flows
from hubmeta.models.network import pricing_kernels as pricing
from hubmeta.models.network.routing_kernels import NetworkTables
from hubmeta.support.arrays import Bools, Floats, Ints, Singles, frozen, refrozen, totals
from hubmeta.support.deadline import seconds_left
from hubmeta.support.errors import InputError
from hubmeta.support.parameters import Float, Int, flag


class NetworkProblem(Problem):
    """Minimise hub costs (g) + link costs (f) + flow x unit cost (c), within hop limits (h)."""

    options: ClassVar = {
        "max_hops": Int(1),
        "hubs": Int(0),
        "alpha": Float(0, 1, default=1.0),
        "max_time": amount(),
        "max_loss": Float(0, 1),
        "no_direct": flag(),
        "tree_star": flag(),
        "hub_cost": NumberOrFile(),
        "link_cost": amount(),
        "transport_cost": amount(1.0),
        "distance_scale": amount(1.0),
        "normalize_flow": flag(),
    }
    samples = ({"max_hops": 3}, {"hubs": 2, "alpha": 0.5})

    model_traits = Traits(
        links_include_spokes=True,
        hub_count_is_a_limit=True,
        lists_routes=True,
        cost_parts=("hubs", "transport"),
    )
    ignored_defaults = ("hubs", "alpha")

    needed_data = FLOWS, ("edges", *DISTANCES)
    bytes_a_pair = 50
    bytes_a_demand = 300

    def unused_tables(self) -> set[str]:
        loss = ["loss_rate"] if "max_loss" in self.given else []
        unused = self.unused_but("edges", "hub_cost", "link_cost", "max_hops", *loss)
        return unused if self.data.edges is None else {*unused, "distance", "link_cost"}

    def setup(self) -> None:
        self.features = frozenset({"links", "free_links"})
        self.hub_cost = self.node_values("hub_cost", "hub_cost", required=False)
        self.min_hubs = len(self.forced)
        if "hubs" in self.given:
            self.limit_hub_count(self.given["hubs"])
        unit_cost, link_cost, time = self._edges()
        ends, flow, hops = self._demands()
        handling, loss = self._hub_delays()
        is_edge = np.isfinite(unit_cost)
        self.distance = frozen(np.where(is_edge, unit_cost, 2 * unit_cost[is_edge].max() or 1.0))
        unit_cost = flows.priced(self, unit_cost)
        highest_cost = unit_cost[is_edge].max() * flow.max(initial=0) + 2 * link_cost.max()
        self.penalty = float(self.size * (highest_cost + self.hub_cost.max())) or 1.0
        limited = hops[hops <= len(self.candidates)]
        slack = 1 + TOLERANCE / 2
        star = self.option("tree_star")
        with np.errstate(divide="ignore"):
            max_loss = -np.log1p(-self.given.get("max_loss", 1.0))
        starts, incident = _incidence(ends, self.size)
        tables = NetworkTables(
            unit_cost=unit_cost,
            link_cost=link_cost,
            time=time,
            hub_cost=self.hub_cost,
            handling=handling,
            loss=loss,
            ends=ends,
            flow=flow,
            hops=hops,
            share=_shares(ends, flow, self.size),
            starts=starts,
            incident=incident,
            alpha=self.given.get("alpha", 1.0),
            max_hops=int(hops.max()) if len(limited) else 0,
            max_time=self.given.get("max_time", np.inf) * slack,
            max_loss=float(max_loss) * slack,
            limited=True if self.given.keys() & {"max_time", "max_loss"} else None,
            direct=not (star or self.option("no_direct")),
            star=star,
            unserved=self.penalty,
        )
        self.tables: NetworkTables = refrozen(tables)
        np.fill_diagonal(is_edge, False)
        self.is_edge = frozen(is_edge)
        self.all_priced = bool(link_cost[is_edge].all())
        self.traffic = frozen(totals(ends.ravel(), flow.repeat(2), self.size))
        self.sites = self.sites_over(self.candidates, self.is_edge)
        self.service_cost = self._service_costs()

    def travel_times(self) -> Floats:
        times = self._edge_times()
        return super().travel_times() if times is None else times

    def trip_flows(self) -> Floats:
        n = self.size
        origin, destination = self.tables.ends.T
        return totals(origin * n + destination, self.tables.flow, n * n).reshape(n, n)

    def exclude(self, exclusions: Exclusions) -> None:
        super().exclude(exclusions)
        usable = self.sites.usable.copy()
        a, b = exclusions.links.T
        usable[a, b] = usable[b, a] = False
        self.sites = self.sites_over(self.candidates, usable)

    def sites_over(self, nodes: Ints, usable: Bools) -> pricing.SiteNetwork:
        """The network in which only `nodes` may be hubs, and only `usable` edges opened."""
        trunks = np.argwhere(np.triu(usable[np.ix_(nodes, nodes)]))
        a, b = nodes[trunks].T
        unit_cost = self.tables.unit_cost
        cost = self.tables.alpha * np.column_stack([unit_cost[a, b], unit_cost[b, a]])
        trunk_between = np.full((len(nodes), len(nodes)), -1)
        k, m = trunks.T
        trunk_between[k, m] = trunk_between[m, k] = np.arange(len(trunks))
        return pricing.SiteNetwork(*map(frozen, (nodes, trunks, cost, usable, trunk_between)))

    def why_infeasible(self) -> str | None:
        sites = self.sites_over(self.candidates[: self.size * bool(self.max_hubs)], self.is_edge)
        work = pricing.workspace(sites)
        for demands in batches(len(self.tables.flow), len(work.price)):
            demand = pricing.first_unroutable(self.tables, sites, work, demands)
            if demand >= 0:
                return self.no_route(demand) + ", even with every edge open"
            if not seconds_left():
                break
        return None

    def limits_unmet(self) -> str:
        rules = []
        if "hubs" in self.given:
            rules.append(f"at most {self.max_hubs} hubs")
        if self.tables.star:
            rules.append("a tree-star topology")
        return f"no design with {' and '.join(rules)} serves every demand within its limits"

    def no_route(self, demand: int) -> str:
        """Name a demand and the limits that it cannot be served within."""
        origin, destination = map(self.data.label, self.tables.ends[demand])
        hops = self.tables.hops[demand]
        limits = [f"{hops} hop{'s' if hops > 1 else ''}"] if hops < self.size else []
        for option, what in (("max_time", "time"), ("max_loss", "loss rate")):
            limits += [f"a {what} of {self.given[option]:g}"] if option in self.given else []
        within = " within " + " and ".join(limits) if limits else ""
        return f"the demand from {origin} to {destination} has no path{within}"

    def _edges(self) -> tuple[Floats, Floats, Floats]:
        """Unit costs, link costs and times as matrices. With no edge list, all pairs are edges."""
        data = self.data
        shape = (self.size,) * 2
        scale = self.option("distance_scale")
        time = data.matrix("time")
        if data.edges is None:
            unit_cost = data.distances(scale)
            link_cost = np.zeros(shape) if data.link_cost is None else data.matrix("link_cost")
        else:
            a, b, edge_unit_cost, edge_link_cost, _ = _edge_columns(data.edges)
            unit_cost = np.full(shape, np.inf)
            link_cost = np.zeros(shape)
            np.fill_diagonal(unit_cost, 0)
            unit_cost[a, b] = unit_cost[b, a] = edge_unit_cost * scale
            link_cost[a, b] = link_cost[b, a] = edge_link_cost
            edge_times = self._edge_times()
            if edge_times is not None:
                time = edge_times
        if "link_cost" in self.given:
            link_cost = np.full(shape, self.given["link_cost"])
        if "max_time" not in self.given:
            time = np.zeros(shape)
        elif time is None:
            self.notes.append("there are no times: --max-time limits the sum of the unit costs")
            time = np.where(np.isfinite(unit_cost), unit_cost, 0)
        return unit_cost, link_cost, time

    def _edge_times(self) -> Floats | None:
        """n x n, from the `time` column of the edges, if there is one."""
        if self.data.edges is None:
            return None
        a, b, _, _, time = _edge_columns(self.data.edges)
        if np.isnan(time).all():
            return None
        times = np.zeros((self.size, self.size))
        times[a, b] = times[b, a] = time
        return times

    def _service_costs(self) -> Singles:
        """As if each node had one spoke, and the hubs were all linked."""
        t = self.tables
        flow = np.zeros((self.size,) * 2)
        np.add.at(flow, tuple(t.ends.T), t.flow)
        unit_cost = flows.priced(self, self.distance)
        rows = flows.cluster_rows(flow, unit_cost, 1.0, 1.0, symmetric=False)
        spoke = (
            np.where(self.is_edge, t.link_cost, t.link_cost.max())
            * (np.diff(t.starts) > 0)[:, None]
        )
        np.fill_diagonal(spoke, 0)
        costs = flows.service_costs(rows, unit_cost, t.alpha) + np.minimum(spoke, 1e30)
        return frozen(costs, np.float32)

    def _demands(self) -> tuple[Ints, Floats, Ints]:
        """Ends, flows and hop limits. Flow from a node to itself needs no route."""
        rows = self.data.demand
        if rows is None:
            matrix = self.data.flows()
            pairs = np.argwhere(matrix > 0)
            rows = np.column_stack([pairs, matrix[matrix > 0], np.full(len(pairs), np.inf)])
        flow = rows[:, 2]
        if self.option("normalize_flow") and flow.any():
            flow = flow / flow.sum()
        hops = np.minimum(np.full(len(rows), self.given.get("max_hops", rows[:, 3])), self.size)
        moving = rows[:, 0] != rows[:, 1]
        return rows[moving, :2].astype(np.int64), flow[moving], hops[moving].astype(np.int64)

    def _hub_delays(self) -> tuple[Floats, Floats]:
        """Each hub's handling time and -ln(1 - loss rate); 0 where there is no such limit."""
        handling = loss = np.zeros(self.size)
        if "max_time" in self.given and self.data.handling_time is not None:
            handling = self.data.handling_time
        if "max_loss" in self.given:
            if self.data.loss_rate is None:
                raise InputError(
                    f"{self.data.source}: --max-loss needs a loss_rate column in nodes"
                )
            loss = -np.log1p(-self.data.loss_rate)
        return handling, loss


def _edge_columns(edges: Floats) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    a, b, unit_cost, link_cost, time = edges.T
    return a.astype(np.int64), b.astype(np.int64), unit_cost, link_cost, time


def _shares(ends: Ints, flow: Floats, size: int) -> Floats:
    pair = np.unique(np.sort(ends) @ (size, 1), return_inverse=True)[1]
    weight = flow + TINY
    return weight / totals(pair, weight)[pair]


def _incidence(ends: Ints, size: int) -> tuple[Ints, Ints]:
    """`starts` and `incident` of the tables."""
    node = ends.ravel()
    other = ends[:, ::-1].ravel()
    order = np.lexsort((other, node))
    return np.searchsorted(node[order], np.arange(size + 1)), order // 2
