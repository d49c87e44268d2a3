"""`Annealer`: one cooling after another, each as long as the case and the time allow."""

import math

import numpy as np
from numpy.random import Generator

from hubmeta.models.line_haul.cooling import CoolingStart, FlowCooling
from hubmeta.models.line_haul.design import LineHaulDesign
from hubmeta.models.line_haul.flow_walk import FlowWalk
from hubmeta.models.line_haul.prices import PriceAscent, Prices
from hubmeta.models.line_haul.problem import LineHaulProblem
from hubmeta.support.arrays import Bools
from hubmeta.support.deadline import seconds_left

_PRICE_STEPS = 250
_PRICE_STEPS_A_NODE = 10  # a tiny case needs fewer
_PRICE_SHARE = 0.15  # of the time left, at most
_PRICE_WORK = 3e7  # in one call, counted as n^3 for each step
_MOVES_A_CALL = 300_000  # some hundredths of a second
_FIRST_ROUNDS = 40
_GROWTH = 4
_SLOW_GROWTH = 1.05
_SPARE_SHARE = 0.01  # of the time left, for the local search that follows the last cooling
_SPARE_SECONDS = 0.3  # the least time for that, unless the run is very short

# How coolings differ
_MOST_SKIPPED = 0.8
_MOST_OPENING_SHARE = 2.0
_HOT_CHANCE = 0.25
_MOST_HEAT = 100.0
_KEEP_CHANCE = 0.7  # that one keeps the design's hubs, but for a few changes
_LAST_CHANGE = 0.6  # the chance that a change of hubs is the last
_OPEN_CHANCE = 0.45
_CLOSE_CHANCE = 0.4  # if it opens none
_NEAR_SITES = 8  # of which one takes the place of a hub


class Annealer:
    """First it finds the prices that guide every cooling.

    Each cooling is then longer than the one before, up to `length` rounds for each demand. If time
    is too short for that, the last cooling takes all that is left.
    """

    def __init__(self, length: float) -> None:
        self.length = length
        self._ascent: PriceAscent | None = None
        self._prices_until = 0.0  # in seconds left
        self._cooling: FlowCooling | None = None
        self._rounds = 0.0
        self._seconds_a_round = 0.0

    def advance(self, design: LineHaulDesign, rng: Generator) -> bool:
        """Work for a moment. If that ends a cooling, give `design` the outcome and say so."""
        prices = self._prices(design)
        if prices is None:
            return False
        cooling = self._cooling or self._next_cooling(design, prices, rng)
        cooling.advance(_MOVES_A_CALL)
        if cooling.progress < 1:
            self._cooling = cooling
            return False
        design.take_flow_of(cooling.walk)
        self._seconds_a_round = cooling.seconds_taken / max(1, cooling.rounds_done)
        self._cooling = None
        return True

    def _prices(self, design: LineHaulDesign) -> Prices | None:
        """Work on them, and return them once they are ready."""
        problem = design.problem
        if self._ascent is None:
            steps = min(_PRICE_STEPS, _PRICE_STEPS_A_NODE * problem.size)
            self._ascent = PriceAscent(problem, steps)
            self._prices_until = (1 - _PRICE_SHARE) * seconds_left()
        ascent = self._ascent
        for _ in range(math.ceil(_PRICE_WORK / problem.size**3)):
            if ascent.is_done:
                return ascent.best
            for _ in ascent.step():
                if seconds_left() < self._prices_until or not seconds_left():
                    ascent.stop()
                    return ascent.best
        return None

    def _next_cooling(self, design: LineHaulDesign, prices: Prices, rng: Generator) -> FlowCooling:
        longest = max(_FIRST_ROUNDS, self.length * np.count_nonzero(design.problem.flow))
        # A choice of hubs needs many tries, so then the coolings grow slowly and differ at once.
        chooses_hubs = bool(_hub_choices(design.problem).any())
        growth = _SLOW_GROWTH if chooses_hubs else _GROWTH
        differs = self._rounds == longest or (chooses_hubs and self._rounds > 0)
        self._rounds = min(max(_FIRST_ROUNDS, growth * self._rounds), longest)

        left = seconds_left()
        spare = 0.0 if left == math.inf else max(_SPARE_SHARE * left, min(_SPARE_SECONDS, left / 5))
        with_next = self._rounds + min(growth * self._rounds, longest)
        rounds = math.inf if with_next * self._seconds_a_round > left else self._rounds
        start = _random_start(rng) if differs else CoolingStart()
        keeps_hubs = chooses_hubs and differs and rng.random() < _KEEP_CHANCE
        return FlowCooling(_walk(design, prices, rng, keeps_hubs), rounds, start, spare)


def _random_start(rng: Generator) -> CoolingStart:
    return CoolingStart(
        skipped=rng.uniform(0, _MOST_SKIPPED),
        heat=_MOST_HEAT ** rng.random() if rng.random() < _HOT_CHANCE else 1.0,
        opening_share=rng.uniform(0, _MOST_OPENING_SHARE),
    )


def _hub_choices(problem: LineHaulProblem) -> Bools:
    """The candidates that cost something, and need not be open."""
    return problem.is_site & ~problem.is_forced & ~problem.free_sites()


def _walk(design: LineHaulDesign, prices: Prices, rng: Generator, keeps_hubs: bool) -> FlowWalk:
    """Where hubs cost something, a walk chooses them all anew, or keeps all but a few."""
    problem = design.problem
    is_choice = _hub_choices(problem)
    if not keeps_hubs:
        return FlowWalk(problem, design.paths, problem.is_site, rng, prices, is_choice)
    trial = design.copy()
    for _ in range(rng.geometric(_LAST_CHANGE)):
        _change_a_hub(trial, is_choice, rng)
    return FlowWalk(problem, trial.paths, trial.hub_marks() | problem.free_sites(), rng, prices)


def _change_a_hub(design: LineHaulDesign, is_choice: Bools, rng: Generator) -> None:
    """Open one, close one, or move one to a site near it."""
    hubs = design.hubs[is_choice[design.hubs]]
    sites = np.flatnonzero(is_choice & ~design.hub_marks())
    if not len(hubs) or (len(sites) and rng.random() < _OPEN_CHANCE):
        design.open_hub(rng.choice(sites))
        return
    hub = rng.choice(hubs)
    if rng.random() < _CLOSE_CHANCE:
        design.close_hub(hub)
    else:
        design.swap_hub(hub, rng.choice(design.nearest_closed(hub, _NEAR_SITES)))
