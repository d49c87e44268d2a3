"""Declared parameters: one declaration validates a value, lists it and makes it tunable."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any

from hubmeta.support.errors import InputError, unknown


class Parameter:
    """A set of allowed values, with a default. Calling `check` returns the value or raises."""

    default: Any
    when: Mapping[str, Any] | None

    def check(self, value: Any) -> Any:
        raise NotImplementedError

    def _refuse(self, value: Any) -> InputError:
        return InputError(f"must be {self}, not {value!r}")


@dataclass(frozen=True)
class _Range(Parameter):
    low: float
    high: float = math.inf
    _: KW_ONLY
    default: Any = None
    log: bool = False
    when: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if self.default is not None:
            self.check(self.default)

    def _span(self) -> str:
        if self.high == math.inf:
            return f"of at least {self.low:g}"
        return f"from {self.low:g} to {self.high:g}"

    def _inside(self, value: Any, kind: type) -> Any:
        if isinstance(value, bool) or not isinstance(value, kind):
            raise self._refuse(value)
        if not (self.low <= value <= self.high and value < 1e300):  # type: ignore[operator]
            raise self._refuse(value)
        return value


class Int(_Range):
    """A whole number from `low` to `high`. `log` tunes it on a log scale.

    `when={"other": value}` says that it only matters while another parameter has that value.
    """

    def check(self, value: Any) -> int:
        return int(self._inside(value, Integral))

    def __str__(self) -> str:
        return f"a whole number {self._span()}"


class Float(_Range):
    """A number from `low` to `high`. `log` and `when` are as for `Int`."""

    def check(self, value: Any) -> float:
        return float(self._inside(value, Real))

    def __str__(self) -> str:
        return f"a number {self._span()}"


@dataclass(frozen=True)
class Choice(Parameter):
    """One of `options`. `when` is as for `Int`."""

    options: Sequence[Any]
    _: KW_ONLY
    default: Any = None
    when: Mapping[str, Any] | None = None

    def check(self, value: Any) -> Any:
        if not any(isinstance(value, type(option)) and value == option for option in self.options):
            raise self._refuse(value)
        return value

    def __str__(self) -> str:
        return " or ".join(str(o).lower() if isinstance(o, bool) else str(o) for o in self.options)


@dataclass(frozen=True, kw_only=True)
class Text(Parameter):
    """Any text, as an option of a model. `when` is as for `Int`."""

    default: str | None = None
    when: Mapping[str, Any] | None = None

    def check(self, value: Any) -> str:
        if not isinstance(value, str):
            raise self._refuse(value)
        return value

    def __str__(self) -> str:
        return "text"


def flag(default: bool = False) -> Choice:
    """True or false."""
    return Choice((False, True), default=default)


def checked(name: str, parameter: Parameter, value: Any) -> Any:
    """`value` as `parameter` allows it; the error names it `name`."""
    try:
        return parameter.check(value)
    except InputError as error:
        raise InputError(f"{name} {error}") from None


def resolve(
    declared: Mapping[str, Parameter], given: Mapping[str, Any], owner: str
) -> dict[str, Any]:
    """The declared defaults with the `given` values checked and laid over them."""
    values = {name: parameter.default for name, parameter in declared.items()}
    for name, value in given.items():
        if name not in declared:
            raise InputError(f"{owner}: {unknown('parameter', name, declared)}")
        values[name] = checked(f"{owner}: {name}", declared[name], value)
    return values
