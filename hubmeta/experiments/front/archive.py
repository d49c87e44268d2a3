"""`Archive`: the points that no other beats on both cost and the measure."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from hubmeta.core.plan import Plan
from hubmeta.support.arrays import Bools, Floats

_TIE = 1e-10  # closer values than this share are one


class Point(NamedTuple):
    cost: float
    value: float
    plan: Plan


class Archive:
    """`points` are in the order of their costs, and so their values fall."""

    def __init__(self) -> None:
        self.points: list[Point] = []

    def admits(self, cost: float, value: float) -> bool:
        at = bisect_right(self.points, cost + _TIE * abs(cost), key=lambda point: point.cost)
        return not at or self.points[at - 1].value > value + _TIE * abs(value)

    def admits_each(self, costs: Floats, values: Floats) -> Bools:
        known = np.array([(-np.inf, np.inf), *(point[:2] for point in self.points)])
        at = known[:, 0].searchsorted(costs + _TIE * abs(costs), "right")
        return known[at - 1, 1] > values + _TIE * abs(values)

    def add(self, point: Point) -> bool:
        if not self.admits(point.cost, point.value):
            return False
        cost, value = (figure - _TIE * abs(figure) for figure in point[:2])
        cheaper = [other for other in self.points if other.cost < cost]
        better = [other for other in self.points[len(cheaper) :] if other.value < value]
        self.points = [*cheaper, point, *better]
        return True

    def thin(self, most: int) -> None:
        """Drop the points that are nearest to their neighbours, until `most` are left."""
        while len(self.points) > max(2, most):
            figures = np.array([point[:2] for point in self.points])
            spacing = (abs(figures[2:] - figures[:-2]) / np.ptp(figures, axis=0)).sum(1)
            del self.points[1 + int(spacing.argmin())]
