"""A design laid out in a plane, for the figure and the page to draw alike."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np

from hubmeta.report.accounts import throughput
from hubmeta.report.edges import Edge, edges
from hubmeta.report.figures import BLUE, ORANGE
from hubmeta.report.geography import Outline, Projection, great_circle, outlines
from hubmeta.report.modes import USUAL_MODE
from hubmeta.report.record import ResultFields
from hubmeta.support.arrays import Floats
from hubmeta.support.errors import InputError

Style = tuple[str, str, Literal["solid", "dotted", "dashed"]]
STYLES: dict[str, Style] = {
    "spoke": ("spoke", "#7d8b99", "solid"),
    "direct": ("direct link", "#3d9447", "dotted"),
    "hub": ("hub link", BLUE, "solid"),
}
"""In drawing order: each kind of edge of the usual mode, with its name, colour and dashes."""
SEA = "#e4eef6"
LAND = "#fbfaf6"
COAST = "#b4c3d0"
BORDER = "#bdb7ab"
STATE = "#e2ded4"
NODE = "#56616d"
_MARGIN = 0.05
_HUBS_MARGIN = 0.1
_SHAPES = 1.2, 2.6  # the narrowest and the widest frame, as width over height
_PIXELS = 2400  # across the frame; what is smaller than one is left out
_HUB_RADII = 3.5, 10.0  # points, for a hub that handles nothing and for the busiest
_EVEN_RADIUS = 5.5  # where it is not known what they handle
_LINE_WIDTHS = 0.5, 5.0  # points, for no flow and for the most

Crop = str | Sequence[float] | None
"""West, south, east and north, in the data's coordinates; or "hubs" for the part with the hubs."""


class Scene:
    """`at` has each node's place. The frame goes from `low` to `high`.

    The frame holds the networks of all the `results`, which also share the scales of their hubs
    and their lines. A node that none of them uses may lie outside it.
    """

    def __init__(self, *results: ResultFields, crop: Crop = None) -> None:
        self.names: dict[str, str] = {}
        self._given: dict[str, Floats] = {}
        for result in results:
            self.names |= result.names()
            self._given |= _points(result)
        networks = list(map(edges, results))
        every = [edge for network in networks for edge in network]
        hubs = [hub for result in results for hub in result.hubs]
        used = {*hubs, *(node for edge in every for node in edge[:2])}
        framed = self._framed(hubs if crop == "hubs" else used)
        is_box = crop is not None and crop != "hubs"
        is_geographic = results[0].nodes.get("coordinates") == "lonlat"
        if is_box:
            framed = _outline(crop, is_geographic)
        self.projection = Projection(framed) if is_geographic else None
        project = self.projection or np.asarray
        points = project(np.reshape([*self._given.values()], (-1, 2)))
        self.at = dict(zip(self._given, points, strict=True))
        framed = project(framed)
        if crop is None and self.projection:  # great circles bend towards the poles
            trunks = dict.fromkeys(edge[:3] for edge in every if edge.kind != "spoke")
            arcs = (self.lines(Edge(*trunk, None, 0, None))[-1] for trunk in trunks)
            heights = np.concatenate([framed, *arcs])[:, 1]
            framed = np.vstack(
                [framed, *((framed[0, 0], y) for y in (heights.min(), heights.max()))]
            )
        self._set_frame(framed, None if is_box else _HUBS_MARGIN if crop else _MARGIN)
        self.most_flow = max((edge.flow for edge in every), default=0.0)
        self.most_handled = max((max(throughput(r) or [0.0]) for r in results), default=0.0)
        self._thinning = min(
            (_thinning(chosen) for network in networks for _, chosen in by_style(network)),
            default=1.0,
        )
        self._shrinking = min(1.0, (20 / max(1, *(len(r.hubs) for r in results))) ** 0.3)

    def _framed(self, nodes: Collection[str]) -> Floats:
        chosen = [point for node, point in self._given.items() if node in nodes]
        return np.array(chosen or [*self._given.values()] or [np.zeros(2)])

    def _set_frame(self, points: Floats, margin: float | None) -> None:
        """With no `margin`, the frame is just that of the `points`, whatever its shape."""
        low = points.min(0)
        high = points.max(0)
        size = high - low
        if margin is not None:
            width, height = size + 2 * margin * (size.max() or 1)
            narrowest, widest = _SHAPES
            size = np.array([max(width, narrowest * height), max(height, width / widest)])
        self.low = (low + high - size) / 2
        self.high = (low + high + size) / 2
        if self.projection and self.projection.is_world:
            self.low = np.maximum(self.low, (-180, -90))
            self.high = np.minimum(self.high, (180, 90))
        self.size = self.high - self.low

    def places(self, width: float) -> dict[str, Floats]:
        """Each node's, from the lower left corner of a frame that is drawn so wide."""
        points = (np.reshape([*self.at.values()], (-1, 2)) - self.low) * width / self.size[0]
        return dict(zip(self.at, points, strict=True))

    def line_width(self, flow: float) -> float:
        """In points. It grows evenly with the flow."""
        least, most = _LINE_WIDTHS
        return self._thinning * (least + (most - least) * flow / (self.most_flow or np.inf))

    def hub_radius(self, handled: float) -> float:
        """In points. The area grows evenly with the flow."""
        least, most = _HUB_RADII
        area = least**2 + (most**2 - least**2) * handled / self.most_handled
        return self._shrinking * area**0.5

    def hub_radii(self, result: ResultFields) -> dict[str, float]:
        handled = throughput(result)
        if handled is None:
            return dict.fromkeys(result.hubs, self._shrinking * _EVEN_RADIUS)
        return dict(zip(result.hubs, map(self.hub_radius, handled), strict=True))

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


def key_values(most: float) -> list[float]:
    """Round values up to `most`, for the key of a scale."""
    if not most > 0:
        return []
    power = 10.0 ** np.floor(np.log10(most))
    largest = max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
    return [largest / 5, largest]


def opacity(chosen: list[Edge]) -> float:
    """Of the edges of one style."""
    return 0.25 + 0.5 * _thinning(chosen)


def _thinning(chosen: list[Edge]) -> float:
    """Below 1 where the edges of one style are numerous enough to hide each other."""
    return min(1.0, (40 if chosen[0].kind == "hub" else 200) / len(chosen)) ** 0.5


def _points(result: ResultFields) -> dict[str, Floats]:
    """A result that has none gets a circle."""
    names = result.names()
    angle = np.linspace(0, 2 * np.pi, len(names), endpoint=False)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    points = np.array(result.nodes.get("points", circle), float).reshape(-1, 2)
    return dict(zip(names, points, strict=True))


def _outline(crop: Any, is_geographic: bool) -> Floats:
    """Points along the sides of a box. On a globe, it may cross the date line."""
    form = '--crop takes "hubs", or four numbers: west, south, east and north'
    try:
        west, south, east, north = map(float, crop.split(",") if isinstance(crop, str) else crop)
    except (TypeError, ValueError):
        raise InputError(f"{form}; not {crop!r}") from None
    if is_geographic and east < west:
        east += 360
    is_on_the_globe = not is_geographic or (south >= -90 and north <= 90 and east - west <= 360)
    if not (0 < east - west < np.inf and 0 < north - south < np.inf and is_on_the_globe):
        raise InputError(f"{form}; {crop!r} is no such box")
    x, y = np.meshgrid(np.linspace(west, east, 25), np.linspace(south, north, 5))
    return np.column_stack([x.ravel(), y.ravel()])


def by_style(every: list[Edge]) -> Iterator[tuple[Style, list[Edge]]]:
    """Edges of another mode than the usual one come last."""
    groups: dict[Style, list[Edge]] = {style: [] for style in STYLES.values()}
    for edge in every:
        if edge.mode in (None, USUAL_MODE):
            groups[STYLES[edge.kind]].append(edge)
        else:
            groups.setdefault((f"{edge.mode} link", ORANGE, "dashed"), []).append(edge)
    return ((style, chosen) for style, chosen in groups.items() if chosen)


def _area(line: Floats) -> float:
    """Signed. It changes sign where a coast goes round the far side of the globe."""
    x, y = (line - line[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1])
