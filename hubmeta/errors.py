"""The errors that hubmeta raises on purpose."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, option or parameter is wrong. The message is one line: where, and why."""


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that `name` is not a known `what`, and suggest the nearest that is."""
    choices = sorted(known)
    if close := difflib.get_close_matches(str(name), choices, n=1):
        return f"unknown {what} {name!r}; did you mean {close[0]!r}?"
    return f"unknown {what} {name!r}; known: {', '.join(choices) or 'none'}"
