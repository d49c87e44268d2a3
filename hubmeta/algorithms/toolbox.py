"""The DEAP toolbox of one island: how individuals are made, varied and evaluated."""

import math
from collections.abc import Iterable, Sequence
from numbers import Real

import numpy as np
from deap import base
from numpy.random import Generator

from hubmeta.algorithms.evaluator import Evaluator
from hubmeta.algorithms.pool import ActiveOperator, OperatorPool, PendingChoice
from hubmeta.core.design import Design
from hubmeta.core.problem import Problem
from hubmeta.operators.builtin.selectors import fixed_weights
from hubmeta.operators.configuration import Entry, pool_of, selector_among
from hubmeta.operators.individual import Individual
from hubmeta.operators.operator import KINDS, SELECTED_KINDS, Operator, Outcome
from hubmeta.support.arrays import Ints
from hubmeta.support.clock import now
from hubmeta.support.deadline import seconds_left
from hubmeta.support.errors import InputError

_OWN_COLUMNS = "island", "algorithm", "iteration", "seconds", "evaluations", "best"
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
        self.pools = {
            kind: OperatorPool(kind, [e for e in operators if pool_of(e.operator) == kind])
            for kind in KINDS
            if kind not in ("move", "stopping", "selector")
        }
        self.evaluator = Evaluator(problem, self.pools["neighbourhood"].members, rng)
        self.best = self.evaluator.best
        self.deadline = math.inf
        self.target = -math.inf
        self.seeds: list[Design] = []
        self.logged: dict[str, float | str] = {}
        self._timed = timed
        self._run_selector = selector_among(operators, adaptive)
        self.prefer_selector(fixed_weights)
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

    def mate(
        self, first: Individual, second: Individual, name: str | None = None
    ) -> tuple[Individual, Individual]:
        """Cross each of the two with the other, and return both.

        Args:
            first: It is edited in place, and its fitness becomes invalid.
            second: The same holds for it.
            name: The crossover to apply. By default the selector chooses one.
        """
        if name is not None or self.pools["crossover"]:
            crossover, selector = self._choose("crossover", name)
            second_parent = _required(second).design
            first_parent = _required(first).design.copy()  # the first crossover edits `first`
            self._edit(crossover, selector, first, second_parent)
            self._edit(crossover, selector, second, first_parent)
        return first, second

    def mutate(
        self, individual: Individual, sample: int = 1, name: str | None = None
    ) -> tuple[Individual]:
        """Apply one move or mutation, and return the individual in a tuple, as DEAP does.

        Args:
            individual: It is edited in place, and its fitness becomes invalid.
            sample: How many proposals a move makes, if it can price them. It applies the best.
            name: The move or mutation to apply. By default the selector chooses one.
        """
        if name is not None or self.pools["mutation"]:
            mutation, selector = self._choose("mutation", name)
            proposals = sample if mutation.operator.is_batched else None
            self._edit(mutation, selector, individual, sample=proposals)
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
            name: The destroy operator to apply. By default the selector chooses one.
        """
        before = _required(individual).design.hubs.tolist()
        self._edit(*self._choose("destroy", name), individual, repairs=False)
        left = individual.design.hubs.tolist()
        return np.array([hub for hub in before if hub not in left], np.int64)

    def rebuild(self, individual: Individual, removed: Ints, name: str | None = None) -> None:
        """Build a design up again after `destroy`, and repair it.

        Args:
            individual: It is edited in place, and its fitness becomes invalid.
            removed: The hubs that `destroy` returned.
            name: The rebuild operator to apply. By default the selector chooses one.
        """
        self._edit(*self._choose("rebuild", name), individual, removed)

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
        names = self.pools[kind].names
        return dict(zip(names, names.weights, strict=True))

    def prefer_selector(self, selector: Operator, **values: object) -> None:
        """Let a selector choose the operators from now on, unless the run has turned one on.

        Args:
            selector: An operator of the kind "selector". Each kind of operator gets an instance.
            **values: Its parameters, where they are not the defaults.
        """
        entry = self._run_selector or Entry(selector, 1.0, selector.defaults | values)
        for kind in SELECTED_KINDS:
            pool = self.pools[kind]
            if pool.selector is None or self._run_selector is None:
                pool.selector = ActiveOperator(entry)

    def log(self, **figures: float | str) -> None:
        """Record figures of this iteration. Each is a column of the result's `statistics`.

        Args:
            **figures: Numbers or texts. `current`, `diversity` and `temperature` take the place of
                what the algorithm's `observe` gives.
        """
        for name, figure in figures.items():
            if name in _OWN_COLUMNS:
                raise InputError(f"log: the statistics have a column {name}; choose another name")
            if not isinstance(figure, Real | np.bool_ | str):
                raise InputError(f"log: {name} must be a number or a text, not {figure!r}")
            self.logged[name] = str(figure) if isinstance(figure, str) else float(figure)

    def should_pause(self) -> bool:
        """Whether the target is reached or the time is up, so that a long step should return."""
        return self.best.cost <= self.target or now() >= self.deadline or not seconds_left()

    # For the island

    def require(self, kinds: Iterable[str]) -> None:
        for kind in kinds:
            if not self.pools[kind]:
                raise InputError(f"no {kind} operator is left that applies to {self.problem.name}")

    def end_iteration(self, outcome: Outcome) -> None:
        """Tell the selections and acceptance rules how it went, and adapt the penalty."""
        while self._advisers:
            adviser, _ = self._advisers.popitem()
            adviser.tell(outcome)
        self.evaluator.penalty.adapt()

    def _draw(self, kind: str) -> ActiveOperator:
        pool = self.pools[kind]
        if not pool.members:
            self.require([kind])
        return pool.choose(self.rng)

    def _choose(self, kind: str, name: str | None) -> tuple[ActiveOperator, ActiveOperator | None]:
        """An operator, and the selector if that has chosen it."""
        pool = self.pools[kind]
        return (self._draw(kind), pool.selector) if name is None else (pool.named(name), None)

    def _edit(
        self,
        applied: ActiveOperator,
        selector: ActiveOperator | None,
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
        if selector and selector.feedback:
            choice = PendingChoice(selector, applied.operator.name, now() - start, self._timed)
            individual.applied_operators += (choice,)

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
