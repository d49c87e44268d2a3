"""The decorators `cost` and `limit`, and what each kind of term may ask for."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from hubmeta.support.errors import InputError, unknown
from hubmeta.support.parameters import Choice, Float, Int, Parameter
from hubmeta.support.source import code_text

TermFunction = Callable[..., Any]

TERM_KINDS = {
    "hub": ("hub", "load", "throughput"),
    "link": ("origin", "destination", "flow", "distance"),
    "spoke": ("node", "hub", "outflow", "inflow", "distance", "return_distance"),
    "trip": ("origin", "destination", "flow", "distance", "time"),
}
"""What a term of each kind may ask for. The order is that of the rows of a batch."""

NODE_ARGUMENTS = "hub", "node", "origin", "destination"
"""The arguments that are nodes, by position. All others are floats."""

COLUMN_OWNER = {"hub": "hub", "spoke": "node"}
"""The kinds that may ask for a column of the nodes table, and whose row they get."""

AMOUNTS = {
    "hub": ("load", "throughput"),
    "link": ("flow",),
    "spoke": (),
    "trip": ("distance", "time"),
}
"""The arguments that depend on the rest of the design. `convex` and `floor` speak of these."""

RESERVED_NAMES = frozenset({
    "against", "algorithm", "bound", "checkpoint", "column", "data", "decimal", "encoding",
    "fail_hubs", "file", "iterations", "jobs", "on_best", "on_iteration", "operators", "output",
    "params", "plugins", "points", "problem", "progress", "regret", "result", "scenarios",
    "scheduler", "seed", "sheet", "source", "start", "target", "time_limit", "today", "vary",
})  # fmt: skip
"""These are arguments of `solve` and the other commands, so they would never reach a term."""

TERMS: dict[str, "Term"] = {}
"""The latest term of each name, for command lines, problem files and stored results."""


@dataclass(frozen=True, eq=False, repr=False)
class Term:
    """A function, with what `cost` or `limit` has declared about it."""

    function: TermFunction
    kind: str
    name: str
    parameters: Mapping[str, Parameter]
    is_limit: bool = False
    replaces: bool = False
    convex: bool = False
    floor: float | TermFunction | None = None

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        """Call the plain function by hand."""
        return self.function(*arguments, **named)

    @property
    def is_built_in(self) -> bool:
        return str(self.function.__module__).startswith("hubmeta.")

    @property
    def asked(self) -> dict[str, inspect.Parameter]:
        """The function's arguments by name, in their order."""
        return dict(inspect.signature(self.function).parameters)

    @property
    def column_names(self) -> list[str]:
        """The arguments that can only be columns of the nodes table."""
        known = *TERM_KINDS[self.kind], *self.parameters
        required = (name for name, asked in self.asked.items() if asked.default is asked.empty)
        return [name for name in required if name not in known]

    @property
    def optional_names(self) -> list[str]:
        """The arguments that are columns if the nodes table has them, and else their defaults."""
        known = *TERM_KINDS[self.kind], *self.parameters, *self.column_names
        return [name for name in self.asked if name not in known]

    @property
    def floor_term(self) -> "Term | None":
        """The `floor` as a term of its own, if it is a function."""
        if not callable(self.floor):
            return None
        return Term(self.floor, self.kind, f"{self.name}'s floor", self.parameters, convex=True)

    def fingerprint(self) -> str:
        """Its code and its declaration, as text that is the same in every process."""
        floor = code_text(getattr(self.floor, "__code__", self.floor))
        defaults = {name: parameter.default for name, parameter in self.parameters.items()}
        declared = self.kind, self.is_limit, self.replaces, self.convex, floor, defaults
        return repr((code_text(self.function.__code__), list(self.asked), declared))

    def register(self) -> None:
        if not self.is_built_in:
            TERMS[self.name] = self

    def __repr__(self) -> str:
        return f"<{self.kind} {'limit' if self.is_limit else 'cost'} {self.name}>"


def cost(
    kind: str,
    /,
    *,
    name: str | None = None,
    replaces: bool = False,
    convex: bool = False,
    floor: float | TermFunction | None = None,
    **parameters: Parameter,
) -> Callable[[TermFunction], Term]:
    """Declare a function as a part of the objective. Give it to `solve` as `costs=[function]`.

    The function is summed over all that is of its kind. It names the arguments that it wants.

    Args:
        kind: "hub", "link", "spoke" or "trip". docs/cost-terms.md lists the arguments of each.
        name: By default the function's own.
        replaces: Whether it takes the place of the model's own cost of that kind.
        convex: Whether it is convex in the load and throughput of a hub, in the flow of a link, or
            in the distance and time of a trip. That gives a lower bound.
        floor: A number that it is never below, or a function that it is never below and that is
            linear in those arguments. That gives a lower bound too.
        **parameters: Each an `Int`, `Float` or `Choice`. They become options of the model.
    """
    _require_kind(kind, "cost")
    is_number = isinstance(floor, Real) and math.isfinite(floor)
    if not (floor is None or is_number or callable(floor)):
        raise InputError(f"@cost: floor must be a finite number or a function, not {floor!r}")
    for flag, value in (("replaces", replaces), ("convex", convex)):
        if not isinstance(value, bool):
            raise InputError(f"@cost: {flag} must be True or False, not {value!r}")

    def declare(function: TermFunction) -> Term:
        plain = _plain(function)
        term = Term(
            plain,
            kind,
            _name_of(plain, kind, name),
            parameters,
            replaces=replaces,
            convex=convex,
            floor=_plain(floor) if callable(floor) else floor,
        )
        return _accepted(term)

    return declare


def limit(
    kind: str, /, *, name: str | None = None, **parameters: Parameter
) -> Callable[[TermFunction], Term]:
    """Declare a function as a limit. Give it to `solve` as `limits=[function]`.

    The function returns how far the limit is broken: 0 or less where it is kept.

    Args:
        kind: "hub", "link", "spoke" or "trip", as for `cost`.
        name: By default the function's own.
        **parameters: Each an `Int`, `Float` or `Choice`. They become options of the model.
    """
    _require_kind(kind, "limit")

    def declare(function: TermFunction) -> Term:
        plain = _plain(function)
        return _accepted(Term(plain, kind, _name_of(plain, kind, name), parameters, is_limit=True))

    return declare


def _require_kind(kind: object, decorator: str) -> None:
    if callable(kind):
        raise InputError(f'@{decorator} needs a kind, as in @hubmeta.{decorator}("hub")')
    if not isinstance(kind, str) or kind not in TERM_KINDS:
        raise InputError(f"@{decorator}: {unknown('kind', kind, TERM_KINDS)}")


def _plain(function: object) -> TermFunction:
    """The Python function itself, also of a term or of what Numba has compiled."""
    if isinstance(function, Term):
        return function.function
    plain = getattr(function, "py_func", function)
    if not inspect.isfunction(plain):
        raise InputError(f"a term must be a function, not {function!r}")
    return plain


def _name_of(function: TermFunction, kind: str, given: str | None) -> str:
    own = f"{kind}_term" if function.__name__ == "<lambda>" else function.__name__
    name = given or own
    if not (isinstance(name, str) and name.isidentifier()):
        raise InputError(f"a term's name must be an identifier, not {name!r}")
    return name


def _accepted(term: Term) -> Term:
    """Check the declaration, and register the term."""
    functions = [term, term.floor_term] if term.floor_term else [term]
    for each in functions:
        _check_arguments(each)
    for name, parameter in term.parameters.items():
        if not isinstance(parameter, Int | Float | Choice):
            raise InputError(f"{term.name}: declare {name} as an Int, Float or Choice")
        if name in TERM_KINDS[term.kind] or name in RESERVED_NAMES:
            raise InputError(f"{term.name}: hubmeta has its own use for {name}; rename it")
        if not any(name in each.asked for each in functions):
            raise InputError(f"{term.name}: it declares {name}, and does not take it")
    term.register()
    return term


def _check_arguments(term: Term) -> None:
    for asked in term.asked.values():
        if asked.kind not in (asked.POSITIONAL_OR_KEYWORD, asked.KEYWORD_ONLY):
            raise InputError(f"{term.name}: each argument needs a name, and {asked} has none")
    if term.kind not in COLUMN_OWNER and term.column_names:
        known = *TERM_KINDS[term.kind], *term.parameters
        cause = unknown(f"argument of a {term.kind} term", term.column_names[0], known)
        raise InputError(f"{term.name}: {cause}")
