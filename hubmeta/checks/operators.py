"""`check_operator`: every trial on every model that an operator claims, smallest cases first."""

import functools
import os
import pickle
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hubmeta.checks.trials import TRIALS, Failed
from hubmeta.core.problem import Problem
from hubmeta.data.generate import mixed
from hubmeta.models.catalogue import models
from hubmeta.operators.discovery import load_plugins
from hubmeta.operators.operator import Operator
from hubmeta.support.errors import InputError, own_traceback, unknown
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


def check_operator(operators: Operator | Iterable[Operator] | PathLike) -> list[Fault]:
    """The first fault of each operator, or of each one in a plug-in file or folder.

    In a test, write `assert not hubmeta.check_operator(my_operator)`.
    """
    faults = (first_fault(operator) for operator in operators_in(operators))
    return [fault for fault in faults if fault]


def operators_in(source: Any) -> list[Operator]:
    if isinstance(source, str | os.PathLike):
        if not (found := load_plugins(source)):
            raise InputError(f"{source}: it declares no operator; use @hubmeta.operator")
        return found
    found = [source] if callable(source) else list(source)
    for stranger in (op for op in found if not isinstance(op, Operator)):
        raise InputError(f"{stranger!r} is not an operator; decorate it with @hubmeta.operator")
    return found


def first_fault(operator: Operator) -> Fault | None:
    for name in set(operator.models) - models().keys():
        return Fault(operator.name, "no case", unknown("model", name, models()))
    tried = False
    for problem, case, seed in _cases(operator):
        try:
            tried = True
            _try_twice(operator, problem, seed)
        except Failed as failure:
            return Fault(operator.name, *failure.args, case=case, seed=seed)  # type: ignore[misc]
        except Exception as error:
            return Fault(operator.name, "raised", "\n" + own_traceback(error), case, seed)
    return None if tried else Fault(operator.name, "no case", "no model has all that it needs")


def _cases(operator: Operator) -> Iterator[tuple[Problem, str, int]]:
    for nodes in _SIZES:
        for name, model in models().items():
            for sample in range(len(model.samples)):
                for seed in range(_SEEDS):
                    problem = _problem(model, sample, nodes, seed)
                    if problem and operator.applies_to(problem):
                        options = "".join(f", {key}={v!r}" for key, v in problem.given.items())
                        data = f"hubmeta.generate.mixed({nodes}, seed={seed})"
                        yield problem, f"hubmeta.load({data}, {name!r}{options})", seed


@functools.cache
def _problem(model: type[Problem], sample: int, nodes: int, seed: int) -> Problem | None:
    try:
        return model(mixed(nodes, seed=seed), **model.samples[sample])
    except InputError:  # a plug-in's model may need more nodes, or other data
        return None


def _try_twice(operator: Operator, problem: Problem, seed: int) -> None:
    before, outcomes = _global_generators(), []
    for _ in range(2):
        call = operator.bind(operator.defaults)
        outcomes.append(TRIALS[operator.kind](call, problem, np.random.default_rng(seed)))
    if _global_generators() != before:
        raise Failed("outside randomness", "it drew from `random` or `np.random`; use `rng`")
    if outcomes[0] != outcomes[1]:
        raise Failed("outside randomness", "the same `rng` gave two different results")


def _global_generators() -> tuple[Any, bytes]:
    return random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
