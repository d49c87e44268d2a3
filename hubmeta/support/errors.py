"""The errors that hubmeta raises on purpose."""

import difflib
import traceback
from collections.abc import Iterable
from typing import Any


class HubmetaError(Exception):
    """If a run was under way, `result` holds the best design that it had found."""

    result: Any = None  # a `Result`, which this layer does not know


class InputError(HubmetaError, ValueError):
    """A file, option or parameter is wrong. The message is one line: where, and why."""


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not a known `what`, and suggest the nearest that is."""
    choices = sorted(known)
    if close := difflib.get_close_matches(str(name), choices, n=1):
        return f"unknown {what} {name!r}; did you mean {close[0]!r}?"
    return f"unknown {what} {name!r}; known: {', '.join(choices) or 'none'}"


def own_traceback(error: Exception) -> str:
    """The traceback of a plug-in's error, from the first frame that is not hubmeta's."""
    frames = error.__traceback__
    while (
        frames
        and frames.tb_next
        and frames.tb_frame.f_globals.get("__name__", "").startswith("hubmeta.")
    ):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()


class OperatorError(HubmetaError, RuntimeError):
    """An operator raised. `details` is its own traceback."""

    def __init__(self, operator: str, details: str) -> None:
        super().__init__(operator, details)
        self.operator, self.details = operator, details

    def __str__(self) -> str:
        return f"the operator {self.operator} failed:\n{self.details}"


class SolverError(HubmetaError, RuntimeError):
    """HiGHS refused a model, or ended without an answer. Nothing follows from such a model."""


class BoundWarning(UserWarning):
    """A design has contradicted a bound, and the bound is withdrawn."""


class OutOfTime(BaseException):
    """Leaves work that has no result yet. It is no `Exception`, so that plug-ins pass it on."""
