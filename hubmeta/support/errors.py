"""The errors that hubmeta raises on purpose."""

import difflib
import functools
import os
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"


class HubmetaError(Exception):
    """An error that ends a command.

    Attributes:
        result: If a run was under way, the `Result` with the best design that it had found.
        partial: From `front` and `sweep`, what they would have returned for the work so far.
    """

    result: Any = None  # this layer does not know their classes
    partial: Any = None


class InputError(HubmetaError, ValueError):
    """A file, option or parameter is wrong. The message is one line: where, and why."""


class LaterFormat(InputError):
    """A file has a format version that this hubmeta does not know, and must not overwrite."""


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
        self.operator = operator
        self.details = details
        self.what = what

    @property
    def headline(self) -> str:
        return f"the {self.what} {self.operator} failed"

    def __str__(self) -> str:
        return f"{self.headline}:\n{self.details}"


@contextmanager
def saying_what_is_kept(describe: Callable[[], str]) -> Iterator[None]:
    """Add a note to any error or interrupt from the block. The command line ends with it."""
    try:
        yield
    except BaseException as error:
        error.add_note(describe())
        raise


@functools.cache
def warn_once(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=1)


class SolverError(HubmetaError, RuntimeError):
    """HiGHS refused a model, or ended without an answer. Nothing follows from such a model."""


class BoundWarning(UserWarning):
    """A design has contradicted a bound, and the bound is withdrawn."""


class OutOfTime(BaseException):
    """Leaves work that has no result yet. It is no `Exception`, so that plug-ins pass it on."""
