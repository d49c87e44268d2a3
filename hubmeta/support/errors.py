"""The errors that hubmeta raises on purpose."""

import difflib
import os
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"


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
    """The traceback of a plug-in's error, without hubmeta's own frames if it has others."""
    report = traceback.TracebackException.from_exception(error)
    own = [frame for frame in report.stack if not frame.filename.startswith(_PACKAGE)]
    report.stack = traceback.StackSummary.from_list(own or report.stack)
    return "".join(report.format()).rstrip()


class OperatorError(HubmetaError, RuntimeError):
    """A plug-in raised, returned the wrong thing or broke a design.

    Attributes:
        operator: Its name.
        details: Its own traceback, or its file and line with the cause.
        result: The `Result` with the best design so far.
    """

    def __init__(self, operator: str, details: str, what: str = "operator") -> None:
        super().__init__(operator, details, what)
        self.operator, self.details, self.what = operator, details, what

    def __str__(self) -> str:
        return f"the {self.what} {self.operator} failed:\n{self.details}"


class SolverError(HubmetaError, RuntimeError):
    """HiGHS refused a model, or ended without an answer. Nothing follows from such a model."""


class BoundWarning(UserWarning):
    """A design has contradicted a bound, and the bound is withdrawn."""


class OutOfTime(BaseException):
    """Leaves work that has no result yet. It is no `Exception`, so that plug-ins pass it on."""
