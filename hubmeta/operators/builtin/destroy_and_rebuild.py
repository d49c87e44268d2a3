"""The two halves of a step of large neighbourhood search."""

import numpy as np
from numpy.random import Generator

from hubmeta.core import ranking
from hubmeta.core.design import Design
from hubmeta.operators.operator import operator
from hubmeta.support.arrays import Ints
from hubmeta.support.parameters import Float, Int

_MOST = Int(1, 20, default=3)
_COUNT_CHANGES = (-1, 0, 0, 0, 1)  # where the number of hubs is free, it mostly stays


def free_hubs(design: Design) -> Ints:
    """The hubs that are not forced open."""
    return design.hubs[~design.problem.is_forced[design.hubs]]


def close_first(design: Design, hubs: Ints, rng: Generator, most: int) -> None:
    """Close the first few of `hubs`: at least one, and at most `most`."""
    count = rng.integers(most) + 1
    for hub in hubs[:count]:
        design.close_hub(hub)


@operator("destroy", most=_MOST)
def random_removal(design: Design, rng: Generator, most: int) -> None:
    """Close a few hubs at random."""
    close_first(design, rng.permutation(free_hubs(design)), rng, most)


@operator("destroy", most=_MOST)
def related_removal(design: Design, rng: Generator, most: int) -> None:
    """Close a few hubs that are near one another."""
    hubs = free_hubs(design)
    if len(hubs):
        near = design.problem.stored_distance[rng.choice(hubs), hubs].argsort()
        close_first(design, hubs[near], rng, most)


@operator("destroy", most=_MOST)
def quiet_removal(design: Design, rng: Generator, most: int) -> None:
    """Close a few hubs, more likely those with little traffic."""
    noisy_traffic = design.hub_traffic() * rng.random(len(design.hubs))
    hubs = design.hubs[noisy_traffic.argsort()]
    close_first(design, hubs[~design.problem.is_forced[hubs]], rng, most)


@operator("destroy", needs="links", weight=0.5)
def link_removal(design: Design, rng: Generator) -> None:
    """Close the links of one hub."""
    links = design.links
    hub = rng.choice(design.hubs)
    for a, b in links[(links == hub).any(1)]:
        design.drop_link(a, b)


@operator("destroy", needs="allocation", weight=0.5, most=Int(1, 50, default=5))
def node_removal(design: Design, rng: Generator, most: int) -> None:
    """Take a few nodes from their hubs, and give each to another at random."""
    nodes = np.setdiff1d(np.arange(design.problem.size), design.hubs)
    shuffled = rng.permutation(nodes)
    count = rng.integers(most) + 1
    for node in shuffled[:count]:
        design.reallocate(node, rng.choice(design.hubs))


def to_other_hubs(links: Ints, hub: int, hubs: Ints) -> Ints:
    """Those of `links` that join `hub` to another of the `hubs`."""
    return links[(links == hub).any(1) & np.isin(links, hubs).all(1)]


def missing_hubs(design: Design, removed: Ints, rng: Generator) -> int:
    """How many to open: as many as were removed, or one more or less if the model allows it."""
    problem = design.problem
    count = len(design.hubs)
    wanted = count + len(removed) + _COUNT_CHANGES[rng.integers(len(_COUNT_CHANGES))]
    return min(max(wanted, problem.min_hubs), problem.max_hubs) - count


@operator("rebuild", greed=Float(1, 10, default=3))
def greedy_insertion(design: Design, removed: Ints, rng: Generator, greed: float) -> None:
    """Open hubs one by one, more likely those that would save most."""
    problem = design.problem
    allowed = design.problem.is_site.copy()
    service = problem.service_table()
    allowed[removed[:1]] = False  # or it would mostly build the same design again
    for _ in range(missing_hubs(design, removed, rng)):
        sites = ranking.openings(service, problem.hub_cost, allowed, design.hubs)
        if len(sites):
            design.open_hub(sites[ranking.draw_rank(len(sites), greed, rng)])


@operator("rebuild", reach=Int(2, 40, default=10))
def nearby_insertion(design: Design, removed: Ints, rng: Generator, reach: int) -> None:
    """Open each hub near one that was removed."""
    centres = removed if len(removed) else rng.integers(design.problem.size, size=1)
    count = max(0, missing_hubs(design, removed, rng))
    for centre in np.resize(centres, count).tolist():  # they repeat if there are too few
        design.open_hub(rng.choice(design.nearest_closed(centre, reach)))


@operator("rebuild", weight=0.5)
def random_insertion(design: Design, removed: Ints, rng: Generator) -> None:
    """Open hubs anywhere, each with a link to any other."""
    sites = rng.permutation(design.closed_hubs())
    count = max(0, missing_hubs(design, removed, rng))
    for site in sites[:count]:
        design.open_hub(site)
        if "links" not in design.problem.features:
            continue
        others = to_other_hubs(design.closed_links(), site, design.hubs)
        if len(others):
            for a, b in to_other_hubs(design.links, site, design.hubs):
                design.drop_link(a, b)
            design.add_link(*rng.choice(others))
