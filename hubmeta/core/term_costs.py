"""What a problem's terms mean for its model: where they apply, and what they make a plan cost."""

from collections.abc import Iterator

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.instance import Instance
from hubmeta.core.plan import Plan
from hubmeta.core.term_items import Batch, items_of
from hubmeta.core.traffic import Traffic
from hubmeta.support.errors import OperatorError
from hubmeta.support.flags import flag_name
from hubmeta.terms.applied import AppliedTerm
from hubmeta.terms.term import NODE_ARGUMENTS, TERM_KINDS

REPLACED_PARTS = {
    "hub": ("hubs",),
    "link": ("transfer",),
    "spoke": ("collection", "distribution"),
    "trip": ("collection", "transfer", "distribution", "transport"),
}
"""The parts of a model's cost that a term of each kind drops if it `replaces`."""

_PARTS_OF_OPTION = {
    "collection": {"collection"},
    "distribution": {"distribution"},
    "alpha": {"transfer"},
    "hub_cost": {"hubs"},
    "transport_cost": set(REPLACED_PARTS["trip"]),
}
_FLOWS = {"load", "throughput", "flow", "outflow", "inflow"}
_ALONG_ROUTES = {"hub": {"throughput"}, "link": {"flow"}, "trip": {"distance", "time"}}
_MOST_PLAIN_NODES = 2_000  # with more, a built-in term takes seconds in Python
_MOST_NAMED = 10  # items that break one limit


def replaced_parts(problem: Instance) -> set[str]:
    replacing = (applied.kind for applied in problem.applied_terms if applied.term.replaces)
    return {part for kind in replacing for part in REPLACED_PARTS[kind]}


def notes_on_replaced_options(problem: Instance) -> Iterator[str]:
    """For each option that prices only those parts of the cost which terms replace."""
    replaced = replaced_parts(problem)
    asked = {name for applied in problem.applied_terms for name in applied.asked}
    for option, parts in _PARTS_OF_OPTION.items():
        priced = parts.intersection(problem.model_traits.cost_parts)
        if option in problem.given and option not in asked and priced and priced <= replaced:
            cause = f"as a term replaces the {' and '.join(sorted(priced))} cost"
            has_one_route = (
                "allocation" in problem.features and "link_modes" not in problem.features
            )
            has_a_choice = option not in ("hub_cost", "transport_cost") and not has_one_route
            effect = "only chooses the routes" if has_a_choice else "has no effect"
            yield f"{flag_name(option)} {effect}, {cause}"


def why_meaningless(problem: Instance, applied: AppliedTerm) -> str | None:
    """Why a term cannot be costed on this problem, if it cannot."""
    kind = applied.kind
    asked = applied.asked & set(TERM_KINDS[kind])
    features = problem.features
    traits = problem.model_traits
    has_first_hubs = bool(features & {"allocation", "multiple_allocation"})
    needs_routes = bool(asked & _ALONG_ROUTES.get(kind, set()))
    if (kind == "trip" or asked & _FLOWS) and not problem.given_data.has_flows:
        return "the data has no flows"
    if kind == "spoke" and "allocation" not in features:
        return "a node has no one hub there, and so no spoke"
    if kind == "link" and not traits.has_links:
        return "it has no hub links"
    if (needs_routes or kind == "trip") and not (has_first_hubs or problem.lists_routes):
        return "it does not say which way the flow goes"
    if "load" in asked and not has_first_hubs:
        return "a hub has no nodes of its own there, and so no load; ask for its throughput"
    if needs_routes and "link_capacities" in features:
        return "with link capacities a pair's flow has no one route"
    if applied.term.replaces and set(REPLACED_PARTS[kind]).isdisjoint(traits.cost_parts):
        return f"its cost has no part that a {kind} term could replace"
    return None


def need_the_audit(problem: Instance) -> bool:
    """Whether the terms need more than a design's own decisions: its routes, or its parts."""
    for applied in problem.applied_terms:
        follows_routes = applied.kind == "trip" or applied.asked & _ALONG_ROUTES.get(
            applied.kind, set()
        )
        lacks_first_hubs = "load" in applied.asked and "allocation" not in problem.features
        if follows_routes or lacks_first_hubs or applied.term.replaces:
            return True
    return False


def add_terms(problem: Instance, plan: Plan, audit: Audit, plainly: bool = True) -> float:
    """Put the terms into the model's own `audit`, and return how far the limits are broken.

    Args:
        problem: Has the terms.
        plan: What was audited.
        audit: Loses the parts that are replaced. It gets a part for each cost, and messages for
            each limit that is broken.
        plainly: Whether to call the terms' own Python functions, and not the compiled ones.
            On a large case that holds only for a user's terms.
    """
    traffic = Traffic(problem, plan, audit)
    for part in replaced_parts(problem):
        audit.costs.pop(part, None)
    violation = 0.0
    for applied in problem.applied_terms:
        is_slow = applied.term.is_built_in and problem.size > _MOST_PLAIN_NODES
        values_of = applied.plain_values if plainly and not is_slow else applied.values
        batches = items_of(traffic, applied)
        if not applied.term.is_limit:
            name = f"{applied.name} (term)" if applied.name in audit.costs else applied.name
            audit.costs[name] = sum(float(values_of(batch).sum()) for batch in batches)
            continue
        if applied.allowance:
            late = sum(float(values_of(batch).sum()) for batch in batches)
            violation += max(0.0, late - applied.allowance)
            if late > applied.allowance and problem.service_promise:
                audit.broken.append(problem.service_promise.broken_by(late, problem.flow_in_all))
            continue
        worst: list[tuple[float, list[int]]] = []
        count = 0
        for batch in batches:
            excess = values_of(batch).clip(0)
            violation += float(excess.sum())
            count += int(np.count_nonzero(excess))
            over = np.flatnonzero(excess) if plainly else np.empty(0, np.int64)
            for at in over[np.argsort(-excess[over], kind="stable")[:_MOST_NAMED]].tolist():
                worst.append((excess[at], _nodes_of(applied.kind, batch, at)))
        for by, nodes in sorted(worst, key=lambda entry: -entry[0])[:_MOST_NAMED]:
            item = _item_name(problem, applied.kind, nodes)
            audit.over_limit.append(nodes)
            audit.broken.append(f"{applied.name}: {item} is {by:g} over")
        if count > _MOST_NAMED:
            audit.broken.append(f"{applied.name}: {count - _MOST_NAMED} more are over")
    return violation


def compiled_disagreement(problem: Instance, plan: Plan, audit: Audit) -> OperatorError | None:
    """The error for a term whose compiled form differs from its Python on an audited plan."""
    traffic = Traffic(problem, plan, audit)
    for applied in problem.applied_terms if audit.costs else ():
        is_trusted = applied.term.is_built_in or applied.why_not_compiled
        for batch in () if is_trusted else items_of(traffic, applied):
            if difference := applied.difference_on(batch, applied.plain_values(batch)):
                return applied.disagreement(difference)
    return None


def _nodes_of(kind: str, batch: Batch, at: int) -> list[int]:
    return [int(batch[name][at]) for name in TERM_KINDS[kind] if name in NODE_ARGUMENTS]


def _item_name(problem: Instance, kind: str, nodes: list[int]) -> str:
    labels = list(map(problem.data.label, nodes))
    return f"the hub {labels[0]}" if kind == "hub" else f"the {kind} from {' to '.join(labels)}"
