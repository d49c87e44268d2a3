"""Simple formulas that are fitted to a problem's terms. They only guide the search."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hubmeta.core.precision import TINY
from hubmeta.core.term_costs import replaced_parts
from hubmeta.core.term_samples import possible_items
from hubmeta.data.site_tables import from_sites, to_sites
from hubmeta.models.common.sparse_kernels import Lengths
from hubmeta.models.common.storage import between_clusters
from hubmeta.models.median.problem import TransportProblem
from hubmeta.models.median.search.single_kernels import TransportTables
from hubmeta.models.median.terms.called import CalledTerms
from hubmeta.models.median.terms.traffic import TermTables
from hubmeta.models.median.terms.vehicle_walk import VehicleCosts
from hubmeta.operators.builtin.constructions import spread_sites
from hubmeta.support.arrays import Floats, Singles, frozen
from hubmeta.support.errors import OperatorError
from hubmeta.terms.units import in_units

_SAMPLE_DESIGNS = 3
_WHOLE_LOAD = 1e-10  # a load that is over by no more than this share still fits its vehicles
_TIE_BREAK = 1e-6  # of the model's own access cost, so that the guide prefers near hubs


class Guide(NamedTuple):
    """Tables of the model's own form whose cost is like the true one. The flows are in units."""

    tables: TransportTables
    service_cost: Singles
    link_overhead: Floats | None  # as `TransportProblem` has it


def linear_guide(
    problem: TransportProblem, spoke_cost: Lengths, spoke_excess: Lengths | None
) -> Guide:
    """The guide of a problem with terms.

    Args:
        problem: With the tables that it has without terms.
        spoke_cost: n x n: the true cost of each node at each hub.
        spoke_excess: How far that breaks the spoke limits, if there are any.
    """
    replaced = replaced_parts(problem)
    scale = problem.flow_scale
    access = _access_costs(problem, spoke_cost, spoke_excess)
    alpha, overhead, links_a_hub = _fit_link_costs(problem)
    if "transfer" not in replaced or "transport" in replaced:
        alpha += problem.alpha
    units = problem.stored_flow.copy()
    amounts = units if isinstance(units, np.ndarray) else units.data
    amounts[:] = in_units(amounts, scale)
    rows = problem.rows_with(access, units, symmetric=False)
    tables = problem.tables._replace(
        rows=rows,
        alpha=alpha / scale,
        hub_cost=frozen(problem.hub_cost + links_a_hub * overhead),
        weight=frozen(units.sum(0) + units.sum(1) - 2 * units.diagonal()),
    )
    service_cost = problem.service_costs(rows, units, tables.alpha)
    return Guide(tables, service_cost, overhead if links_a_hub else None)


def _access_costs(
    problem: TransportProblem, spoke_cost: Lengths, spoke_excess: Lengths | None
) -> Floats:
    """Sites x n. None is negative, and a spoke that breaks a limit is dearer than all others."""
    own_share = 1.0 if "transport" in replaced_parts(problem) else _TIE_BREAK
    access = to_sites(spoke_cost, problem.stored_sites)
    access -= access.min(0)
    for some in problem.site_batches():
        access[some] += own_share * problem.access_costs(problem.stored_sites[some])
    if spoke_excess is not None:
        dearest = access.max(0)
        for some in problem.site_batches():
            access[some] += dearest * (to_sites(spoke_excess, problem.stored_sites[some]) > 0)
    return access


def fit_vehicle_costs(
    problem: TransportProblem, tables: TermTables, called: CalledTerms
) -> VehicleCosts | None:
    """None unless the called terms are all on the links of a complete network, with one step."""
    lengths = [step.length for step in called.steps if step.length]
    only_links = all(applied.kind == "link" for applied in called.terms)
    if not (len(lengths) == 1 and only_links and problem.complete) or tables.has_limits:
        return None
    if problem.has_many_nodes:  # a walk's shortest step would be too long for the time limit
        return None
    (size,) = lengths
    links = next(possible_items(problem, called.terms[0]))
    per_distance = []
    try:
        for flow in (0.5 * size, 0.75 * size, 1.5 * size):
            cost = sum(applied.values({**links, "flow": flow}).sum() for applied in called.terms)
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


def _fit_link_costs(problem: TransportProblem) -> tuple[float, Floats, float]:
    """Fit the link terms of some sample designs by (rate x flow + fixed price) x distance.

    Returns:
        That rate; by node, what the fixed price comes to on a link there and back; and how many
        links each hub of the samples has, or 0 if the links are a choice.
    """
    link_costs = [t for t in problem.applied_terms if t.kind == "link" and not t.term.is_limit]
    rng = np.random.default_rng(0)
    lengths = problem.stored_distance
    sampled_hubs = []
    explaining: list[tuple[float, float]] = []
    costs = []
    for _ in range(_SAMPLE_DESIGNS if link_costs and len(problem.candidates) > 1 else 0):
        hubs = np.array(spread_sites(problem, rng))
        slot = to_sites(lengths, hubs).argmin(0)
        k, m = np.nonzero(~np.eye(len(hubs), dtype=bool))
        flow = between_clusters(problem.stored_flow, slot, len(hubs))[k, m]
        distance = lengths[hubs[k], hubs[m]]
        links = {"origin": hubs[k], "destination": hubs[m], "flow": flow, "distance": distance}
        with suppress(OperatorError):  # perhaps no design has such a link
            costs += np.sum([applied.values(links) for applied in link_costs], 0).tolist()
            explaining += zip(flow * distance, distance, strict=True)
            sampled_hubs += hubs.tolist()
    if not costs:
        return 0.0, np.zeros(problem.size), 0.0
    rate, fixed = np.linalg.lstsq(np.array(explaining), np.array(costs))[0].clip(0)
    others = np.array(sampled_hubs)
    there_and_back = to_sites(lengths, others).mean(0) + from_sites(lengths, others).mean(0)
    links_a_hub = len(costs) / len(sampled_hubs) if problem.complete else 0
    return float(rate), frozen(fixed * there_and_back), links_a_hub
