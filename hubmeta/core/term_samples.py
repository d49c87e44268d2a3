"""The items and the amounts that a term can be called with on a problem, and samples of those."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from hubmeta.core.instance import Instance
from hubmeta.core.pairs import Pairs, joined
from hubmeta.core.term_items import Batch, spoke_items
from hubmeta.support.arrays import Floats, Ints
from hubmeta.terms.applied import AppliedTerm
from hubmeta.terms.floors import Span
from hubmeta.terms.term import AMOUNTS

_PAIRS_A_BATCH = 20_000  # a few milliseconds
# A term is tried in Python beside its compiled form, which takes a microsecond a call.
_MOST_TRIED_ITEMS = 40_000
_LEAST_TRIED_AMOUNTS = 3_000
_SMALLEST_SHARE = 1e-5  # of its span, for a random amount


def possible_items(problem: Instance, applied: AppliedTerm) -> Iterator[Batch]:
    """Every item that a design could have, without its amounts. No batch is empty.

    A batch of links has all those from some sites, and one of spokes all those to some sites.
    """
    if applied.kind == "trip":
        for pairs in problem.flow_batches():
            for start in range(0, len(pairs.flow), _PAIRS_A_BATCH):
                yield _trips(pairs, slice(start, start + _PAIRS_A_BATCH))
        return
    rows, columns = _ends(problem, applied.kind)
    step = max(1, _PAIRS_A_BATCH // max(1, len(columns)))
    for start in range(0, len(rows), step):
        some = rows[start : start + step]
        items = _items(problem, applied, some.repeat(len(columns)), np.tile(columns, len(some)))
        if _count(items):
            yield items


def sample_items(problem: Instance, applied: AppliedTerm, count: int, rng: Generator) -> Batch:
    """All `possible_items`, or about `count` of them, spread over all the nodes."""
    if applied.kind == "trip":
        pairs = joined(problem.flow_batches())
        count = min(max(count, problem.size), len(pairs.flow))
        return _trips(pairs, np.sort(rng.choice(len(pairs.flow), count, replace=False)))
    rows, columns = _ends(problem, applied.kind)
    if len(rows) * len(columns) <= count:
        return _items(problem, applied, rows.repeat(len(columns)), np.tile(columns, len(rows)))
    count = max(count, len(rows), len(columns))
    first, second = (rng.permutation(np.resize(nodes, count)) for nodes in (rows, columns))
    return _items(problem, applied, first, second)


def spans_of(problem: Instance, applied: AppliedTerm) -> dict[str, Span]:
    """The values that each amount of a term can have in any design."""
    if applied.kind != "trip":
        total = problem.flow_in_all if problem.given_data.has_flows else 0.0
        return dict.fromkeys(AMOUNTS[applied.kind], Span(0.0, total))
    legs = problem.size if problem.lists_routes else problem.max_hubs + 1
    handling = problem.given_data.handling_time
    longest_stop = 0.0 if handling is None else float(handling.max())
    return {
        "distance": Span(0.0, legs * float(problem.stored_travel_distances().max())),
        "time": Span(0.0, legs * (problem.longest_leg_time() + longest_stop)),
    }


def verify_compiled_form(problem: Instance, applied: AppliedTerm) -> None:
    """Hold a term and its floor against their Python, on items and amounts of this problem."""
    if applied.term.is_built_in:
        return
    rng = np.random.default_rng(0)
    items = sample_items(problem, applied, _MOST_TRIED_ITEMS, rng)
    if not _count(items):
        return
    if applied.asked.intersection(AMOUNTS[applied.kind]):
        count = max(_LEAST_TRIED_AMOUNTS, _count(items))
        items = {name: np.resize(values, count) for name, values in items.items()}
    for name, span in spans_of(problem, applied).items():
        items[name] = _sample_amounts(span, _count(items), rng)
    for each in filter(None, (applied, applied.floor)):
        each.verify_on(items)


def _sample_amounts(span: Span, count: int, rng: Generator) -> Floats:
    """Small and large ones, whole numbers, and the two ends."""
    small = np.asarray(span.at(_SMALLEST_SHARE ** rng.random(count)))
    even = span.at(rng.random(count))
    kinds = np.broadcast_arrays(span.low, span.high, np.floor(small), small, even)
    return np.choose(rng.choice(len(kinds), count, p=[0.05, 0.05, 0.2, 0.3, 0.4]), kinds)


def _ends(problem: Instance, kind: str) -> tuple[Ints, Ints]:
    """The nodes that an item can have first, and those that it can have second."""
    sites = problem.candidates
    nodes = np.arange(problem.size)
    if kind == "hub":
        return sites, nodes[:1]  # a hub has no second
    if kind == "spoke":
        return sites, nodes
    return (nodes, nodes) if problem.model_traits.links_include_spokes else (sites, sites)


def _items(problem: Instance, applied: AppliedTerm, first: Ints, second: Ints) -> Batch:
    """Hubs, spokes or links with these two nodes each. No node has a link to itself."""
    if applied.kind == "hub":
        return {"hub": first}
    if applied.kind == "spoke":
        return spoke_items(problem, second, first, applied.asked)
    origin = first[first != second]
    destination = second[first != second]
    distance = problem.stored_travel_distances()[origin, destination]
    return {"origin": origin, "destination": destination, "distance": distance}


def _trips(pairs: Pairs, some: slice | Ints) -> Batch:
    return {name: values[some] for name, values in pairs._asdict().items()}


def _count(items: Batch) -> int:
    return len(next(iter(items.values())))
