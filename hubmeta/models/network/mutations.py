"""Mutations that change a design of `network` by more than local search would undo."""

from functools import partial

import numpy as np
from numpy.random import Generator

from hubmeta.models.network.design import NetworkDesign
from hubmeta.operators.operator import operator
from hubmeta.support.deadline import seconds_left
from hubmeta.support.parameters import Int


@operator("mutation", models="network", weight=1.2)
def flip_and_respoke(design: NetworkDesign, rng: Generator) -> None:
    """Add or drop a link between two hubs, and choose all spokes anew.

    The nodes choose by their distance from one of the two, so that whole clusters change together.
    """
    if len(design.hubs) > 1:
        a, b = rng.choice(design.hubs, 2, replace=False)
        design.flip_link(a, b)
        design.respoke((design.problem.distance[a] * rng.choice([-1, 1])).argsort())


@operator("mutation", models="network", weight=0.6)
def reopen_hub(design: NetworkDesign, rng: Generator) -> None:
    """Close a hub, let its nodes settle elsewhere, and open it again with all its links."""
    if len(design.hubs) > 1:
        hub = rng.choice(design.hubs)
        design.close_hub(hub)
        design.choose_spokes()
        design.open_hub(hub)


@operator(
    "mutation",
    models="network",
    weight=0.2,
    opened=Int(1, 10, default=3),
    patience=Int(1, 200, default=20, log=True),
)
def add_and_drop(design: NetworkDesign, rng: Generator, opened: int, patience: int) -> None:
    """Replace several hubs at random, and then add and drop hubs for as long as that pays.

    Good hub sets lie several swaps apart, and what is between them costs too much to be accepted.
    Each hub set gets links of its own. It ends after `patience` failures in a row.
    """
    problem = design.problem
    hubs = np.append(design.hubs, rng.permutation(design.closed_hubs())[:opened])
    free = rng.permutation(hubs[~problem.is_forced[hubs]])
    design.set_hubs(np.setdiff1d(hubs, free[: max(opened - 1, len(hubs) - problem.max_hubs)]))
    design.rebuild_links(rng)
    waiting = _flips(design, rng, patience)
    while waiting and seconds_left():
        site = waiting.pop()
        if design.try_change(partial(_flip, site=site, rng=rng)):
            waiting = [other for other in _flips(design, rng, patience) if other != site]


def _flip(design: NetworkDesign, site: int, rng: Generator) -> None:
    if site in design.hubs:
        design.close_hub(site)
    else:
        design.open_hub(site)
    design.rebuild_links(rng)


def _flips(design: NetworkDesign, rng: Generator, count: int) -> list[int]:
    """Hubs to close and sites to open, in random order. Promising sites are chosen first."""
    problem = design.problem
    hubs = design.hubs
    sites = hubs[~problem.is_forced[hubs]].tolist()
    if len(hubs) < problem.max_hubs:
        sites += [*design.promising_swaps()[:, 1].tolist(), *design.closed_hubs().tolist()]
    return rng.permutation(list(dict.fromkeys(sites))[:count]).tolist()
