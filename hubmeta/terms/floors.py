"""Linear costs that are below a term, from what the term declares of itself.

A term's amounts are the arguments that depend on the rest of the design, such as a link's flow. A
convex function is nowhere below its tangents. We have only its values, so a slope is a difference
quotient. By convexity the true slope lies between the quotients to the left and to the right, and
the tangent is lowered by the most that this doubt could matter.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hubmeta.support.arrays import Floats
from hubmeta.terms.applied import AppliedTerm, Items
from hubmeta.terms.term import AMOUNTS

_STEP = 1e-6  # of an amount's range, for a difference quotient
_ROUNDING = 1e-15  # of a term's value
_TANGENTS = 0.0, 0.01, 0.1, 0.5, 1.0  # where `least` takes them, as shares of the range
_TEST_POINTS = 65  # on each line along which a declaration is tested
_TEST_SCALES = 1.0, 1.0, 0.3, 0.1, 0.01  # of the spans that a line covers: most amounts are small
_TEST_TOLERANCE = 1e-9  # of the largest value on that line
_TEST_NOISE = 1e-12  # of a typical value, on a line so short that all its values are small


class Span(NamedTuple):
    """The values that an amount can have, for each item or for all."""

    low: Floats | float
    high: Floats | float

    def at(self, share: Floats | float) -> Floats | float:
        return self.low + share * (self.high - self.low)


Spans = Mapping[str, Span]
Slopes = Mapping[str, Floats | float]


class Tangent(NamedTuple):
    """Within the spans, the function is at least `constant` plus each slope times its amount."""

    constant: Floats
    slopes: dict[str, Floats]


class Floor:
    """A convex function that is never above a term: the term itself, or its declared floor.

    Attributes:
        amounts: The amounts that it depends on. With none, its `values` are all there is to know.
    """

    def __init__(self, term: AppliedTerm) -> None:
        self.term = term
        self._function: AppliedTerm | None = term
        if _amounts_of(term) and not term.term.convex:
            self._function = term.floor  # None if the floor is a number
        self.amounts = _amounts_of(self._function) if self._function else []

    @staticmethod
    def is_known_for(term: AppliedTerm) -> bool:
        """A term with no amounts needs no declaration: it is a table of costs already."""
        return term.term.convex or term.term.floor is not None or not _amounts_of(term)

    def values(self, items: Items) -> Floats:
        if self._function is None:
            return np.full(np.broadcast(0, *items.values()).size, self.term.term.floor, float)
        return self._function.values(items)

    def tangent(self, items: Items, spans: Spans, shares: Slopes) -> Tangent:
        """The tangent at the point that is `shares` of the way through each span."""
        point = {}
        for name in self.amounts:
            share = np.clip(shares[name], 2 * _STEP, 1 - 2 * _STEP)
            point[name] = spans[name].at(share)
        value = self.values({**items, **point})
        constant = value.copy()
        slopes = {}
        for name, at in point.items():
            width = spans[name].high - spans[name].low
            before = at - _STEP * width
            after = at + _STEP * width
            left = _quotient(value - self.values({**items, **point, name: before}), at - before)
            right = _quotient(self.values({**items, **point, name: after}) - value, after - at)
            slopes[name] = (left + right) / 2
            doubt = np.abs(right - left) / 2 * width + _ROUNDING * np.abs(value) / _STEP
            constant -= slopes[name] * at + doubt
        return Tangent(constant, slopes)

    def least(
        self, items: Items, spans: Spans, slopes: Slopes, also_at: Sequence[Slopes] = ()
    ) -> Floats:
        """For each item, the constant that goes with these `slopes` in a linear cost below it.

        Args:
            items: Without their amounts.
            spans: Of the amounts.
            slopes: By amount. One that is left out is 0.
            also_at: More points, as `tangent` takes them, at which a tangent may do well.
        """
        if not self.amounts:
            return self.values(items)
        points = [*(dict.fromkeys(self.amounts, share) for share in _TANGENTS), *also_at]
        constants = []
        for shares in points:
            constant, own_slopes = self.tangent(items, spans, shares)
            for name in self.amounts:
                rest = own_slopes[name] - slopes.get(name, 0.0)
                constant += np.minimum(rest * spans[name].low, rest * spans[name].high)
            constants.append(constant)
        return np.max(constants, axis=0)

    def false_claim(self, items: Mapping[str, np.ndarray], spans: Spans) -> str | None:
        """What is untrue of the declaration, if a test along some lines finds anything."""
        names = AMOUNTS[self.term.kind]
        if not _amounts_of(self.term):
            return None
        count = len(next(iter(items.values())))
        rng = np.random.default_rng(0)
        along = np.linspace(0, 1, _TEST_POINTS)
        scale = rng.choice(_TEST_SCALES, (count, 1))
        lines: dict[str, np.ndarray] = {n: v.repeat(_TEST_POINTS) for n, v in items.items()}
        for name in names:
            start = rng.uniform(_STEP, 0.1, (count, 1))
            end = rng.uniform(0.9, 1, (count, 1))
            is_backwards = rng.random((count, 1)) < 0.5
            shares = start + (end - start) * np.where(is_backwards, 1 - along, along)
            lines[name] = np.asarray(spans[name].at(scale * shares)).ravel()
        inside = self._first_fault(lines, self.values(lines), self.term.values(lines), _TEST_POINTS)
        return inside or self._false_claim_at_the_ends(items, spans, rng)

    def _false_claim_at_the_ends(
        self, items: Mapping[str, np.ndarray], spans: Spans, rng: np.random.Generator
    ) -> str | None:
        """A fixed charge jumps at 0, and nowhere else. A term need have no value at an end."""
        names = AMOUNTS[self.term.kind]
        count = len(next(iter(items.values())))
        steps = _STEP * np.arange(3)
        for end, moving in product((steps, 1 - steps), (names, *([name] for name in names))):
            lines: dict[str, np.ndarray] = {n: v.repeat(len(steps)) for n, v in items.items()}
            for name in names:
                anywhere = rng.random(count).repeat(len(steps))
                shares = np.tile(end, count) if name in moving else anywhere
                lines[name] = np.asarray(spans[name].at(shares))
            term = self.term.values_or_nan(lines)
            floor = self._function.values_or_nan(lines) if self._function else self.values(lines)
            middle = {**items, **{name: spans[name].at(0.5) for name in names}}
            noise = _TEST_NOISE * abs(np.nan_to_num(self.term.values_or_nan(middle)))
            if claim := self._first_fault(lines, floor, term, len(steps), noise[:, None]):
                return claim
        return None

    def _first_fault(
        self,
        lines: Mapping[str, np.ndarray],
        floor: Floats,
        term: Floats,
        points: int,
        noise: Floats | float = 0.0,
    ) -> str | None:
        """From the values of `floor` and `term` at the evenly spaced `points` of each line."""
        floor = floor.reshape(-1, points)
        term = term.reshape(-1, points)
        largest = np.nan_to_num(np.maximum(abs(floor), abs(term))).max(1, keepdims=True)
        tolerance = _TEST_TOLERANCE * largest + noise
        is_above = floor > term + tolerance
        is_concave = np.pad(np.diff(floor, 2) < -tolerance, ((0, 0), (1, 1)))
        convex_claim = "it is not convex" if self.term.term.convex else "its floor is not linear"
        for is_false, claim in ((is_above, "it is below its floor"), (is_concave, convex_claim)):
            if is_false.any():
                at = int(is_false.argmax())
                shown = (name for name in lines if name in self.term.asked)
                return f"{claim} at {', '.join(f'{n}={lines[n][at]:.6g}' for n in shown)}"
        return None


def _amounts_of(term: AppliedTerm) -> list[str]:
    return [name for name in AMOUNTS[term.kind] if name in term.asked]


def _quotient(rise: Floats, run: ArrayLike) -> Floats:
    """A slope, which is 0 where the span is a single point."""
    return np.divide(rise, run, out=np.zeros_like(rise), where=np.asarray(run) > 0)
