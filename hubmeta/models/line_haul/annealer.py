"""`Annealer`: one cooling after another, each as long as the case and the time allow."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from hubmeta.models.line_haul.cooling import Cooling, CoolingStart, FlowCooling, RouteCooling
from hubmeta.models.line_haul.design import LineHaulDesign
from hubmeta.models.line_haul.flow_walk import FlowWalk
from hubmeta.models.line_haul.prices import PriceAscent, Prices
from hubmeta.models.line_haul.problem import LineHaulProblem
from hubmeta.models.line_haul.rerouting.walk import RouteWalk
from hubmeta.support.arrays import Bools
from hubmeta.support.deadline import seconds_left

_PRICE_STEPS = 250
_PRICE_STEPS_A_NODE = 10  # a tiny case needs fewer
_PRICE_SHARE = 0.15  # of the time left, at most
_PRICE_WORK = 3e7  # in one call, counted as n^3 for each step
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
_HEAT_SPREAD = 3.0  # the factor by which the first temperature of one by true costs may differ
_COLDEST = 0.05  # of that temperature, at its end
_LAST_SHARE = 0.6  # of the time
_LAST_CHANGE = 0.6  # the chance that a change of hubs is the last
_OPEN_CHANCE = 0.45
_CLOSE_CHANCE = 0.4  # if it opens none
_NEAR_SITES = 8  # of which one takes the place of a hub


class _Length(NamedTuple):
    """That of a cooling, and whether it is to start otherwise than the first ones."""

    rounds: float
    spare_seconds: float
    differs: bool


class Annealer(ABC):
    """Each cooling is longer than the one before, up to `length` rounds for each demand.

    If time is too short for that, the last cooling takes all that is left.
    """

    def __init__(self, length: float) -> None:
        self.length = length
        self._cooling: Cooling | None = None
        self._rounds = 0.0
        self._seconds_a_round = 0.0

    def advance(self, design: LineHaulDesign, rng: Generator) -> bool:
        """Work for a moment. If that ends a cooling, give `design` the outcome and say so."""
        cooling = self._cooling or self._next_cooling(design, rng)
        if cooling is None:
            return False
        cooling.advance()
        while cooling.progress < 1 and cooling.is_pressed_for_time:
            cooling.advance()
        if cooling.progress < 1:
            self._cooling = cooling
            return False
        self._take_outcome(design, cooling)
        self._seconds_a_round = cooling.seconds_taken / max(1, cooling.rounds_done)
        self._cooling = None
        return True

    def _take_outcome(self, design: LineHaulDesign, cooling: Cooling) -> None:
        design.take_flow_of(cooling.walk)

    @abstractmethod
    def _next_cooling(self, design: LineHaulDesign, rng: Generator) -> Cooling | None:
        """None while it is still making ready."""

    def _next_length(self, problem: LineHaulProblem) -> _Length:
        longest = max(_FIRST_ROUNDS, self.length * np.count_nonzero(problem.flow))
        # A choice of hubs needs many tries, so then the coolings grow slowly and differ at once.
        chooses_hubs = bool(problem.hub_choices().any())
        growth = _SLOW_GROWTH if chooses_hubs else _GROWTH
        differs = self._rounds == longest or (chooses_hubs and self._rounds > 0)
        self._rounds = min(max(_FIRST_ROUNDS, growth * self._rounds), longest)
        left = seconds_left()
        spare = 0.0 if left == math.inf else max(_SPARE_SHARE * left, min(_SPARE_SECONDS, left / 5))
        with_next = self._rounds + min(growth * self._rounds, longest)
        rounds = math.inf if with_next * self._seconds_a_round > left else self._rounds
        return _Length(rounds, spare, differs)


class SoftAnnealer(Annealer):
    """It cools by soft costs. First it finds the prices that guide every cooling."""

    def __init__(self, length: float) -> None:
        super().__init__(length)
        self._ascent: PriceAscent | None = None
        self._prices_until = 0.0  # in seconds left

    def _next_cooling(self, design: LineHaulDesign, rng: Generator) -> FlowCooling | None:
        prices = self._prices(design)
        if prices is None:
            return None
        rounds, spare_seconds, differs = self._next_length(design.problem)
        start = _random_start(rng) if differs else CoolingStart()
        keeps_hubs = design.problem.hub_choices().any() and differs and rng.random() < _KEEP_CHANCE
        walk = _soft_walk(design, prices, rng, bool(keeps_hubs))
        return FlowCooling(walk, start, rounds, spare_seconds)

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


class RouteAnnealer(Annealer):
    """It cools by true costs, from the temperature `heat`.

    Where the hubs are a choice, most of its coolings try other hubs. On a large case those are too
    short to get far, so the last one keeps the hubs, and has a good part of the time.

    While the routes are poor any cooling gains, with better hubs or worse. So a try starts from the
    same design and heat as the last cooling that kept the hubs, and has to gain twice as much. One
    may do so by luck, so it must do so again in a second cooling.
    """

    def __init__(self, length: float, heat: float) -> None:
        super().__init__(length)
        self.heat = heat
        self._last_from: float | None = None  # in seconds left
        self._start: LineHaulDesign | None = None  # of the last cooling that kept the hubs
        self._start_heat = heat
        self._score_to_beat = math.inf
        self._first_try: LineHaulDesign | None = None  # the start of a try that has one cooling
        self._second_try: LineHaulDesign | None = None  # the same, once it has won that

    def _take_outcome(self, design: LineHaulDesign, cooling: Cooling) -> None:
        outcome = design.copy()
        outcome.take_flow_of(cooling.walk)
        has_won = outcome.score() < self._score_to_beat
        self._second_try = self._first_try if has_won else None
        if has_won and self._second_try is None:
            design.take_state_of(outcome)

    def _next_cooling(self, design: LineHaulDesign, rng: Generator) -> RouteCooling:
        problem = design.problem
        if self._last_from is None:
            self._last_from = _LAST_SHARE * seconds_left()
        rounds, spare_seconds, differs = self._next_length(problem)
        longest = self.length * np.count_nonzero(problem.flow) * self._seconds_a_round
        if seconds_left() < min(self._last_from, longest):
            rounds = math.inf
        differs = differs and rounds < math.inf
        start = self._start
        tries_hubs = differs and problem.hub_choices().any() and rng.random() < _KEEP_CHANCE
        self._first_try = None
        if differs and self._second_try is not None:
            design = self._second_try
        elif tries_hubs and start is not None and set(start.hubs) == set(design.hubs):
            gain = start.score() - design.score()
            self._score_to_beat = design.score() - gain if gain > 0 else math.inf
            design = _with_other_hubs(start, rng)
            self._first_try = design if gain > 0 else None
        else:
            self._score_to_beat = math.inf
            self._start = design.copy()
            self._start_heat = self.heat * (_HEAT_SPREAD ** rng.uniform(-1, 1) if differs else 1)
        heat = self._start_heat
        walk = RouteWalk(problem, design.paths, design.hub_marks() | problem.free_sites(), rng)
        return RouteCooling(walk, (heat, _COLDEST * self.heat), rounds, spare_seconds)


def _random_start(rng: Generator) -> CoolingStart:
    return CoolingStart(
        skipped=rng.uniform(0, _MOST_SKIPPED),
        heat=_MOST_HEAT ** rng.random() if rng.random() < _HOT_CHANCE else 1.0,
        opening_share=rng.uniform(0, _MOST_OPENING_SHARE),
    )


def _soft_walk(
    design: LineHaulDesign, prices: Prices, rng: Generator, keeps_hubs: bool
) -> FlowWalk:
    """Where hubs cost something, a walk chooses them all anew, or keeps all but a few."""
    problem = design.problem
    if not keeps_hubs:
        return FlowWalk(problem, design.paths, problem.is_site, rng, prices, problem.hub_choices())
    trial = _with_other_hubs(design, rng)
    return FlowWalk(problem, trial.paths, trial.hub_marks() | problem.free_sites(), rng, prices)


def _with_other_hubs(design: LineHaulDesign, rng: Generator) -> LineHaulDesign:
    trial = design.copy()
    for _ in range(rng.geometric(_LAST_CHANGE)):
        _change_a_hub(trial, design.problem.hub_choices(), rng)
    return trial


def _change_a_hub(design: LineHaulDesign, is_choice: Bools, rng: Generator) -> None:
    """Open one, close one, or move one to a site near it."""
    hubs = design.hubs[is_choice[design.hubs]]
    sites = np.flatnonzero(is_choice & ~design.hub_marks())
    may_open = len(sites) and len(design.hubs) < design.problem.max_hubs
    if may_open and (not len(hubs) or rng.random() < _OPEN_CHANCE):
        design.open_hub(rng.choice(sites))
        return
    if not len(hubs):
        return
    hub = rng.choice(hubs)
    if rng.random() < _CLOSE_CHANCE:
        design.close_hub(hub)
    else:
        design.swap_hub(hub, rng.choice(design.nearest_closed(hub, _NEAR_SITES)))
