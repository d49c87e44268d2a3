"""`check_operator`: every trial on every model that an operator claims, smallest cases first."""

import functools
import os
import pickle
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from hubmeta.checks.algorithms import run_briefly
from hubmeta.checks.trials import TRIALS, Failed
from hubmeta.core.design import Design
from hubmeta.core.problem import Problem
from hubmeta.data.generate import mixed
from hubmeta.models.catalogue import models
from hubmeta.operators.operator import Operator, Outcome
from hubmeta.run.plugins import Plugin, gather
from hubmeta.support.deap_random import drawing_from
from hubmeta.support.errors import InputError, OperatorError, own_traceback, unknown
from hubmeta.support.files import PathLike

_SIZES = (4, 5, 6, 8, 12, 20)
_SEEDS = 4


@dataclass(frozen=True, repr=False)
class Fault:
    """`case` is Python that loads the smallest case that shows it; `seed` is that of `rng`."""

    operator: str
    kind: str
    details: str
    case: str = ""
    seed: int = 0

    def __repr__(self) -> str:
        where = f"\n  seed {self.seed}, on {self.case}" if self.case else ""
        return f"{self.operator}: {self.kind}: {self.details}{where}"


def check_operator(operators: Plugin | Iterable[Plugin] | PathLike) -> list[Fault]:
    """The first fault of each operator and algorithm. In a test, assert that there is none.

    Args:
        operators: One, several, or the path of a plug-in file or folder.
    """
    return [fault for fault in map(first_fault, operators_in(operators)) if fault]


def operators_in(source: Plugin | Iterable[Plugin] | PathLike) -> tuple[Plugin, ...]:
    if not isinstance(source, str | os.PathLike):
        return gather(source)
    if not (found := gather((), source)):
        raise InputError(f"{source}: it declares no operator or algorithm; use @hubmeta.operator")
    return found


def first_fault(operator: Plugin) -> Fault | None:
    for name in set(getattr(operator, "models", ())) - models().keys():
        return Fault(operator.name, "no case", unknown("model", name, models()))
    tried = False
    for problem, case, seed in _cases(operator):
        try:
            tried = True
            _try_twice(operator, problem, seed)
        except Failed as failure:
            return Fault(operator.name, *failure.args, case=case, seed=seed)  # type: ignore[misc]
        except OperatorError as error:
            return Fault(operator.name, "raised", "\n" + error.details, case, seed)
        except Exception as error:
            return Fault(operator.name, "raised", "\n" + own_traceback(error), case, seed)
    return None if tried else Fault(operator.name, "no case", "no model has all that it needs")


def _cases(operator: Plugin) -> Iterator[tuple[Problem, str, int]]:
    is_operator = isinstance(operator, Operator)
    for nodes in _SIZES if is_operator else _SIZES[::3]:
        for name, model in models().items():
            for sample in range(len(model.samples)):
                for seed in range(_SEEDS if is_operator else 1):
                    problem = _problem(model, sample, nodes, seed)
                    if problem and "partial_deltas" in getattr(operator, "needs", ()):
                        problem = _problem(_with_a_limit(model), sample, nodes, seed)
                    if problem and "term_deltas" in getattr(operator, "needs", ()):
                        problem = _with_a_term(problem)
                    if problem and (
                        not isinstance(operator, Operator) or operator.applies_to(problem)
                    ):
                        given = problem.stored_options()
                        options = "".join(f", {key}={v!r}" for key, v in given.items())
                        data = f"hubmeta.generate.mixed({nodes}, seed={seed})"
                        yield problem, f"hubmeta.load({data}, {name!r}{options})", seed


@functools.cache
def _problem(model: type[Problem], sample: int, nodes: int, seed: int) -> Problem | None:
    try:
        return model(mixed(nodes, seed=seed), **model.samples[sample])
    except InputError:  # a plug-in's model may need more nodes, or other data
        return None


@functools.cache
def _with_a_limit(model: type[Problem]) -> type[Problem]:
    """A variant, which is where the kernels price only part of a move."""

    def extra_violation(self: Problem, design: Design) -> float:
        return float(0 in design.hubs)

    members = {"extra_violation": extra_violation, "samples": model.samples}
    return type(f"Limited{model.__name__}", (model,), members)


def _with_a_term(problem: Problem) -> Problem | None:
    """The same problem with whole vehicles, if its model has them."""
    vehicles = {"vehicle_capacity": 50.0, "vehicle_cost": 50.0}
    try:
        return type(problem)(problem.given_data, **problem.given | vehicles)
    except InputError:
        return None


def _try_twice(operator: Plugin, problem: Problem, seed: int) -> None:
    before = _global_generators()
    outcomes = []
    for _ in range(2):
        with drawing_from(random.Random(seed)):
            outcomes.append(_outcome(operator, problem, seed))
    if _global_generators() != before:
        raise Failed("outside randomness", "it drew from `random` or `np.random`; use `rng`")
    if outcomes[0] != outcomes[1]:
        raise Failed("outside randomness", "the same `rng` gave two different results")


def _outcome(operator: Plugin, problem: Problem, seed: int) -> object:
    if not isinstance(operator, Operator):
        return run_briefly(operator, problem, seed)
    call = operator.bind(operator.defaults)
    outcome = TRIALS[operator.kind](call, problem, np.random.default_rng(seed))
    feedback = getattr(call, "feedback", None)
    if feedback and operator.kind != "selector":  # whose trial has told it its outcomes
        feedback(Outcome(-1.0, True, False))
    return outcome


def _global_generators() -> tuple[object, bytes]:
    return random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
