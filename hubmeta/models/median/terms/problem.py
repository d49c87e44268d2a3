"""`TermProblem`: from the terms of a `median` or `fixed-cost` problem to the kernels' tables."""

from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hubmeta.core.precision import TINY
from hubmeta.core.term_costs import replaced_parts
from hubmeta.core.term_floors import possible_items
from hubmeta.models.common import flows
from hubmeta.models.common.allocation import between_clusters
from hubmeta.models.common.channels import ACCESS, INBOUND
from hubmeta.models.median.problem import TransportProblem
from hubmeta.models.median.terms.built_in import SWITCHES, switched_on
from hubmeta.models.median.terms.calls import TermCalls
from hubmeta.models.median.terms.traffic import RouteLengths, TermTables, TripPartners
from hubmeta.models.median.terms.vehicle_walk import VehicleCosts
from hubmeta.operators.builtin.constructions import spread_sites
from hubmeta.support.arrays import Floats, Ints, frozen
from hubmeta.support.deadline import seconds_left
from hubmeta.support.errors import OperatorError
from hubmeta.terms.applied import AppliedTerm
from hubmeta.terms.batches import BatchFunction, address_of
from hubmeta.terms.options import TermSwitch
from hubmeta.terms.steps import step_length
from hubmeta.terms.term import AMOUNTS, TERM_KINDS
from hubmeta.terms.units import in_units, units_per_flow

_CALLED_KINDS = "hub", "link", "trip"  # in the order of `calls`
_FACTORS = {"collection": "collection", "transfer": "alpha", "distribution": "distribution"}
_SAMPLE_DESIGNS = 3
_WHOLE_LOAD = 1e-10  # a load that is over by no more than this share still fits its vehicles
_TIE_BREAK = 1e-6  # of the model's own access cost, so that the guide prefers near hubs
# Items between two looks at the clock: a few milliseconds.
_COMPILED_WORK = 3e5
_PYTHON_WORK = 3e3
_NO_TABLE = frozen(np.empty((0, 0)))


@BatchFunction
def _clock(arguments: Any, stride: int, count: int, constants: Any, values: Any) -> None:
    values[0] = 0.0  # if Ctrl-C strikes in here, the kernel stops
    values[0] = seconds_left()


class _Step(NamedTuple):
    length: float = 0.0
    row: int = 0  # of the argument that it is a length of


def _step_of(problem: TransportProblem, applied: AppliedTerm) -> _Step:
    """The step of a hub or link cost, in the first of its amounts that has one."""
    items = next(possible_items(problem, applied), None)
    if items is None or applied.kind == "trip" or applied.term.is_limit:
        return _Step()
    total = float(problem.flow.sum())
    longest = int(items["distance"].argmax()) if "distance" in items else 0
    item = {name: values[longest] for name, values in items.items()}
    item |= dict.fromkeys(AMOUNTS[applied.kind], total / problem.max_hubs)
    for amount in AMOUNTS[applied.kind]:
        length = step_length(applied, item, amount, total) if amount in applied.asked else 0.0
        if length:
            return _Step(length, TERM_KINDS[applied.kind].index(amount))
    return _Step()


class CalledTerms:
    """The terms that kernels call. Their addresses are worked out afresh in each process."""

    def __init__(self, problem: TransportProblem) -> None:
        self.terms = [applied for applied in problem.applied_terms if applied.kind != "spoke"]
        self.steps = [_step_of(problem, applied) for applied in self.terms]
        self.has_steps = any(step.length for step in self.steps)

    @cached_property
    def calls(self) -> TermCalls:
        terms = self.terms
        constants = np.zeros((len(terms), max((len(t.constants) for t in terms), default=0)))
        for row, applied in zip(constants, terms, strict=True):
            row[: len(applied.constants)] = applied.constants
        runs_in_python = any(applied.why_not_compiled for applied in terms)
        return TermCalls(
            address=frozen([applied.address for applied in terms], np.int64),
            kind=frozen([_CALLED_KINDS.index(applied.kind) for applied in terms], np.int64),
            is_limit=frozen([applied.term.is_limit for applied in terms], bool),
            step=frozen([step.length for step in self.steps], float),
            step_row=frozen([step.row for step in self.steps], np.int64),
            constants=frozen(constants),
            clock=address_of(_clock),
            work_a_look=_PYTHON_WORK if runs_in_python else _COMPILED_WORK,
        )

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "calls"}


class TermProblem(TransportProblem):
    """With term deltas, `rows` and `tables` are only a guide: a linear cost like the true one.

    It says which hub a node should first get, and which swaps look promising.
    """

    term_tables: TermTables
    called_terms: CalledTerms
    vehicle_costs: VehicleCosts | None = None
    """A formula for the links, if the kernels call terms only for whole vehicles on them."""

    def built_in_terms(self) -> list[AppliedTerm]:
        options = self.all_options()
        given = {
            name: value
            for name, value in self.given.items()
            if name in SWITCHES and isinstance(options[name], TermSwitch)
        }
        return [self.apply_term(term, values) for term, values in switched_on(given)]

    def prepare_term_deltas(self) -> bool:
        replaced = replaced_parts(self)
        for part, option in _FACTORS.items():
            if part in replaced and option in self.given and self.complete and not self.multiple:
                self.notes.append(f"--{option} has no effect, as a term replaces the {part} cost")
        if self.multiple or self.link_capacity is not None or self.has_own_cost():
            return False
        self.called_terms = CalledTerms(self)
        own_access = self.rows[:, ACCESS]
        spoke_cost = np.zeros(own_access.shape) if "collection" in replaced else own_access.copy()
        spoke_cost += self._spoke_terms(is_limit=False)
        spoke_excess = self._spoke_terms(is_limit=True)
        scale = units_per_flow(float(self.flow.sum()))
        self._set_guide(spoke_cost, spoke_excess, scale)
        called = self.called_terms.terms

        def is_asked(kind: str, argument: str) -> bool:
            return any(t.kind == kind and argument in t.asked for t in called)

        hubs, links, trips = (any(t.kind == kind for t in called) for kind in _CALLED_KINDS)
        self.term_tables = TermTables(
            guide=self.tables,
            scale=scale,
            sent=frozen(in_units(self.flow, scale).sum(1)),
            own=frozen(in_units(self.flow.diagonal(), scale)),
            alpha=0.0 if "transfer" in replaced else self.alpha / scale,
            spoke_cost=frozen(spoke_cost),
            spoke_excess=frozen(spoke_excess) if np.any(spoke_excess) else _NO_TABLE,
            hub_cost=frozen(np.zeros(self.size)) if "hubs" in replaced else self.hub_cost,
            link_cost=_NO_TABLE if self.link_cost is None else self.link_cost,
            lengths=RouteLengths(self.distance, self.travel_times()),
            trips_ask=(is_asked("trip", "distance"), is_asked("trip", "time")),
            trips_ask_for_ends=is_asked("trip", "origin") or is_asked("trip", "destination"),
            partners=_partners(self.flow if trips else _NO_TABLE),
            has_terms=(hubs, links, trips),
            follows_routes=is_asked("link", "flow") or is_asked("hub", "throughput"),
            has_limits=self.tables.capacitated or any(t.term.is_limit for t in self.applied_terms),
            is_complete=self.complete,
            has_free_links="free_links" in self.features,
        )
        self.vehicle_costs = self._fit_vehicle_costs()
        return True

    def rough_hub_cost(self) -> Floats:
        return self.tables.hub_cost if self.has_term_deltas else self.hub_cost

    def _spoke_terms(self, is_limit: bool) -> Floats | float:
        """n x n: the sum of the spoke costs, or of how far the spoke limits are broken."""
        terms = [t for t in self.applied_terms if t.kind == "spoke" and t.term.is_limit == is_limit]
        if not terms:
            return 0.0
        table = np.zeros((self.size, self.size))
        for applied in terms:
            for items in possible_items(self, applied):
                values = applied.values(items)
                table[items["node"], items["hub"]] += values.clip(0) if is_limit else values
        return table

    def _set_guide(self, spoke_cost: Floats, spoke_excess: Floats | float, scale: float) -> None:
        factors = self.collection, self.distribution
        rows = flows.cluster_rows(self.flow, self.distance, *factors, symmetric=False).copy()
        access = rows[:, ACCESS]
        replaced = replaced_parts(self)
        if "transport" not in replaced:
            access *= _TIE_BREAK
        access += spoke_cost - spoke_cost.min(1, keepdims=True)
        access += np.greater(spoke_excess, 0) * access.max(1, keepdims=True)
        alpha, for_links = self._fit_link_costs()
        if "transfer" not in replaced or "transport" in replaced:
            alpha += self.alpha
        self.service_cost = flows.service_costs(rows, self.distance, alpha)
        rows[:, INBOUND:] = in_units(rows[:, INBOUND:], scale)
        self.rows = frozen(rows)
        weight = frozen(rows[:, INBOUND:].sum((1, 2)))
        self.tables = self.tables._replace(
            rows=self.rows,
            alpha=alpha / scale,
            hub_cost=frozen(self.hub_cost + for_links),
            weight=weight,
        )

    def _fit_vehicle_costs(self) -> VehicleCosts | None:
        tables = self.term_tables
        called = self.called_terms
        lengths = [step.length for step in called.steps if step.length]
        only_links = all(applied.kind == "link" for applied in called.terms)
        if not (len(lengths) == 1 and only_links and self.complete) or tables.has_limits:
            return None
        (size,) = lengths
        links = next(possible_items(self, called.terms[0]))
        per_distance = []
        try:
            for flow in (0.5 * size, 0.75 * size, 1.5 * size):
                cost = sum(
                    applied.values({**links, "flow": flow}).sum() for applied in called.terms
                )
                per_distance.append(float(cost / max(links["distance"].sum(), TINY)))
        except OperatorError:  # perhaps no design has such a link
            return None
        half, three_quarters, one_and_a_half = per_distance
        for_a_full_load = 4 * (three_quarters - half)
        return VehicleCosts(
            vehicles_a_unit=(1 - _WHOLE_LOAD) / (size * tables.scale),
            per_vehicle=one_and_a_half - half - for_a_full_load,
            per_unit=tables.alpha + for_a_full_load / (size * tables.scale),
        )

    def _fit_link_costs(self) -> tuple[float, Floats]:
        """Fit the link terms of some sample designs by (rate x flow + fixed price) x distance.

        Returns that rate, and for each node what the fixed price comes to for a hub there.
        """
        link_costs = [t for t in self.applied_terms if t.kind == "link" and not t.term.is_limit]
        rng = np.random.default_rng(0)
        sampled_hubs = []
        explaining: list[tuple[float, float]] = []
        costs = []
        for _ in range(_SAMPLE_DESIGNS if link_costs and len(self.candidates) > 1 else 0):
            hubs = np.array(spread_sites(self, rng))
            slot = self.distance[:, hubs].argmin(1)
            k, m = np.nonzero(~np.eye(len(hubs), dtype=bool))
            flow = between_clusters(self.flow, slot, len(hubs))[k, m]
            distance = self.distance[hubs[k], hubs[m]]
            links = {"origin": hubs[k], "destination": hubs[m], "flow": flow, "distance": distance}
            with suppress(OperatorError):  # perhaps no design has such a link
                costs += np.sum([applied.values(links) for applied in link_costs], 0).tolist()
                explaining += zip(flow * distance, distance, strict=True)
                sampled_hubs += hubs.tolist()
        if not costs:
            return 0.0, np.zeros(self.size)
        rate, fixed = np.linalg.lstsq(np.array(explaining), np.array(costs))[0].clip(0)
        there_and_back = self.distance[:, sampled_hubs] + self.distance[sampled_hubs].T
        links_a_hub = len(costs) / len(sampled_hubs) if self.complete else 0
        return float(rate), fixed * links_a_hub * there_and_back.mean(1)


def _partners(flow: Floats) -> TripPartners:
    n = len(flow)
    starts = []
    nodes: list[Ints] = []
    amounts = []
    for table in (flow, flow.T):  # SENT and RECEIVED
        node, partner = ((table > 0) & ~np.eye(n, dtype=bool)).nonzero()
        starts.append(node.searchsorted(np.arange(n + 1)) + sum(map(len, nodes)))
        nodes.append(partner)
        amounts.append(table[node, partner])
    return TripPartners(
        starts=frozen(starts),
        node=frozen(np.concatenate(nodes), np.uint64),
        flow=frozen(np.concatenate(amounts)),
        own_flow=frozen(flow.diagonal()),
    )
