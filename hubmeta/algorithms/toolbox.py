"""The DEAP toolbox of one island: how individuals are made, varied and evaluated."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from deap import base
from numpy.random import Generator

from hubmeta.algorithms.evaluator import Evaluator
from hubmeta.algorithms.pool import ActiveOperator, OperatorPool
from hubmeta.core.design import Design
from hubmeta.core.problem import Problem
from hubmeta.operators.configuration import Entry, pool_of
from hubmeta.operators.individual import Individual
from hubmeta.operators.operator import KINDS, Outcome
from hubmeta.support.arrays import Ints
from hubmeta.support.clock import now
from hubmeta.support.deadline import seconds_left
from hubmeta.support.errors import InputError, unknown

_SEGMENT = 100  # evaluations between two updates of the adaptive weights
_DEAP_NAMES = "individual", "population", "clone", "mate", "mutate", "evaluate", "select", "improve"


class Toolbox(base.Toolbox):
    """A DEAP toolbox over a problem's operators. `register` and `decorate` work as usual.

    Operators edit an individual in place, repair it, and leave its fitness invalid.

    Attributes:
        problem: What the designs are for.
        best: The best that it has evaluated: its `design`, which is feasible, and its `cost`.
    """

    def __init__(
        self,
        problem: Problem,
        operators: Sequence[Entry],
        rng: Generator,
        adaptive: bool = False,
        timed: bool = False,
    ) -> None:
        self.register("map", map)
        for name in _DEAP_NAMES:
            self.register(name, getattr(self, name))
        self.problem = problem
        self.rng = rng
        self.adaptive = adaptive
        self.pools = {
            kind: OperatorPool([e for e in operators if pool_of(e.operator) == kind], timed)
            for kind in KINDS
            if kind not in ("move", "stopping")
        }
        self.evaluator = Evaluator(problem, self.pools["neighbourhood"].members, rng)
        self.best = self.evaluator.best
        self.deadline = math.inf
        self.target = -math.inf
        self.seeds: list[Design] = []
        self._adapted_at = 0
        self._advisers: dict[ActiveOperator, None] = {}  # selections and acceptance rules

    # DEAP's conventions

    def individual(self) -> Individual:
        """A new individual: a design that the run starts from, or else one by a construction."""
        if self.seeds:
            return self.adopt(self.seeds.pop(0))
        if not len(self.problem.candidates):  # an operator may count on a candidate
            return Individual(self.problem.empty())
        applied = self._draw("construction")
        start = now()
        design = applied(self.problem, self.rng)
        if not isinstance(design, Design):
            raise applied.failure(f"a construction must return a design, not {design!r}")
        individual = Individual(design)
        self._finish(applied, individual, start)
        return individual

    def population(self, n: int) -> list[Individual]:
        """A list of new individuals.

        Args:
            n: How many to make.
        """
        return [self.individual() for _ in range(n)]

    def clone(self, individual: Individual) -> Individual:
        """A copy that shares nothing that can be edited.

        Args:
            individual: It is left as it is.
        """
        return _required(individual).__deepcopy__(None)

    def mate(self, first: Individual, second: Individual) -> tuple[Individual, Individual]:
        """Cross each of the two with the other, and return both.

        Args:
            first: It is edited in place, and its fitness becomes invalid.
            second: The same holds for it.
        """
        if self.pools["crossover"]:
            second_parent = _required(second).design
            first_parent = _required(first).design.copy()  # the first crossover edits `first`
            self._edit(self._draw("crossover"), first, second_parent)
            self._edit(self._draw("crossover"), second, first_parent)
        return first, second

    def mutate(self, individual: Individual, sample: int = 1) -> tuple[Individual]:
        """Apply one move or mutation, and return the individual in a tuple, as DEAP does.

        Args:
            individual: It is edited in place, and its fitness becomes invalid.
            sample: How many proposals a move makes, if it can price them. It applies the best.
        """
        if self.pools["mutation"]:
            applied = self._draw("mutation")
            self._edit(applied, individual, sample=sample if applied.operator.is_batched else None)
        return (individual,)

    def evaluate(self, individual: Individual) -> tuple[float]:
        """Set the individual's fitness, and return its score in a tuple, as DEAP does.

        Args:
            individual: The run keeps a copy of its design if that is the best so far.
        """
        self.evaluator.evaluate(_required(individual))
        return (individual.score,)

    def select(self, individuals: Sequence[Individual], k: int) -> list[Individual]:
        """Choose some individuals by a selection operator.

        Args:
            individuals: Evaluated individuals to choose from.
            k: How many to choose. One may be chosen more than once.
        """
        selection = self._draw("selection")
        start = now()
        chosen = selection(list(individuals), k, self.rng)
        selection.spend(now() - start)
        self._advisers[selection] = None
        if not isinstance(chosen, Sequence) or [type(i) for i in chosen] != [Individual] * k:
            raise selection.failure(f"a selection must return a list of {k} individuals")
        return list(chosen)

    # Beyond them

    def improve(
        self, individual: Individual, neighbourhoods: Sequence[str] | None = None
    ) -> Individual:
        """Descend to a local optimum, evaluate it, and return the same individual.

        Args:
            individual: It is edited in place.
            neighbourhoods: The names of those to use, in order. By default all that are on.
        """
        self.evaluator.improve(_required(individual), neighbourhoods)
        return individual

    def destroy(self, individual: Individual, name: str | None = None) -> Ints:
        """Take part of a design away, and return the hubs that were closed.

        The design is not repaired. Give it to `rebuild` next.

        Args:
            individual: It is edited in place, and its fitness becomes invalid.
            name: The destroy operator to apply. By default one is drawn by weight.
        """
        before = _required(individual).design.hubs.tolist()
        self._edit(self._draw("destroy", name), individual, repairs=False)
        left = individual.design.hubs.tolist()
        return np.array([hub for hub in before if hub not in left], np.int64)

    def rebuild(self, individual: Individual, removed: Ints, name: str | None = None) -> None:
        """Build a design up again after `destroy`, and repair it.

        Args:
            individual: It is edited in place, and its fitness becomes invalid.
            removed: The hubs that `destroy` returned.
            name: The rebuild operator to apply. By default one is drawn by weight.
        """
        self._edit(self._draw("rebuild", name), individual, removed)

    def accept(self, current: Individual, candidate: Individual, temperature: float) -> bool:
        """Ask an acceptance operator whether the search should move to a candidate.

        Args:
            current: The evaluated individual that the search is at.
            candidate: The evaluated individual that it could move to.
            temperature: In units of the score. The higher it is, the likelier is a move to a worse
                one.
        """
        rule = self._draw("acceptance")
        self._advisers[rule] = None
        answer = rule(current.score, candidate.score, temperature, self.rng)
        if answer is None or np.ndim(answer):
            raise rule.failure(f"an acceptance rule must return True or False, not {answer!r}")
        return bool(answer)

    def adopt(self, design: Design) -> Individual:
        """An individual with a copy of a design from elsewhere.

        Args:
            design: A design of the same problem. It is left as it is.
        """
        design = design.copy()
        design.problem = self.problem
        return Individual(design)

    def weights(self, kind: str) -> dict[str, float]:
        """The operators of a kind that are on, in their order, with their weights.

        Args:
            kind: Such as "mutation" or "destroy".
        """
        return {member.operator.name: member.weight for member in self.pools[kind].members}

    def should_pause(self) -> bool:
        """Whether the target is reached or the time is up, so that a long step should return."""
        return self.best.cost <= self.target or now() >= self.deadline or not seconds_left()

    # For the island

    def require(self, kinds: Iterable[str]) -> None:
        for kind in kinds:
            if not self.pools[kind]:
                raise InputError(f"no {kind} operator is left that applies to {self.problem.name}")

    def end_iteration(self, outcome: Outcome) -> None:
        """Tell the selections and acceptance rules how it went; adapt the penalty and weights."""
        while self._advisers:
            adviser, _ = self._advisers.popitem()
            adviser.tell(outcome)
        self.evaluator.penalty.adapt()
        if self.adaptive and self.evaluator.count >= self._adapted_at + _SEGMENT:
            self._adapted_at = self.evaluator.count
            self.pools["mutation"].adapt()
            self.pools["crossover"].adapt()

    def _draw(self, kind: str, name: str | None = None) -> ActiveOperator:
        pool = self.pools[kind]
        if not pool.members:
            self.require([kind])
        if name is None:
            return pool.draw(self.rng)
        names = list(self.weights(kind))
        if name not in names:
            raise InputError(unknown(f"{kind} operator", name, names))
        return pool.members[names.index(name)]

    def _edit(
        self,
        applied: ActiveOperator,
        individual: Individual,
        *others: object,
        sample: int | None = None,
        repairs: bool = True,
    ) -> None:
        """An operator may count on a hub, though a model may allow a design to have none."""
        design = _required(individual).design
        start = now()
        sites = self.problem.candidates
        if not len(sites):
            return
        if not (self.problem.min_hubs or len(design.hubs) or applied.operator.kind == "rebuild"):
            design.open_hub(self.rng.choice(sites))
        if individual.fitness.wvalues:
            individual.parent_score = individual.score
            individual.fitness.wvalues = ()
        if sample:
            returned = applied(design, *others, self.rng, sample)
        else:
            returned = applied(design, *others, self.rng)
        if isinstance(returned, Design) and returned is not design:
            raise applied.failure("it must edit the design that it is given, not return another")
        self._finish(applied, individual, start, repairs)

    def _finish(
        self, applied: ActiveOperator, individual: Individual, start: float, repairs: bool = True
    ) -> None:
        """Repair, first by any plug-ins and then by the model, and count the operator's time."""
        design = individual.design
        _require_sound(applied, design)
        individual.applied_operators += (applied,)
        if repairs:
            for repair in self.pools["repair"].members:
                began = now()
                repair(design, self.rng)
                _require_sound(repair, design)
                repair.spend(now() - began)
                individual.applied_operators += (repair,)
            design.ensure_repaired(self.rng)
        applied.spend(now() - start)


def _require_sound(applied: ActiveOperator, design: Design) -> None:
    if not applied.is_built_in and (fault := design.structural_fault()):
        raise applied.failure(f"it broke the design: {fault}")


def _required(individual: Individual) -> Individual:
    if not isinstance(individual, Individual):
        hint = "; mate and mutate return tuples" if isinstance(individual, tuple) else ""
        raise TypeError(f"expected an Individual, not {individual!r}{hint}")
    return individual
