"""What the declarations of a problem's terms give for any model: a least cost, or a reason why not.

A model with its own kernels for terms can do better, as `median` does.
"""

from collections.abc import Iterator

import numpy as np

from hubmeta.core.instance import Instance
from hubmeta.core.term_items import Batch, spoke_items
from hubmeta.support.arrays import Ints
from hubmeta.support.errors import OperatorError
from hubmeta.terms.applied import AppliedTerm
from hubmeta.terms.floors import Floor, Span
from hubmeta.terms.term import AMOUNTS

_PAIRS_A_BATCH = 20_000  # a few milliseconds
_TESTED_ITEMS = 100


def cost_floors(problem: Instance) -> list[Floor]:
    """Those of the costs. A limit only takes designs away, so a bound may leave it out."""
    return [Floor(applied) for applied in problem.applied_terms if not applied.term.is_limit]


def why_no_floor(problem: Instance) -> str | None:
    """Why the terms allow no lower bound, and what to do about it."""
    for floor in cost_floors(problem):
        applied = floor.term
        if not Floor.is_known_for(applied):
            amounts = " and ".join(n for n in AMOUNTS[applied.kind] if n in applied.asked)
            return (
                f"declare convex=True on {applied.name} if it is convex in {amounts}, or else a "
                "floor that it is never below, such as floor=0 or a linear function"
            )
        claim = false_claim(problem, applied)
        if claim:
            return f"the declaration of {applied.name} does not hold: {claim}"
    return None


def false_claim(problem: Instance, applied: AppliedTerm) -> str | None:
    """What a test of some items finds untrue in a term's `convex` or `floor`."""
    if applied.kind == "spoke" or not Floor.is_known_for(applied):
        return None
    rng = np.random.default_rng(0)
    batch = next(possible_items(problem, applied), None)
    if batch is None:
        return None
    chosen = rng.integers(len(next(iter(batch.values()))), size=_TESTED_ITEMS)
    sample = {name: values[chosen] for name, values in batch.items()}
    try:
        return Floor(applied).false_claim(sample, spans_of(problem, applied))
    except OperatorError as error:
        return f"a bound needs its value at any amount, and {error.details}"


def spans_of(problem: Instance, applied: AppliedTerm) -> dict[str, Span]:
    """The values that each amount of a term can have in any design."""
    if applied.kind != "trip":
        total = float(problem.trip_flows().sum()) if problem.given_data.has_flows else 0.0
        return dict.fromkeys(AMOUNTS[applied.kind], Span(0.0, total))
    legs = problem.max_hubs + 1
    return {
        "distance": Span(0.0, legs * float(problem.travel_distances().max())),
        "time": Span(0.0, legs * problem.longest_leg_time()),
    }


def possible_items(problem: Instance, applied: AppliedTerm) -> Iterator[Batch]:
    """Every item that a design could have, without its amounts. No batch is empty."""
    sites = problem.candidates
    nodes = np.arange(problem.size)
    if applied.kind == "hub":
        yield from [{"hub": sites}] if len(sites) else []
    elif applied.kind == "spoke":
        for node, hub in _pairs(nodes, sites):
            yield spoke_items(problem, node, hub, applied.asked)
    elif applied.kind == "link":
        ends = nodes if problem.model_traits.links_include_spokes else sites
        for origin, destination in _pairs(ends, ends):
            apart = origin != destination
            items = {"origin": origin[apart], "destination": destination[apart]}
            distance = problem.travel_distances()[origin[apart], destination[apart]]
            yield from [items | {"distance": distance}] if apart.any() else []
    else:
        flows = problem.trip_flows()
        for origin, destination in _pairs(nodes, nodes):
            flow = flows[origin, destination]
            used = flow > 0
            items = {"origin": origin[used], "destination": destination[used]}
            yield from [items | {"flow": flow[used]}] if used.any() else []


def least_term_cost(problem: Instance) -> float | None:
    """A number that the terms never add up to less than. `why_no_floor` must have no reason."""
    try:
        least = [_least_of(problem, floor) for floor in cost_floors(problem)]
    except OperatorError:  # it has no value at an amount that perhaps no design has
        return None
    return None if None in least else float(sum(filter(None, least)))


def _least_of(problem: Instance, floor: Floor) -> float | None:
    applied = floor.term
    kind = applied.kind
    if kind == "trip" and problem.model_traits.lists_routes:
        # A pair's flow may come in parts there, so only a floor that holds for any part will do.
        declared = applied.term.floor
        return 0.0 if declared is not None and not callable(declared) and declared >= 0 else None
    spans = spans_of(problem, applied)
    total = 0.0
    for batch in possible_items(problem, applied):
        least = floor.least(batch, spans, {})
        if kind == "hub":
            cheapest = np.sort(least)[: problem.max_hubs]
            total += (
                cheapest[: problem.min_hubs].sum() + cheapest[problem.min_hubs :].clip(max=0).sum()
            )
        elif kind == "spoke":
            total += least.reshape(-1, len(problem.candidates)).min(1).sum()
        elif kind == "link":
            total += least.clip(max=0).sum()
        else:
            total += least.sum()
    return float(total)


def _pairs(rows: Ints, columns: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Each of `rows` with each of `columns`, in batches of whole rows."""
    step = max(1, _PAIRS_A_BATCH // max(1, len(columns)))
    for start in range(0, len(rows), step):
        some = rows[start : start + step]
        yield some.repeat(len(columns)), np.tile(columns, len(some))
