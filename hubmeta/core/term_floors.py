"""What the declarations of a problem's terms give for any model: a least cost, or a reason why not.

A model with its own kernels for terms can do better, as `median` does.
"""

import numpy as np

from hubmeta.core.instance import Instance
from hubmeta.core.term_samples import possible_items, sample_items, spans_of
from hubmeta.support.errors import OperatorError
from hubmeta.terms.applied import AppliedTerm
from hubmeta.terms.floors import Floor
from hubmeta.terms.term import AMOUNTS

_TESTED_ITEMS = 1_000
_LEAST_LINES = 100  # along which a declaration is tested; one item may get several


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
    count = _TESTED_ITEMS // 10 if applied.why_not_compiled else _TESTED_ITEMS
    items = sample_items(problem, applied, count, np.random.default_rng(0))
    found = len(next(iter(items.values())))
    if not found:
        return None
    sample = {name: np.resize(values, max(found, _LEAST_LINES)) for name, values in items.items()}
    try:
        return Floor(applied).false_claim(sample, spans_of(problem, applied))
    except OperatorError as error:
        return f"a bound needs its value at any amount, and {error.details}"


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
    if kind == "trip" and problem.lists_routes:
        # A pair's flow may come in parts there, so only a floor that holds for any part will do.
        declared = applied.term.floor
        return 0.0 if declared is not None and not callable(declared) and declared >= 0 else None
    spans = spans_of(problem, applied)
    total = 0.0
    cheapest_spoke = np.full(problem.size, np.inf if kind == "spoke" else 0.0)
    for batch in possible_items(problem, applied):
        least = floor.least(batch, spans, {})
        if kind == "hub":
            cheapest = np.sort(least)[: problem.max_hubs]
            total += (
                cheapest[: problem.min_hubs].sum() + cheapest[problem.min_hubs :].clip(max=0).sum()
            )
        elif kind == "spoke":
            cheapest_spoke = np.minimum(cheapest_spoke, least.reshape(-1, problem.size).min(0))
        elif kind == "link":
            total += least.clip(max=0).sum()
        else:
            total += least.sum()
    return float(total + cheapest_spoke.sum())
