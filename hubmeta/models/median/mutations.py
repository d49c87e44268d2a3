"""Mutations that know the transport cost of a hub network."""

import numpy as np
from numpy.random import Generator

from hubmeta.core.precision import TINY
from hubmeta.core.ranking import draw_rank
from hubmeta.models.median.designs.single import TransportDesign
from hubmeta.models.median.terms.design import TermDesign
from hubmeta.models.median.terms.vehicle_walk import DISTANCE_FACTORS
from hubmeta.operators.operator import operator
from hubmeta.support.deadline import seconds_left
from hubmeta.support.parameters import Float, Int

_SITES = 40  # the number of best sites among which `reinsert_hub` chooses
# The share of packings that are random. Those are quicker than annealed ones, and more varied.
_RANDOM_PACKING = 0.5
_HEAT_SPREAD = 2.0  # no one temperature suits every term, so it is drawn within this factor
_COOLED = 0.3  # of the first temperature, in the last round
_FIRST_RAMPS = 0.06, 0.6  # as shares of a step; the first is drawn between these
_NEAR_GREED = 3  # how strongly a swap favours the sites near the old hub
_WALK_WORK = 500_000  # steps x nodes x hubs
_WALK_SECONDS = 0.25  # more than that takes; with less time left, a walk is shorter


@operator(
    "mutation",
    models=("median", "fixed-cost"),
    needs=("allocation", "links"),
    weight=3,
    greed=Float(1, 6, default=2.0),
    sample=Int(1, 20, default=3),
)
def reinsert_hub(design: TransportDesign, rng: Generator, greed: float, sample: int) -> None:
    """Put a new hub into the network where it saves much, and take out a minor one."""
    hubs = design.hubs[~design.problem.is_forced[design.hubs]]
    if not len(hubs):
        return
    insertions = design.promising_insertions(_SITES)
    if not len(insertions):
        return
    site, a, b = insertions[draw_rank(len(insertions), greed, rng)]
    design.insert_hub(site, a, b)
    trials = []
    for hub in rng.permutation(hubs)[:sample]:
        trial = design.copy()
        trial.contract_hub(hub)
        trial.reallocate_nodes()
        trials.append(trial)
    design.take_state_of(min(trials, key=TransportDesign.score))


@operator(
    "mutation",
    models=("median", "fixed-cost"),
    needs=("allocation", "hub_capacities"),
    weight=0.6,
    breadth=Int(5, 500, default=100),
)
def repack_hubs(design: TransportDesign, rng: Generator, breadth: int) -> None:
    """Fill the full hubs in another way, by moving the nodes that are cheapest to move."""
    packing = design.packing(breadth, rng)
    if not len(packing.moves):
        return
    if rng.random() < _RANDOM_PACKING:
        design.repack(packing.shaken(rng))
    else:
        design.repack(packing.annealed(rng))


@operator(
    "mutation",
    models=("median", "fixed-cost"),
    needs="term_deltas",
    weight=1,
    swap_chance=Float(0, 1, default=0.5),
    ramp_chance=Float(0, 1, default=0.6),
)
def resize_cluster(
    design: TermDesign, rng: Generator, swap_chance: float, ramp_chance: float
) -> None:
    """Shrink or widen a busy cluster, perhaps with a hub swap, as no move of one node can."""
    problem = design.problem
    swaps = rng.random() < swap_chance
    for _ in range(rng.integers(1, 3) if swaps else 0):
        hub = rng.choice(design.hubs)
        sites = design.nearest_closed(hub, draw_rank(problem.size, _NEAR_GREED, rng) + 1)
        design.swap_hub(hub, sites[-1])
    if not swaps or rng.random() < 0.5:
        busy = np.cumsum(design.hub_traffic() ** 2 + TINY)
        slot = int(busy.searchsorted(rng.random() * busy[-1]))
        design.scale_distances_to(slot, np.exp(rng.uniform(*np.log(DISTANCE_FACTORS))))
    if rng.random() < ramp_chance:
        design.descend_on_ramps(rng.uniform(*_FIRST_RAMPS))


@operator(
    "mutation",
    models=("median", "fixed-cost"),
    needs="term_deltas",
    weight=0.1,
    rounds=Int(1, 200, default=5, log=True),
    heat=Float(0.001, 3, default=0.15, log=True),
)
def anneal_allocation(design: TermDesign, rng: Generator, rounds: int, heat: float) -> None:
    """Reallocate the nodes by annealing, to get over the steps of a term such as whole vehicles."""
    n = design.problem.size
    hottest = heat * abs(design.cost) / n * _HEAT_SPREAD ** rng.uniform(-1, 1)
    if np.isfinite(hottest):
        temperature = hottest * np.linspace(1, _COOLED, rounds)
        allowance = temperature[:, None] * rng.exponential(size=(rounds, n))
        design.anneal(allowance, rng.uniform(*_FIRST_RAMPS))


@operator(
    "mutation",
    models=("median", "fixed-cost"),
    needs="term_deltas",
    weight=0,
    steps=Int(1, 10_000, default=600, log=True),
    temperature=Float(1e-5, 0.1, default=0.003, log=True),
)
def vehicle_walk(design: TermDesign, rng: Generator, steps: int, temperature: float) -> None:
    """Where links pay for whole vehicles, take many quick steps of an iterated local search."""
    work = _WALK_WORK * min(1.0, seconds_left() / _WALK_SECONDS)
    affordable = int(work / (design.problem.size * len(design.hubs)))
    heat = temperature * _HEAT_SPREAD ** rng.uniform(-1, 1)
    design.walk(max(1, min(steps, affordable)), heat, rng)
