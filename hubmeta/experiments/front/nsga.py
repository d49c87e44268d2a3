"""NSGA-II, after Deb, Pratap, Agarwal and Meyarivan, with local search under a limit.

Descending on cost alone would drive every child to the cheap end, and a weighted sum finds only
the front's convex corners. So a child is given a limit just below some known point's value, is
brought within it, and is then made as cheap as it can be: the epsilon-constraint method.
"""

import itertools
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from deap import base, tools

from hubmeta.core.design import Design
from hubmeta.core.plan import Plan
from hubmeta.core.precision import AGREEMENT, SUM_ERROR, TIE, lowered
from hubmeta.core.problem import Problem
from hubmeta.core.ranking import draw_rank
from hubmeta.data.site_tables import to_sites
from hubmeta.experiments.front.archive import Archive, Point
from hubmeta.experiments.front.measures import Against, Measure
from hubmeta.operators.individual import Individual
from hubmeta.operators.operator import Operator
from hubmeta.run.api import toolbox
from hubmeta.run.blame import blaming_the_model
from hubmeta.support.arrays import Floats
from hubmeta.support.clock import now
from hubmeta.support.deadline import ending_in, seconds_left
from hubmeta.support.deap_random import drawing_from

_POPULATION = 40  # a multiple of 4, as DEAP's tournament needs
# a child's chances of each
_CROSSOVER = 0.3
_DESCENT = 0.5
_FROM_ARCHIVE = 0.4
_FRESH = 0.05
_MOST_POINTS = 1_000
_MOST_NEIGHBOURS = 30  # of one new point, that are tried at once
# Among many nodes one move changes little. So many are made at once, and only to near hubs.
_MANY_NODES = 2_000
_NODES_A_MOVE = 500
_NEAR_HUBS = 4
_LARGE_ROUNDS = 4


class Objectives(base.Fitness):
    weights = (-1.0, -1.0)


class Member:
    """A feasible design as DEAP's selections see it."""

    def __init__(self, design: Design, value: float) -> None:
        self.design = design
        self.fitness = Objectives((design.cost, value))


class FrontEpoch(NamedTuple):
    """What an island does between two exchanges of points."""

    seed: int
    seconds: float
    generations: int | None
    plans: Sequence[Plan]  # to start from
    known: Sequence[Point]


class Evolved(NamedTuple):
    """An island's front, and the error or the second Ctrl-C that ended its epoch, if any."""

    points: list[Point]
    failure: BaseException | None = None


def evolve(
    problem: Problem, against: Against, operators: Sequence[Operator], epoch: FrontEpoch
) -> Evolved:
    """One island's epoch."""
    search = Nsga(problem, against, operators, epoch)
    generations = itertools.count() if epoch.generations is None else range(epoch.generations)
    try:
        with (
            blaming_the_model(problem),
            ending_in(epoch.seconds),
            drawing_from(random.Random(epoch.seed)),
        ):
            search.start(epoch.plans)
            for _ in generations:
                if search.is_over():
                    break
                search.generation()
    except (Exception, KeyboardInterrupt) as failure:
        return Evolved(search.archive.points, failure)
    return Evolved(search.archive.points)


class Nsga:
    def __init__(
        self, problem: Problem, against: Against, operators: Sequence[Operator], epoch: FrontEpoch
    ) -> None:
        self.box = toolbox(problem, seed=epoch.seed, operators=operators)
        self.problem = problem
        self.rng = self.box.rng
        self.measure = Measure(problem, against)
        self.archive = Archive()
        self.population = list[Member]()
        self.end = now() + epoch.seconds
        self.archive.points = list(epoch.known)
        self._unexplored: list[Design] = []
        self._is_large = problem.size > _MANY_NODES

    def is_over(self) -> bool:
        return now() >= self.end or not seconds_left()

    def start(self, plans: Sequence[Plan]) -> None:
        known = self.rng.permutation(len(self.archive.points))[:_POPULATION]
        plans = [*plans, *(self.archive.points[at].plan for at in known)]
        members = (self._visit(self._design(plan)) for plan in plans if not self.is_over())
        self._survive([member for member in members if member])

    def generation(self) -> None:
        parents: list[Member | None] = [None] * _POPULATION
        if self.population:
            pool = list(itertools.islice(itertools.cycle(self.population), _POPULATION))
            parents = tools.selTournamentDCD(pool, _POPULATION)
        children = []
        for parent, other in zip(parents, parents[::-1], strict=True):
            if self.is_over():
                break
            children += self._improved(self._child(parent, other))
        self._explore()
        self._survive(children)
        self.archive.thin(_MOST_POINTS)

    def _survive(self, children: list[Member]) -> None:
        distinct = {member.fitness.values: member for member in (*self.population, *children)}
        self.population = tools.selNSGA2(list(distinct.values()), _POPULATION)

    def _child(self, parent: Member | None, other: Member | None) -> Individual:
        box = self.box
        rng = self.rng
        points = self.archive.points
        if parent is None or other is None or rng.random() < _FRESH:
            return box.individual()
        child = box.adopt(parent.design)
        if rng.random() < _FROM_ARCHIVE:
            child = Individual(self._design(points[rng.integers(len(points))].plan))
        if rng.random() < _CROSSOVER:
            box.mate(child, box.adopt(other.design))
        for _ in range(rng.geometric(0.7)):
            box.mutate(child)
        return child

    def _improved(self, child: Individual) -> list[Member]:
        """The child as it is, at its cheapest, and within a limit."""
        design = child.design
        members = [self._visit(child.design)]
        if design.violation or self.rng.random() < _DESCENT:
            design = self.box.improve(child).design
            members.append(self._visit(design))
        if self.measure.by_nodes and (latest := members[-1]):
            self._within(design, self._limit(latest.fitness.values[1]))
            members.append(self._visit(design))
        return [member for member in members if member]

    def _limit(self, own: float) -> float:
        """Just below the value of a known point: the best of all, or more likely one near `own`."""
        values = np.array([point.value for point in self.archive.points])
        if self.rng.random() < 0.15:
            return lowered(values[-1], AGREEMENT)
        rank = draw_rank(len(values), 2, self.rng)
        return lowered(values[abs(values - own).argsort()[rank]], AGREEMENT)

    def _within(self, design: Design, limit: float) -> None:
        """Move the nodes that bring it within `limit` most cheaply, then those that save."""
        barred = np.zeros((self.problem.size, len(design.hubs)), bool)
        barred[design.hubs] = True
        least = SUM_ERROR * abs(limit)
        at_once = 1 + self.problem.size // _NODES_A_MOVE
        for _ in range(_LARGE_ROUNDS if self._is_large else 3 * self.problem.size):
            cost = self._cost_changes(design)
            excess = self.measure.moves(design, limit).excess
            helps = (excess < -least) & ~barred & (cost < np.inf)
            saves = (excess <= least) & (cost < -SUM_ERROR * abs(design.cost)) & ~barred
            if not (helps.any() or saves.any()) or self.is_over():
                return
            price = (np.maximum(cost, 0) + TIE * abs(design.cost)) / np.where(helps, -excess, 1)
            rank = np.where(helps, price, np.inf) if helps.any() else np.where(saves, cost, np.inf)
            least_rank = rank.min(1)
            nodes = least_rank.argsort(kind="stable")[:at_once]
            nodes = nodes[least_rank[nodes] < np.inf]
            slots = rank[nodes].argmin(1)
            before = np.asarray(design.allocation)[nodes]
            design.reallocate(nodes, design.hubs[slots])
            if design.violation:
                design.reallocate(nodes, before)
                barred[nodes, slots] = True

    def _explore(self) -> None:
        """Pareto local search: try the reallocations of new points that promise further ones."""
        for _ in range(4 * _POPULATION):
            if not self._unexplored or self.is_over():
                return
            design = self._unexplored.pop()
            costs = design.cost + self._cost_changes(design)
            promising = self.archive.admits_each(costs, self.measure.moves(design, np.inf).value)
            promising[design.hubs] = False
            for node, slot in self.rng.permutation(np.argwhere(promising))[:_MOST_NEIGHBOURS]:
                neighbour = design.copy()
                neighbour.reallocate(node, design.hubs[slot])
                self._visit(neighbour)

    def _cost_changes(self, design: Design) -> Floats:
        """Nodes by slots; 0 if the model cannot price them at once, and infinite if not tried."""
        n = self.problem.size
        hubs = design.hubs
        slots = np.tile(np.arange(len(hubs)), (n, 1))
        if self._is_large:
            slots = to_sites(self.problem.stored_distance, hubs).T.argsort(1)[:, :_NEAR_HUBS]
        moves = np.column_stack([np.arange(n).repeat(slots.shape[1]), hubs[slots.ravel()]])
        priced = None if self.problem.needs_full_costing else design.price_reallocations(moves)
        changes = np.full((n, len(hubs)), np.inf)
        np.put_along_axis(changes, slots, 0.0 if priced is None else priced.reshape(n, -1), 1)
        return changes

    def _design(self, plan: Plan) -> Design:
        design = self.problem.empty()
        design.adopt(plan)
        design.ensure_repaired(self.rng)
        return design

    def _visit(self, design: Design) -> Member | None:
        """Offer a design to the archive. None if it is infeasible."""
        if not design.violation:
            design.make_exact()
        if design.violation:
            return None
        member = Member(design.copy(), self.measure(design))
        member.design.shrink()
        cost, value = member.fitness.values
        if self.archive.admits(cost, value):
            self.archive.add(Point(cost, value, design.genes()))
            if self.measure.by_nodes and not self._is_large:
                self._unexplored = [*self._unexplored[-200:], member.design]
        return member
