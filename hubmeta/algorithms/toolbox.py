"""The DEAP toolbox of one island: how designs are made, varied and evaluated."""

import math
from collections.abc import Iterable, Sequence

from deap import base
from numpy.random import Generator

from hubmeta.algorithms.penalty import Penalty
from hubmeta.algorithms.pool import Member, Pool
from hubmeta.core.design import Design
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.problem import Problem
from hubmeta.operators.configuration import Entry, pool_of
from hubmeta.operators.individual import Individual
from hubmeta.operators.operator import KINDS
from hubmeta.support.compiled import now
from hubmeta.support.deadline import seconds_left
from hubmeta.support.errors import InputError

_SEGMENT = 100  # evaluations between two updates of the adaptive weights
_RESCUE_CHANCE = 0.2
_RESCUE_FACTOR = 20


class Toolbox:
    """Owns an island's generator, operators, penalty and best design.

    `timed` says whether an operator's effort is its time. If not, it is the number of its calls,
    and the run is repeatable.
    """

    def __init__(
        self,
        problem: Problem,
        operators: Sequence[Entry],
        rng: Generator,
        adaptive: bool,
        timed: bool,
    ) -> None:
        self.problem, self.rng, self.adaptive, self.timed = problem, rng, adaptive, timed
        self.pools = {
            kind: Pool([entry for entry in operators if pool_of(entry.operator) == kind])
            for kind in KINDS
            if kind not in ("move", "stopping")
        }
        self.penalty, self.best = Penalty(problem.penalty), Incumbent()
        self.deadline, self.target = math.inf, -math.inf
        self.evaluations = self._adapted_at = 0
        self._makers: list[Member] = []  # of the design that is next to be evaluated

    def for_deap(self, needs: Iterable[str]) -> base.Toolbox:
        """A toolbox for an algorithm that cannot do without operators of these kinds."""
        for kind in needs:
            if not self.pools[kind]:
                raise InputError(f"no {kind} operator is left that applies to {self.problem.name}")
        toolbox = base.Toolbox()
        for name in (
            "individual", "clone", "mate", "mutate", "evaluate", "neighbour",
            "select", "accept", "rescore", "adopt", "should_pause",
        ):  # fmt: skip
            toolbox.register(name, getattr(self, name))
        return toolbox

    def individual(self, improve: bool) -> Individual:
        """A new, evaluated individual."""
        if not len(self.problem.candidates):  # an operator may count on a candidate
            (design := self.problem.empty()).repair(self.rng)
            return self.evaluate(Individual(design, math.inf), improve)
        maker, start = self.pools["construction"].draw(self.rng), now()
        design = maker(self.problem, self.rng)
        if not isinstance(design, Design):
            raise maker.failure(f"a construction must return a design, not {design!r}")
        self._finish(maker, design, start)
        return self.evaluate(Individual(design, math.inf), improve)

    def adopt(self, design: Design, improve: bool) -> Individual:
        """An individual from a design that was found elsewhere."""
        design = design.copy()
        design.problem = self.problem
        return self.evaluate(Individual(design, math.inf), improve)

    def clone(self, individual: Individual) -> Individual:
        return Individual(individual.design.copy(), individual.score)

    def mate(self, child: Individual, other: Individual) -> None:
        """Cross `other` into `child`."""
        if self.pools["crossover"]:
            self._edit(self.pools["crossover"].draw(self.rng), child.design, other.design, self.rng)
            other.design.shrink()

    def mutate(self, child: Individual, sample: int = 1) -> None:
        """Apply one move or mutation. A move that has deltas takes the best of `sample`."""
        if self.pools["mutation"]:
            maker = self.pools["mutation"].draw(self.rng)
            self._edit(maker, child.design, self.rng, *[sample] * maker.operator.is_batched)

    def neighbour(self, parent: Individual, improve: bool, sample: int = 1) -> Individual:
        """An evaluated individual one move or mutation away from `parent`."""
        if improve:
            parent.design.promising_swaps()  # ranked once, and inherited by every clone
        child = self.clone(parent)
        self.mutate(child, sample)
        return self.evaluate(child, improve)

    def evaluate(self, child: Individual, improve: bool) -> Individual:
        """Score `child`, after a local search if `improve`, and credit its operators."""
        design, before, start = child.design, child.score, now()
        if improve:
            design.improve(self.penalty.value)
        child.set_score(design.score(self.penalty.value))
        self.penalty.record(not design.violation)
        is_best = self.best.offer(design)
        if improve and design.violation and design.cost < self.best.cost:
            is_best = self._rescue(design)
        self.evaluations += 1
        gain = before - child.score if child.score < before * (1 - 1e-11) < math.inf else 0.0
        seconds = now() - start
        for maker in self._makers:
            maker.tally.improvements += bool(gain > 0)
            maker.tally.new_bests += is_best
            maker.tally.seconds += seconds
            maker.gain += gain
            maker.effort += seconds if self.timed else 1
        self._makers.clear()
        return child

    def select(self, population: Sequence[Individual], count: int) -> list[Individual]:
        selection, start = self.pools["selection"].draw(self.rng), now()
        chosen = selection(list(population), count, self.rng)
        selection.tally.seconds += now() - start
        if not isinstance(chosen, Sequence) or [type(i) for i in chosen] != [Individual] * count:
            raise selection.failure(f"a selection must return a list of {count} individuals")
        return list(chosen)

    def accept(self, current: Individual, candidate: Individual, temperature: float) -> bool:
        rule = self.pools["acceptance"].draw(self.rng)
        return bool(rule(current.score, candidate.score, temperature, self.rng))

    def rescore(self, individuals: Iterable[Individual]) -> None:
        """Begin an iteration: adapt the penalty and weights, and bring these scores up to date."""
        self.penalty.adapt()
        for individual in individuals:
            if individual.design.violation:
                individual.set_score(individual.design.score(self.penalty.value))
        if self.adaptive and self.evaluations >= self._adapted_at + _SEGMENT:
            self._adapted_at = self.evaluations
            self.pools["mutation"].adapt()
            self.pools["crossover"].adapt()

    def should_pause(self) -> bool:
        """Whether the target is reached, or the island's time or the run's is up."""
        return self.best.cost <= self.target or now() >= self.deadline or not seconds_left()

    def _edit(self, maker: Member, design: Design, *arguments: object) -> None:
        """An operator may count on a hub, though a model may allow a design to have none."""
        start, sites = now(), self.problem.candidates
        if not (self.problem.min_hubs or len(design.hubs)):
            if not len(sites):
                return
            design.open_hub(self.rng.choice(sites))
        returned = maker(design, *arguments)
        if isinstance(returned, Design) and returned is not design:
            raise maker.failure("it must edit the design that it is given, not return another")
        self._finish(maker, design, start)

    def _finish(self, maker: Member, design: Design, start: float) -> None:
        """Repair, first by any plug-ins and then by the model, and start the maker's account."""
        for repair in self.pools["repair"].members:
            began = now()
            repair(design, self.rng)
            repair.tally.seconds += now() - began
        design.repair(self.rng)
        seconds = now() - start
        maker.tally.seconds += seconds
        maker.effort += seconds * self.timed
        self._makers.append(maker)

    def _rescue(self, design: Design) -> bool:
        """Now and then, push a cheap but infeasible design to feasibility with a high penalty."""
        if self.rng.random() >= _RESCUE_CHANCE:
            return False
        pushed = design.copy()
        pushed.improve(self.penalty.value * _RESCUE_FACTOR)
        return self.best.offer(pushed)
