"""A start that knows roughly what it costs to serve each node from each site."""

import numpy as np
from numpy.random import Generator

from hubmeta.core import ranking
from hubmeta.core.design import Design
from hubmeta.models.median.problem import TransportProblem
from hubmeta.operators.builtin.constructions import spread_sites
from hubmeta.operators.operator import operator
from hubmeta.support.arrays import Floats, Ints, frozen, totals

_LEAST_GAIN = 1e-4  # of one node's cost; the table has single precision
_LINKS_A_HUB = 2  # about what a good network has, where links have a cost
_MOST_CELLS = 200_000_000  # of the cost table, over all steps: about a tenth of a second
_MOST_SPARSE_CELLS = 1_000_000_000  # there a first descent takes longer than that


@operator("construction", models=("median", "fixed-cost"), needs="allocation", weight=12)
def interchanged_hubs(problem: TransportProblem, rng: Generator) -> Design:
    """Spread the hubs out, and add, drop and swap them while that helps in facility location."""
    service = problem.service_table()
    hubs = np.array(spread_sites(problem, rng), np.int64)
    cells = _MOST_CELLS if problem.sparse_tables is None else _MOST_SPARSE_CELLS
    steps = min(cells // service.cost.size, problem.size)
    while steps and "free_hubs" in problem.features:
        other = _one_more_or_fewer(problem, hubs)
        if len(other) == len(hubs):
            break
        hubs = other
        steps -= 1
    for _ in range(steps):
        rules = problem.rough_hub_cost_beside(len(hubs) - 1), problem.is_site, problem.is_forced
        deltas = ranking.swap_deltas(service.cost, service.sites, *rules, service.columns(hubs))
        slot, column = divmod(int(deltas.argmin()), len(service.sites))
        least_gain = _LEAST_GAIN * service.cost[:, service.columns(hubs[slot])].mean()
        if not deltas[slot, column] < -least_gain:
            break
        hubs[slot] = service.sites[column]
    design = problem.design(hubs)
    if problem.has_many_nodes:  # a local search would need too long to get there
        _split_busy_clusters(problem, design)
    return design


def _split_busy_clusters(problem: TransportProblem, design: Design) -> None:
    """Open hubs in the clusters that are too large for one, if need be in place of quiet hubs."""
    service = problem.service_table()
    sites = service.sites
    for _ in range(problem.max_hubs):
        hubs = design.hubs
        traffic = design.hub_traffic()
        is_choice = problem.is_site & (design.allocation == hubs[traffic.argmax()])
        is_choice[hubs] = False
        if traffic.max() <= problem.most_traffic() or not is_choice.any():
            return
        opened = service.columns(hubs)
        costs = ranking.opening_costs(
            service.cost, sites, problem.hub_cost, frozen(is_choice), opened
        )
        if len(hubs) < problem.max_hubs:
            design.open_hub(sites[costs.argmin()])
        else:
            quietest = np.where(problem.is_forced[hubs], np.inf, traffic).argmin()
            design.swap_hub(hubs[quietest], sites[costs.argmin()])


def _one_more_or_fewer(problem: TransportProblem, hubs: Ints) -> Ints:
    """The best hubs that differ from these by one, or these if none are better."""
    service = problem.service_table()
    opened = service.columns(hubs)
    served = service.cost[:, opened]
    first = served.min(1)
    price = _with_links(problem, hubs)
    opening = ranking.opening_costs(service.cost, service.sites, price, problem.is_site, opened)
    if opening.min() < first.sum(dtype=float) and len(hubs) < problem.max_hubs:
        return np.append(hubs, service.sites[opening.argmin()])
    if len(hubs) <= max(1, problem.min_hubs):
        return hubs
    loss = np.partition(served, 1)[:, 1] - first
    closing = totals(served.argmin(1), loss, len(hubs)) - price[hubs]
    closing[problem.is_forced[hubs]] = np.inf
    return np.delete(hubs, closing.argmin()) if closing.min() < 0 else hubs


def _with_links(problem: TransportProblem, hubs: Ints) -> Floats:
    """What a hub costs at each site, with its cheapest links to the other `hubs`."""
    if problem.stored_link_cost is None or len(hubs) <= _LINKS_A_HUB:
        return problem.rough_hub_cost_beside(len(hubs))
    sites = problem.stored_sites
    links = problem.stored_link_cost[np.ix_(sites, hubs)]
    links[sites.searchsorted(hubs), np.arange(len(hubs))] = np.inf
    price = problem.rough_hub_cost().copy()
    price[sites] += np.sort(links)[:, :_LINKS_A_HUB].sum(1)
    return frozen(price)
