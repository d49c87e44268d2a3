"""Compiling a term into a batch function, with the user's code copied into its loop."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numba

from hubmeta.support.parameters import Float, Int
from hubmeta.terms.batches import BATCH_SIGNATURE
from hubmeta.terms.outer_names import state_digest, with_helpers
from hubmeta.terms.term import COLUMN_OWNER, NODE_ARGUMENTS, TERM_KINDS, Term

_MOST_KEPT = 256
_LONGEST_REASON = 160  # letters

# A value is NaN until the term returns, so an exception leaves a NaN at the item that raised it.
_BATCH = """
def batch(arguments, stride, count, constants, values):
    {numbers}
    try:
        for at in range(count):
            values[at] = nan
            values[at] = term({arguments})
    except Exception:
        pass
"""


class Compiled(NamedTuple):
    """Numba's `cfunc`, or else why there is none."""

    function: Any
    why_not: str | None = None


_compiled: dict[tuple[str, ...], Compiled] = {}


def numeric_parameters(term: Term) -> list[str]:
    """Those that a batch function reads from its constants, so that they may change for free."""
    declared = term.parameters.items()
    return [name for name, kind in declared if isinstance(kind, Int | Float) and name in term.asked]


def compile_term(
    term: Term, values: Mapping[str, object], columns: Sequence[str], nodes: int
) -> Compiled:
    """Compile a term, unless this process has done so and all that it reads is still the same.

    Args:
        term: What to compile.
        values: Of its parameters. A `Choice` becomes a part of the code, as a default does.
        columns: The arguments that are columns of the nodes table, in their order.
        nodes: The length of a column of the nodes table.
    """
    numeric = numeric_parameters(term)
    varying = *numeric, *TERM_KINDS[term.kind], *columns
    asked = (asked for asked in term.asked.values() if asked.name not in varying)
    choices = {each.name: values.get(each.name, each.default) for each in asked}
    source = _source(term, columns, nodes, list(choices))
    key = source, repr(choices), state_digest(term.function)
    if key not in _compiled:
        if len(_compiled) >= _MOST_KEPT:
            del _compiled[next(iter(_compiled))]
        _compiled[key] = _compile(term, source, choices)
    return _compiled[key]


def _source(term: Term, columns: Sequence[str], nodes: int, choices: list[str]) -> str:
    """The batch function of a term, as Python."""
    rows = TERM_KINDS[term.kind]
    numeric = numeric_parameters(term)

    def from_row(name: str) -> str:
        cell = f"arguments[{rows.index(name)} * stride + at]"
        return f"int({cell})" if name in NODE_ARGUMENTS else cell

    numbers = []
    given = {name: from_row(name) for name in rows if name in term.asked}
    for at, name in enumerate(numeric):
        is_whole = isinstance(term.parameters[name], Int)
        numbers.append(f"given_{name} = {'int' if is_whole else 'float'}(constants[{at}])")
    given |= {name: f"given_{name}" for name in (*numeric, *choices)}
    for at, name in enumerate(columns):
        start = len(numeric) + at * nodes
        given[name] = f"constants[{start} + {from_row(COLUMN_OWNER[term.kind])}]"
    arguments = ", ".join(given[name] for name in term.asked)
    return _BATCH.format(numbers="; ".join(numbers), arguments=arguments)


def _compile(term: Term, source: str, choices: Mapping[str, object]) -> Compiled:
    if numba.config.DISABLE_JIT:
        return Compiled(None, "NUMBA_DISABLE_JIT is set")
    # With no fast-math, the compiled term gives the very numbers that the audit gets from Python.
    wrap = numba.njit(boundscheck=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
    names: dict[str, Any] = {f"given_{name}": value for name, value in choices.items()}
    names |= {"__name__": "term", "nan": math.nan}
    try:
        names["term"] = with_helpers(term.function, wrap)
        exec(source, names)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return Compiled(numba.cfunc(BATCH_SIGNATURE)(names["batch"]))
    except Exception as error:  # Numba has no one class for what it cannot compile
        return Compiled(None, _reason(error))


def _reason(error: Exception) -> str:
    """The one line of Numba's long message that says what it could not do, and where that is."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = (line.strip() for line in text.splitlines())
    telling = (line for line in lines if line and not line.startswith("Failed in nopython"))
    cause = next(telling, type(error).__name__)
    if cause.endswith(":"):
        cause = f"{cause} {next(telling, '').lstrip('> ')}"
    if "setitem(float64*" in cause:
        cause = "it does not return a number"
    place = re.search(r'File "([^"<]+)", line (\d+)', text)
    where = f" ({place[1]}, line {place[2]})" if place else ""
    return cause[:_LONGEST_REASON].rstrip(".") + where
