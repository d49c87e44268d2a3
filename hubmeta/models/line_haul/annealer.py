"""`Annealer`: one cooling after another, each as long as the case and the time allow."""

import math

import numpy as np
from numpy.random import Generator

from hubmeta.models.line_haul.cooling import Cooling
from hubmeta.models.line_haul.design import LineHaulDesign
from hubmeta.models.line_haul.flow_walk import FlowWalk
from hubmeta.models.line_haul.prices import PriceAscent, Prices
from hubmeta.support.deadline import seconds_left

_PRICE_STEPS = 250
_PRICE_STEPS_A_NODE = 10  # a tiny case needs fewer
_PRICE_SHARE = 0.15  # of the time left, at most
_PRICE_WORK = 3e7  # in one call, counted as n^3 for each step
_MOVES_A_CALL = 300_000  # some hundredths of a second
_FIRST_ROUNDS = 40
_GROWTH = 4
_SPARE_SHARE = 0.01  # of the time left, for the local search that follows the last cooling
_SPARE_SECONDS = 0.3  # and at least so many, unless the run is very short

# How coolings differ, once they have their full length
_LATEST_START = 0.8
_HOT_CHANCE = 0.25
_MOST_HEAT = 100.0
_KEEP_CHANCE = 0.5  # that one keeps the design's hubs, but for a few changes
_LAST_CHANGE = 0.6  # the chance that a change of hubs is the last
_SWAP_CHANCE = 0.4


class Annealer:
    """First it finds the prices that guide every cooling.

    Each cooling is then longer than the one before, up to `length` rounds for each demand. If time
    is too short for that, the last cooling takes all that is left.
    """

    def __init__(self, length: float) -> None:
        self.length = length
        self._ascent: PriceAscent | None = None
        self._prices_until = 0.0  # in seconds left
        self._cooling: Cooling | None = None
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

    def _next_cooling(self, design: LineHaulDesign, prices: Prices, rng: Generator) -> Cooling:
        longest = max(_FIRST_ROUNDS, self.length * np.count_nonzero(design.problem.flow))
        is_repeat = self._rounds == longest
        self._rounds = min(max(_FIRST_ROUNDS, _GROWTH * self._rounds), longest)
        left = seconds_left()
        spare = 0.0 if left == math.inf else max(_SPARE_SHARE * left, min(_SPARE_SECONDS, left / 5))
        with_next = self._rounds + min(_GROWTH * self._rounds, longest)
        rounds = math.inf if with_next * self._seconds_a_round > left else self._rounds
        start = rng.uniform(0, _LATEST_START) if is_repeat else 0.0
        heat = _MOST_HEAT ** rng.random() if is_repeat and rng.random() < _HOT_CHANCE else 1.0
        keeps_hubs = is_repeat and rng.random() < _KEEP_CHANCE
        return Cooling(_walk(design, prices, rng, keeps_hubs), rounds, start, heat, spare)


def _walk(design: LineHaulDesign, prices: Prices, rng: Generator, keeps_hubs: bool) -> FlowWalk:
    """Where hubs cost something, a walk chooses them all anew, or keeps all but a few."""
    problem = design.problem
    is_choice = problem.is_site & ~problem.is_forced & ~problem.free_sites()
    if not (keeps_hubs and is_choice.any()):
        return FlowWalk(problem, design.paths, problem.is_site, rng, prices, is_choice)
    trial = design.copy()
    for site in rng.permutation(np.flatnonzero(is_choice))[: rng.geometric(_LAST_CHANGE)]:
        chosen_hubs = trial.hubs[is_choice[trial.hubs]]
        if site in chosen_hubs:
            trial.close_hub(site)
        elif len(chosen_hubs) and rng.random() < _SWAP_CHANCE:
            trial.swap_hub(rng.choice(chosen_hubs), site)
        else:
            trial.open_hub(site)
    return FlowWalk(problem, trial.paths, trial.hub_marks() | problem.free_sites(), rng, prices)
