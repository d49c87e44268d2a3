"""A design laid out in a plane, for the figure and the page to draw alike."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hubmeta.report.edges import Edge
from hubmeta.report.figures import BLUE, ORANGE
from hubmeta.report.geography import Outline, Projection, great_circle, outlines
from hubmeta.report.record import ResultFields
from hubmeta.support.arrays import Floats

STYLES = {  # in drawing order: each kind and mode of edge, with its name, colour and dashes
    ("spoke", "ground"): ("spoke", "#7d8b99", "solid"),
    ("direct", "ground"): ("direct link", "#3d9447", "dotted"),
    ("hub", "ground"): ("hub link", BLUE, "solid"),
    ("hub", "air"): ("air link", ORANGE, "dashed"),
}
SEA = "#e4eef6"
LAND = "#fbfaf6"
COAST = "#b4c3d0"
BORDER = "#bdb7ab"
STATE = "#e2ded4"
NODE = "#56616d"
_MARGIN = 0.06
_SHAPES = 1.45, 2.4  # the narrowest and the widest frame, as width over height
_PIXELS = 2400  # across the frame; what is smaller than one is left out
_ALL_NAMED = 40  # up to so many nodes, the others are named as well as the hubs
_LETTER = 0.0085  # of the frame's width


class Scene:
    """`at` has each node's place, within the frame from `low` to `high`."""

    def __init__(self, result: ResultFields) -> None:
        self.names = result.names()
        angle = np.linspace(0, 2 * np.pi, len(self.names), endpoint=False)
        circle = np.column_stack([np.cos(angle), np.sin(angle)])
        points = np.array(result.nodes.get("points", circle), float).reshape(-1, 2)
        self._given = dict(zip(self.names, points, strict=True))
        self.projection = (
            Projection(points) if result.nodes.get("coordinates") == "lonlat" else None
        )
        points = self.projection(points) if self.projection else points
        self.at = dict(zip(self.names, points, strict=True))
        low, high = (points.min(0), points.max(0)) if len(points) else (np.zeros(2), np.ones(2))
        width, height = (high - low) + 2 * _MARGIN * ((high - low).max() or 1)
        size = np.array([max(width, _SHAPES[0] * height), max(height, width / _SHAPES[1])])
        self.low = (low + high - size) / 2
        self.high = (low + high + size) / 2
        if self.projection and self.projection.is_world:  # great circles bend towards the poles
            self.low = np.clip(self.low, (-180, -90), (180, -68))
            self.high = np.clip(self.high, (-180, 85), (180, 90))
        self.size = self.high - self.low

    def lines(self, edge: Edge) -> list[Floats]:
        if self.projection is None:
            return [np.array([self.at[edge.a], self.at[edge.b]])]
        return list(self.projection.pieces(great_circle(self._given[edge.a], self._given[edge.b])))

    @cached_property
    def land(self) -> list[Outline]:
        return list(self._visible("gshhs"))

    @cached_property
    def borders(self) -> dict[str, list[Floats]]:
        """By colour: those of states, unless the map is too wide for them, and of countries."""
        kinds = {STATE: "states"} if self.size[0] < 130 else {}
        kinds[BORDER] = "countries"
        return {colour: [o.points for o in self._visible(kind)] for colour, kind in kinds.items()}

    def labels(self, result: ResultFields) -> Iterator[tuple[str, str, int]]:
        """Each node that is named, its text, and 1 for above or -1 for below.

        Hubs come first. A name that would cover an earlier one goes below, or is left out.
        """
        hubs = set(result.hubs)
        letter = _LETTER * self.size[0]
        others = [n for n in self.names if n not in hubs] if len(self.names) <= _ALL_NAMED else []
        by_id = any(len(self.names[hub]) > 26 for hub in hubs) and all(map(str.isalpha, hubs))
        taken: list[tuple[float, float, int]] = []
        for node in [*result.hubs, *others]:
            text = node if by_id else self.names[node]
            x, y = self.at[node]
            length = min(len(text), 26)
            free = [
                side
                for side in (1, -1)
                if not any(
                    abs(x - a) < letter * (length + width) / 2
                    and abs(y + 2 * side * letter - b) < 2.2 * letter
                    for a, b, width in taken
                )
            ]
            if free or node in hubs:
                side = (free or [1])[0]
                taken.append((x, y + 2 * side * letter, length))
                yield node, text, side

    def _visible(self, kind: str) -> Iterator[Outline]:
        """Projected, cut off a little outside the frame, and thinned to what can be seen."""
        if self.projection is None:
            return
        pixel = self.size[0] / _PIXELS
        margin = 0.05 * self.size
        for outline in outlines(kind, "i" if self.size[0] < 25 else "l"):
            for line in self.projection.pieces(outline.points):
                inside_out = kind == "gshhs" and _area(line) * _area(outline.points) < 0
                line = np.clip(line, self.low - margin, self.high + margin)
                cells = (line / pixel).round()
                line = line[np.append(True, (cells[1:] != cells[:-1]).any(1))]
                extent = np.ptp(line, axis=0)
                if extent.min() > 0 and extent.max() > 3 * pixel and not inside_out:
                    yield outline._replace(points=line)


def widths(edges: list[Edge], every: list[Edge]) -> tuple[Floats, float]:
    """The line widths of `edges` of one style, in points, and their opacity."""
    busiest = max(edge.flow for edge in every) or np.inf
    thinning = min(1.0, (40 if edges[0].kind == "hub" else 200) / len(edges)) ** 0.5
    share = np.array([edge.flow / busiest for edge in edges])
    return thinning * (0.55 + 4.5 * share), 0.25 + 0.5 * thinning


def by_style(every: list[Edge]) -> Iterator[tuple[tuple[str, str, str], list[Edge]]]:
    for key, style in STYLES.items():
        if chosen := [edge for edge in every if (edge.kind, edge.mode or "ground") == key]:
            yield style, chosen


def _area(line: Floats) -> float:
    """Signed. It changes sign where a coast goes round the far side of the globe."""
    x, y = (line - line[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1])
