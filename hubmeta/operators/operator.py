"""The `operator` decorator, and what each kind of operator is given and must do."""

import hashlib
import importlib
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from hubmeta.core.instance import FEATURES
from hubmeta.core.problem import Problem
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.parameters import Float, Parameter, checked

KINDS = {
    "construction": ("problem", "rng"),
    "move": ("design", "rng"),
    "mutation": ("design", "rng"),
    "crossover": ("child", "other", "rng"),
    "repair": ("design", "rng"),
    "selection": ("population", "count", "rng"),
    "acceptance": ("current", "candidate", "temperature", "rng"),
    "stopping": ("progress",),
}
"""Each kind's arguments. Declared parameters follow them, by name."""


class Progress(NamedTuple):
    """The state of a run, for stopping rules and progress displays."""

    seconds: float
    iterations: int
    cost: float | None
    lower_bound: float | None
    seconds_to_best: float | None
    iterations_to_best: int


@dataclass(frozen=True, eq=False)
class Operator:
    """A function, or a move class, with what the decorator declared about it."""

    function: Callable[..., Any]
    kind: str
    name: str
    parameters: Mapping[str, Parameter]
    models: tuple[str, ...]
    needs: tuple[str, ...]
    weight: float

    def __call__(self, *arguments: Any, **values: Any) -> Any:
        """Call it by hand, with its parameters at their defaults unless they are given."""
        return self.bind(self.defaults | values)(*arguments)

    @property
    def defaults(self) -> dict[str, Any]:
        return {name: parameter.default for name, parameter in self.parameters.items()}

    @property
    def is_batched(self) -> bool:
        """Whether it is a move class, with `propose`, `apply` and perhaps `evaluate`."""
        return inspect.isclass(self.function)

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    def bind(self, values: Mapping[str, Any]) -> Callable[..., Any]:
        """A callable that takes only the arguments of its kind."""
        if self.is_batched:
            return BatchedMove(self.function(**values))
        return partial(self.function, **values)

    def fingerprint(self) -> str:
        """A digest of its declaration and source, which tells when stored runs are stale."""
        try:
            source = inspect.getsource(
                inspect.unwrap(getattr(self.function, "py_func", self.function))
            )
        except (OSError, TypeError):
            source = ""
        declared = self.name, self.kind, self.defaults, self.models, self.needs, self.weight
        plugin = getattr(sys.modules.get(self.function.__module__), "__source_digest__", "")
        return hashlib.sha256(repr((declared, plugin or source)).encode()).hexdigest()[:12]

    def applies_to(self, problem: Problem) -> bool:
        named = not self.models or problem.name in self.models
        return named and problem.features.issuperset(self.needs)

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name}>"

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Built-in operators travel to workers by name, and all others as their code."""
        home, name = self.function.__module__, self.function.__name__
        if str(home).startswith("hubmeta.") and getattr(sys.modules[home], name, None) is self:
            return _built_in, (home, name)
        return super().__reduce_ex__(protocol)


def _built_in(module: str, name: str) -> Operator:
    return getattr(importlib.import_module(module), name)


class BatchedMove:
    """Calls a move class like a mutation: it applies the best of `sample` proposed moves."""

    def __init__(self, move: Any) -> None:
        self.move = move

    def __call__(self, design: Any, rng: Any, sample: int = 1) -> None:
        priced = sample > 1 and hasattr(self.move, "evaluate")
        moves = self.move.propose(design, rng, sample if priced else 1)
        if len(moves):
            changes = self.move.evaluate(design, moves) if priced else None
            best = 0 if changes is None else min(range(len(moves)), key=changes.__getitem__)
            self.move.apply(design, moves[best])


def operator(
    kind: str,
    /,
    *,
    name: str | None = None,
    models: str | Iterable[str] = (),
    needs: str | Iterable[str] = (),
    weight: float = 1.0,
    **parameters: Parameter,
) -> Callable[[Callable[..., Any]], Operator]:
    """Declare a function as an operator of this `kind`; docs/operators.md lists the kinds.

    It is used on the `models` named (by default all) that have the features it `needs`, and is
    drawn in proportion to its `weight`. Every other keyword declares one of its parameters.
    """
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"@operator: {unknown('kind', kind, KINDS)}")

    def declare(function: Callable[..., Any]) -> Operator:
        title = name or function.__name__
        if not (title.isidentifier() and title.isascii()):
            raise InputError(f"an operator's name must be an ASCII identifier, not {title!r}")
        for feature in set(_tuple(needs)) - set(FEATURES):
            raise InputError(f"{title}: {unknown('feature', feature, FEATURES)}")
        for key, parameter in parameters.items():
            if not isinstance(parameter, Parameter) or parameter.default is None:
                raise InputError(
                    f"{title}: declare {key} as an Int, Float or Choice with a default"
                )
        _check_signature(function, kind, title, parameters)
        chance = checked(f"{title}: weight", Float(0), weight)
        return Operator(function, kind, title, parameters, _tuple(models), _tuple(needs), chance)

    return declare


def _tuple(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _check_signature(function: Any, kind: str, name: str, parameters: Mapping[str, Any]) -> None:
    arguments = KINDS[kind]
    if inspect.isclass(function):
        if kind != "move" or not (hasattr(function, "propose") and hasattr(function, "apply")):
            raise InputError(f"{name}: only a move may be a class, with propose and apply methods")
        arguments = ()
    try:
        inspect.signature(function).bind(*arguments, **parameters)
    except TypeError:
        expected = ", ".join([*arguments, *parameters])
        raise InputError(f"{name}: this {kind} must take ({expected})") from None
