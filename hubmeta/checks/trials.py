"""One trial of each kind of operator. A trial returns its outcome, or raises `Failed`."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.core.precision import AGREEMENT, lowered
from hubmeta.core.problem import Problem
from hubmeta.operators.individual import Individual
from hubmeta.operators.operator import BatchedMove, Names, Outcome, Progress, SelectorOutcome

Call = Callable[..., Any]
_PROPOSALS = 6
_STEPS = 5
_CHOICES = 12


class Failed(Exception):
    """With the kind of fault, and what was seen."""


def random_design(problem: Problem, rng: Generator) -> Design:
    count = rng.integers(max(1, problem.min_hubs), min(problem.max_hubs, problem.min_hubs + 4) + 1)
    design = problem.design(rng.permutation(problem.candidates.copy())[:count])
    design.repair(rng)
    design.score(problem.penalty)  # fills its caches, which in a search an operator finds full
    return design


def genes(design: Design) -> bytes:
    own = (np.asarray(values).tobytes() for values in design.own_decisions().values())
    paths = design.genes().paths if design.problem.model_traits.decides_paths else None
    routed = (array.tobytes() for array in paths or ())
    return design.matrix.tobytes() + b"".join([*own, *routed])


@contextmanager
def unchanged(what: str, *designs: Design) -> Iterator[None]:
    before = list(map(genes, designs))
    yield
    if list(map(genes, designs)) != before:
        raise Failed("changed parent", f"it changed {what}")


def sound(design: Design, problem: Problem, rng: Generator) -> bytes:
    """Repair `design` as the search would, and hold what it says of itself against the audit."""
    if fault := design.structural_fault():
        raise Failed("broken design", fault)
    try:
        design.repair(rng)
        audit = problem.audit(design.plan())
        fresh = problem.empty()
        fresh.adopt(design.plan())
        cost = design.cost
        violation = design.violation
    except Exception as error:
        raise Failed("broken design", f"its design cannot be repaired: {error!r}") from None
    if audit.broken and not violation:
        raise Failed("broken design", f"after repair, {audit.broken[0]}")
    true = fresh.cost if audit.broken else audit.objective
    if not math.isclose(cost, true, rel_tol=AGREEMENT, abs_tol=AGREEMENT):
        raise Failed(
            "broken design", f"its design claims to cost {cost:.10g}, and costs {true:.10g}"
        )
    return genes(design)


def construction(call: Call, problem: Problem, rng: Generator) -> object:
    if not isinstance(design := call(problem, rng), Design):
        raise Failed("broken design", f"a construction must return a design, not {design!r}")
    return sound(design, problem, rng)


def edit(call: Call, problem: Problem, rng: Generator, *others: Design) -> object:
    parent = random_design(problem, rng)
    if isinstance(call, BatchedMove) and hasattr(call.move, "evaluate"):
        _compare_deltas(call.move, parent, rng)
    with unchanged("a parent, which it may only read", parent, *others):
        child = parent.copy()
        returned = call(child, *others, rng)
    if isinstance(returned, Design) and returned is not child:
        raise Failed(
            "broken design", "it must edit the design that it is given, not return another"
        )
    return sound(child, problem, rng)


def crossover(call: Call, problem: Problem, rng: Generator) -> object:
    return edit(call, problem, rng, random_design(problem, rng))


def repair(call: Call, problem: Problem, rng: Generator) -> object:
    """It comes before the model's repair, so it may meet a hub too many or too few, or none."""
    design = random_design(problem, rng)
    count = rng.integers(len(design.hubs) + 2)
    design.set_hubs(rng.permutation(problem.candidates.copy())[:count])
    call(design, rng)
    return sound(design, problem, rng)


def rebuild(call: Call, problem: Problem, rng: Generator) -> object:
    design = random_design(problem, rng)
    removed = rng.permutation(design.hubs)[: rng.integers(len(design.hubs) + 1)]
    for hub in removed:
        design.close_hub(hub)
    call(design, removed, rng)
    return sound(design, problem, rng)


def neighbourhood(call: Call, problem: Problem, rng: Generator) -> object:
    """It is followed for some steps, as many faults show only near a local optimum."""
    design = random_design(problem, rng)
    for _ in range(_STEPS):
        before = genes(design)
        score = design.score()
        improved = _yes_or_no(call(design, rng))
        after = sound(design, problem, rng)
        if not improved:
            if after != before:
                raise Failed("wrong result", "it changed the design, and returned False")
            break
        # One that prices the cost alone is right, though a limit or a variant may undo its gain.
        plain = not (design.violation or "partial_deltas" in problem.features)
        if plain and design.score() > lowered(score, -AGREEMENT):
            change = f"from {score:.10g} to {design.score():.10g}"
            raise Failed("wrong result", f"it returned True, and the score went {change}")
        if after == before:
            raise Failed("wrong result", "it returned True, and changed nothing")
    return genes(design)


def selection(call: Call, problem: Problem, rng: Generator) -> object:
    designs = [random_design(problem, rng) for _ in range(6)]
    population = [Individual(design) for design in designs]
    for individual in population:
        individual.fitness.values = (individual.score,)
    with unchanged("a member of the population", *designs):
        chosen = call(list(population), 4, rng)
    places = {id(individual): place for place, individual in enumerate(population)}
    if not isinstance(chosen, list | tuple) or [id(i) in places for i in chosen] != [True] * 4:
        raise Failed("wrong result", "a selection must return `count` members of the population")
    return [places[id(individual)] for individual in chosen]


def acceptance(call: Call, problem: Problem, rng: Generator) -> object:
    steps = [(100.0, 100.0 + change, heat) for change in (-1, 0, 1, 3) for heat in (0.0, 2.0)]
    return [_yes_or_no(call(*step, rng)) for step in steps]


def stopping(call: Call, problem: Problem, rng: Generator) -> object:
    stages = Progress(0.0, 0, None, None, None, 0), Progress(2.0, 50, 110.0, 100.0, 0.5, 10)
    return [_yes_or_no(call(stage)) for stage in stages]


def selector(call: Call, problem: Problem, rng: Generator) -> object:
    names = Names.of("mutation", {"swap_hub": 4.0, "shift_hubs": 2.0, "open_hub": 1.0})
    chosen = []
    for step in range(_CHOICES):
        name = call(names, rng)
        if not isinstance(name, str) or name not in names:
            raise Failed("wrong result", f"a selector must return one of its names, not {name!r}")
        chosen.append(name)
        outcome = Outcome(-1.0, True, False) if step % 3 else Outcome(2.0, False, False)
        if feedback := getattr(call, "feedback", None):
            feedback(SelectorOutcome.of(outcome, name, 1.0))
    return chosen


def _yes_or_no(answer: object) -> bool:
    if not isinstance(answer, bool | np.bool_):
        raise Failed("wrong result", f"it must return True or False, not {answer!r}")
    return bool(answer)


def _compare_deltas(move: Any, design: Design, rng: Generator) -> None:
    """An infinite delta says that the move is not worth making, and needs no check."""
    with unchanged("the design while it proposed or evaluated moves", design):
        moves = move.propose(design, rng, _PROPOSALS)
        changes = move.evaluate(design, moves) if len(moves) else None
    if changes is None:
        return
    if np.shape(changes) != (len(moves),):
        raise Failed("wrong delta", f"it gave {np.size(changes)} deltas for {len(moves)} moves")
    for one, claimed in zip(moves, changes, strict=True):
        child = design.copy()
        move.apply(child, one)
        true = child.cost - design.cost
        if claimed != np.inf and not abs(claimed - true) <= AGREEMENT * (1 + abs(design.cost)):
            raise Failed(
                "wrong delta", f"the move {one} changes the cost by {true:.10g}, not {claimed:.10g}"
            )


TRIALS: dict[str, Callable[[Call, Problem, Generator], object]] = {
    "move": edit,
    "mutation": edit,
    "destroy": edit,
    **{
        trial.__name__: trial
        for trial in (
            construction,
            crossover,
            rebuild,
            repair,
            neighbourhood,
            selection,
            acceptance,
            stopping,
            selector,
        )
    },
}
