"""The `operator` decorator, and what each kind of operator is given and must do."""

import hashlib
import importlib
import inspect
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, SupportsIndex, cast

from numpy.random import Generator

from hubmeta.core.design import Design
from hubmeta.core.instance import FEATURES, Instance
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.parameters import Float, Parameter, Text, checked

KINDS = {
    "construction": ("problem", "rng"),
    "move": ("design", "rng"),
    "mutation": ("design", "rng"),
    "crossover": ("child", "other", "rng"),
    "destroy": ("design", "rng"),
    "rebuild": ("design", "removed", "rng"),
    "repair": ("design", "rng"),
    "neighbourhood": ("design", "rng"),
    "selection": ("population", "count", "rng"),
    "acceptance": ("current", "candidate", "temperature", "rng"),
    "stopping": ("progress",),
    "selector": ("names", "rng"),
}
"""Each kind's arguments. Declared parameters follow them, by name."""
SELECTED_KINDS = "mutation", "crossover", "destroy", "rebuild"
"""A selector chooses among the operators of each of these. Moves count as mutations."""


class Progress(NamedTuple):
    """The state of a run, for stopping rules, callbacks and progress displays.

    Attributes:
        seconds: On the clock of the time limit.
        iterations: Of the busiest island.
        cost: Of the best design; None until there is one.
        lower_bound: None if there is no bound.
        seconds_to_best: When the best design was found.
        iterations_to_best: And after how many iterations.
    """

    seconds: float
    iterations: int
    cost: float | None
    lower_bound: float | None
    seconds_to_best: float | None
    iterations_to_best: int


class Outcome(NamedTuple):
    """How an operator's last call turned out, for its `feedback` method.

    Attributes:
        delta: The change in score, after repair and local search. Below 0 is better.
        improved: Whether that is really below 0.
        new_best: Whether the island has a new best design.
    """

    delta: float
    improved: bool
    new_best: bool


class SelectorOutcome(Outcome):
    """The `Outcome` of an operator that a selector has chosen.

    Attributes:
        operator: Its name.
        effort: The seconds of the call and of the local search after it. A run that counts
            iterations or evaluations has 1 here, so that it stays repeatable.
    """

    operator: str
    effort: float

    @classmethod
    def of(cls, outcome: Outcome, operator: str, effort: float) -> "SelectorOutcome":
        """An `Outcome` with those two added.

        Args:
            outcome: What the operator itself is told.
            operator: Its name.
            effort: What the call took.
        """
        told = cls(*outcome)
        told.operator = operator
        told.effort = effort
        return told


class Names(tuple[str, ...]):
    """The names among which a selector chooses. They are the same at each call.

    Attributes:
        kind: That of their operators, such as "mutation".
        weights: One for each name.
    """

    kind: str
    weights: tuple[float, ...]

    @classmethod
    def of(cls, kind: str, weights: Mapping[str, float]) -> "Names":
        """The names of some operators.

        Args:
            kind: That of the operators.
            weights: By name.
        """
        names = cls(weights)
        names.kind = kind
        names.weights = tuple(weights.values())
        return names


@dataclass(frozen=True, eq=False)
class Operator:
    """A function or a class, with what the decorator declared about it."""

    function: Callable[..., Any]
    kind: str
    name: str
    parameters: Mapping[str, Parameter]
    models: tuple[str, ...]
    needs: tuple[str, ...]
    weight: float
    edits_in_place: bool = False

    def __call__(self, *arguments: Any, **values: Any) -> Any:
        """Call it by hand, with its parameters at their defaults unless they are given."""
        return self.bind(self.defaults | values)(*arguments)

    @property
    def defaults(self) -> dict[str, Any]:
        return {name: parameter.default for name, parameter in self.parameters.items()}

    @property
    def is_batched(self) -> bool:
        """Whether it is a move class, with `propose`, `apply` and perhaps `evaluate`."""
        return inspect.isclass(self.function) and hasattr(self.function, "propose")

    @property
    def is_built_in(self) -> bool:
        return str(self.function.__module__).startswith("hubmeta.")

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    def bind(self, values: Mapping[str, Any]) -> Callable[..., Any]:
        """A callable that takes only the arguments of its kind."""
        if self.is_batched:
            return BatchedMove(self.function(**values))
        if inspect.isclass(self.function):
            return cast(Callable[..., Any], self.function(**values))
        return partial(self.function, **values) if values else self.function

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

    def applies_to(self, problem: Instance) -> bool:
        if not problem.features.issuperset(self.needs):
            return False
        return not self.models or any(name in self.models for name in problem.lineage())

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name}>"

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[object, ...]:
        """Built-in operators travel to workers by name, and all others as their code."""
        home = self.function.__module__
        name = self.function.__name__
        if str(home).startswith("hubmeta.") and getattr(sys.modules[home], name, None) is self:
            return _built_in, (home, name)
        return super().__reduce_ex__(protocol)


def _built_in(module: str, name: str) -> Operator:
    return getattr(importlib.import_module(module), name)


class BatchedMove:
    """Calls a move class like a mutation: it applies the best of `sample` proposed moves."""

    def __init__(self, move: Any) -> None:
        self.move = move
        self.feedback = getattr(move, "feedback", None)

    def __call__(self, design: Design, rng: Generator, sample: int = 1) -> None:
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
    edits_in_place: bool = False,
    **parameters: Parameter,
) -> Callable[[Callable[..., Any]], Operator]:
    """Declare a function or a class as an operator.

    A class gets its parameters in `__init__`, and each island has one instance of it. That is
    called as the function would be, and its `feedback(outcome)`, if it has one, gets an `Outcome`.

    Args:
        kind: Such as "mutation" or "neighbourhood"; docs/operators.md lists the kinds.
        name: By default the function's own.
        models: The models that it is for, with their variants; by default all.
        needs: The features that a problem must have, such as "allocation".
        weight: How often it is drawn. With 0 it is off until a run turns it on.
        edits_in_place: For a neighbourhood that edits only by `try_` methods. It then gets the
            design itself, and not a copy.
        **parameters: Each an `Int`, `Float` or `Choice` with a default.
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
            is_tunable = isinstance(parameter, Parameter) and not isinstance(parameter, Text)
            if not is_tunable or parameter.default is None:
                raise InputError(
                    f"{title}: declare {key} as an Int, Float or Choice with a default"
                )
        _check_signature(function, kind, title, parameters)
        chance = checked(f"{title}: weight", Float(0), weight)
        if edits_in_place and kind != "neighbourhood":
            raise InputError(f"{title}: only a neighbourhood can declare edits_in_place")
        scope = _tuple(models), _tuple(needs)
        return Operator(function, kind, title, parameters, *scope, chance, edits_in_place)

    return declare


def _tuple(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _check_signature(
    function: Callable[..., object], kind: str, name: str, parameters: Mapping[str, Parameter]
) -> None:
    arguments = KINDS[kind]
    if inspect.isclass(function):
        if not hasattr(function, "propose"):
            call = next(
                (vars(c)["__call__"] for c in function.__mro__ if "__call__" in vars(c)), None
            )
            if not (call and _takes(call, ("self", *arguments), {})):
                raise InputError(f"{name}: this class needs __call__(self, {', '.join(arguments)})")
        elif kind != "move" or not hasattr(function, "apply"):
            raise InputError(f"{name}: only a move may have propose, and then it needs apply too")
        arguments = ()
    if not _takes(function, arguments, parameters):
        raise InputError(f"{name}: this {kind} must take ({', '.join([*arguments, *parameters])})")


def _takes(function: Callable[..., object], arguments: Iterable[str], named: Iterable[str]) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **dict.fromkeys(named))
    except TypeError:
        return False
    return True
