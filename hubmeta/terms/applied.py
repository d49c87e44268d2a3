"""`AppliedTerm`: a term with the values of its parameters and columns, ready to be called."""

import math
import traceback
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import repeat
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.errors import OperatorError
from hubmeta.support.source import place_of
from hubmeta.terms.batches import BatchFunction, address_of, call_batch
from hubmeta.terms.compiler import Compiled, compile_term, numeric_parameters
from hubmeta.terms.outer_names import state_digest
from hubmeta.terms.term import COLUMN_OWNER, NODE_ARGUMENTS, TERM_KINDS, Term

_AGREEMENT = 1e-9  # of a value; two libraries may round a power or a logarithm differently
_NOISE = 1e-12  # of a typical value, for one that is the difference of two such

Items = Mapping[str, ArrayLike]
"""Some hubs, links, spokes or trips: for each argument, a value for each item or one for all."""


class AppliedTerm:
    """`plain_values` calls the user's function itself, and `values` the compiled one.

    Args:
        term: The declaration.
        parameters: The value of each parameter that it declares.
        columns: Each column of the nodes table that it or its floor asks for.
    """

    allowance = 0.0
    """For the limit of a promise: how much flow may be late, in all trips together."""

    def __init__(
        self, term: Term, parameters: Mapping[str, object], columns: Mapping[str, Floats]
    ) -> None:
        self.term = term
        self.parameters = dict(parameters)
        self.columns = dict(columns)
        self.name = term.name
        self.kind = term.kind
        self.asked = frozenset(term.asked)
        numbers = np.array([parameters[name] for name in numeric_parameters(term)], float)
        self._own_columns = [name for name in term.asked if name in columns]
        self.constants = frozen(np.concatenate([numbers, *map(columns.get, self._own_columns)]))
        self._difference: str | None = None
        self._state = self._state_now()

    @cached_property
    def floor(self) -> "AppliedTerm | None":
        """The declared floor, if that is a function."""
        floor = self.term.floor_term
        return None if floor is None else AppliedTerm(floor, self.parameters, self.columns)

    @property
    def is_stale(self) -> bool:
        """Whether something that the function reads, such as a global array, has changed."""
        return self._state != self._state_now()

    @property
    def why_not_compiled(self) -> str | None:
        """Why it runs in Python, if it does."""
        if self._compiled.why_not:
            return f"Numba cannot compile it: {self._compiled.why_not}"
        return self._difference

    @property
    def address(self) -> int:
        """That of its batch function in this process."""
        if self.why_not_compiled:
            return address_of(self._in_python)
        return int(self._compiled.function.address)

    def plain_values(self, items: Items) -> Floats:
        """The term's value for each item. Raises `OperatorError` unless all are finite."""
        given = self._arguments(items)
        try:
            answers = list(self._calls(given))
            if set(map(type, answers)) <= {float, int, bool, np.float64}:
                values = np.array(answers, float)
                if np.isfinite(values).all():
                    return values
        except Exception:  # the calls below find the item, and report it
            pass
        rows = zip(*given.values(), strict=True)
        return np.array([self._checked(dict(zip(given, row, strict=True))) for row in rows], float)

    def values(self, items: Items) -> Floats:
        """The same as `plain_values`, at compiled speed where Numba can compile the term."""
        if self.why_not_compiled:
            return self.plain_values(items)
        arguments = self._rows(items)
        values = self._call_batch(arguments)
        if not np.isfinite(values).all():
            raise self.failure_at(arguments[:, np.isfinite(values).argmin()])
        return values

    def values_or_nan(self, items: Items) -> Floats:
        """The same as `values`, but NaN for an item that has no finite value."""
        return self._plain_or_nan(items) if self.why_not_compiled else self._compiled_or_nan(items)

    def verify_on(self, items: Items) -> None:
        """Run the term in Python from now on, if its compiled form differs on one of `items`."""
        difference = self.difference_on(items)
        if difference:
            self._difference = f"When compiled, {difference}"

    def difference_on(self, items: Items, plain: Floats | None = None) -> str | None:
        """An item on which Numba's code and Python disagree, as they do when an integer wraps.

        Args:
            items: Those to try.
            plain: Their `plain_values`, if those are known.
        """
        if self.why_not_compiled or self.term.is_built_in:
            return None
        plain = self._plain_or_nan(items) if plain is None else plain
        compiled = self._compiled_or_nan(items)
        sizes = abs(plain[np.isfinite(plain)])
        noise = _NOISE * np.median(sizes) if len(sizes) else 0.0
        differs = ~np.isclose(compiled, plain, _AGREEMENT, noise, equal_nan=True)
        if not differs.any():
            return None
        at = int(differs.argmax())
        given = {name: values[at] for name, values in self._arguments(items).items()}
        return f"{self._call_text(given)} is {compiled[at]:.10g}, and in Python {plain[at]:.10g}"

    def disagreement(self, difference: str) -> OperatorError:
        """The error for a `difference_on` some items, once the compiled form has been used."""
        advice = "Numba's integers wrap, and 2 ** -1 is 0 there, so work with floats such as 2.0"
        cause = f"when compiled, {difference}. {advice}"
        return OperatorError(self.name, f"{place_of(self.term.function)}: {cause}", "term")

    def failure_at(self, arguments: Floats) -> OperatorError:
        """The error for the item of a batch that has these `arguments`, and no finite value."""
        item = dict(zip(TERM_KINDS[self.kind], arguments[:, None], strict=False))
        try:
            self.plain_values(item)
        except OperatorError as error:
            return error
        given = {name: values[0] for name, values in self._arguments(item).items()}
        cause = "it fails when compiled, and not in Python"
        return self._failure(place_of(self.term.function), cause, given)

    def __getstate__(self) -> dict[str, object]:
        """Machine code stays in its process."""
        own = "_compiled", "_in_python"
        return {name: value for name, value in vars(self).items() if name not in own}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._state = self._state_now()

    @cached_property
    def _compiled(self) -> Compiled:
        nodes = max(map(len, self.columns.values()), default=0)
        return compile_term(self.term, self.parameters, self._own_columns, nodes)

    @cached_property
    def _in_python(self) -> object:
        """The batch function of a term that Numba cannot compile."""
        names = TERM_KINDS[self.kind]

        def batch(arguments: Any, stride: int, count: int, _: object, values: Any) -> None:
            items = {
                name: arguments[row * stride : row * stride + count]
                for row, name in enumerate(names)
            }
            done = 0
            try:
                for answer in self._calls(self._arguments(items)):
                    values[done] = answer if _is_number(answer) else math.nan
                    done += 1
            except BaseException:  # nothing may be raised through a kernel
                values[done] = math.nan

        return BatchFunction(batch)

    def _rows(self, items: Items) -> Floats:
        """The arguments of a batch function."""
        names = TERM_KINDS[self.kind]
        arguments = np.zeros((len(names), _count(items)))
        for row, name in enumerate(names):
            arguments[row] = items.get(name, 0)
        return arguments

    def _call_batch(self, arguments: Floats) -> Floats:
        """It ends at an item on which the term raises. That one is NaN, and the rest infinite."""
        values = np.full(arguments.shape[1], np.inf)
        call_batch(self.address, arguments, len(values), self.constants, values)
        return values

    def _compiled_or_nan(self, items: Items) -> Floats:
        arguments = self._rows(items)
        values = self._call_batch(arguments)
        for at in np.flatnonzero(np.isinf(values)):
            (values[at],) = self._call_batch(arguments[:, [at]].copy())
        return np.where(np.isfinite(values), values, np.nan)

    def _plain_or_nan(self, items: Items) -> Floats:
        with np.errstate(all="ignore"):
            with suppress(OperatorError):
                return self.plain_values(items)
            given = self._arguments(items)
            values = np.full(_count(items), np.nan)
            for at, row in enumerate(zip(*given.values(), strict=True)):
                with suppress(Exception):
                    answer = self._call_by_name(given, row)
                    values[at] = answer if _is_number(answer) else np.nan
        return np.where(np.isfinite(values), values, np.nan)

    def _state_now(self) -> list[str]:
        functions = self.term.function, self.term.floor
        return [state_digest(function) for function in functions if callable(function)]

    def _arguments(self, items: Items) -> dict[str, list[Any]]:
        """For each argument of the function, its value for each item, as Python's own numbers.

        A function with no argument gets one with no name, which only counts the items.
        """
        count = _count(items)

        def spread(name: str) -> np.ndarray:
            kind = np.int64 if name in NODE_ARGUMENTS else float
            return np.broadcast_to(np.asarray(items[name]).astype(kind), count)

        given = {}
        for name, asked in self._signature.items():
            if name in self.parameters:
                given[name] = [self.parameters[name]] * count
            elif name in TERM_KINDS[self.kind]:
                given[name] = spread(name).tolist()
            elif name in self.columns:
                given[name] = self.columns[name][spread(COLUMN_OWNER[self.kind])].tolist()
            else:
                given[name] = [asked.default] * count
        return given or {"": [None] * count}

    @cached_property
    def _signature(self) -> dict[str, Any]:
        return self.term.asked

    def _calls(self, given: Mapping[str, list[Any]]) -> Iterable[object]:
        function = self.term.function
        if function.__code__.co_argcount == len(given):
            return map(function, *given.values())
        rows = zip(*given.values(), strict=True)
        return map(self._call_by_name, repeat(given), rows)

    def _call_by_name(self, names: Iterable[str], values: Iterable[object]) -> object:
        named = zip(names, values, strict=True)
        return self.term.function(**{name: value for name, value in named if name})

    def _checked(self, given: Mapping[str, object]) -> float:
        function = self.term.function
        try:
            answer = self._call_by_name(given, given.values())
        except Exception as error:
            file = function.__code__.co_filename
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == file]
            place = f"{file}, line {lines[-1]}" if lines else place_of(function)
            raise self._failure(place, f"{type(error).__name__}: {error}", given) from None
        if _is_number(answer) and math.isfinite(answer):  # type: ignore[arg-type]
            return float(answer)  # type: ignore[arg-type]
        cause = f"it must return a finite number, not {answer!r}"
        if isinstance(answer, float) and answer == math.inf:
            cause += " (to forbid something, use @hubmeta.limit)"
        raise self._failure(place_of(function), cause, given)

    def _failure(self, place: str, cause: str, given: Mapping[str, object]) -> OperatorError:
        return OperatorError(self.name, f"{place}: {cause}, in {self._call_text(given)}", "term")

    def _call_text(self, given: Mapping[str, object]) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in given.items() if name)
        return f"{self.name}({arguments})"


def _count(items: Items) -> int:
    return int(np.broadcast(0, *items.values()).size)


def _is_number(answer: object) -> bool:
    is_array_of_one = isinstance(answer, np.ndarray) and answer.ndim == 0
    return isinstance(answer, Real | np.bool_) or is_array_of_one
