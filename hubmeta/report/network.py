"""The picture of a design."""

import math
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from hubmeta.report.edges import edges
from hubmeta.report.figures import BLUE, GREY, INK, ORANGE, label, new_figure
from hubmeta.report.record import ResultFields
from hubmeta.report.text import number, percent
from hubmeta.support.arrays import Floats

_STYLES = {  # in drawing order
    ("spoke", "ground"): ("spoke", GREY, "solid"),
    ("direct", "ground"): ("direct link", "#5aae61", "dotted"),
    ("hub", "ground"): ("hub link", BLUE, "solid"),
    ("hub", "air"): ("air link", ORANGE, "dashed"),
}
_ALL_NAMED = 40  # up to so many nodes, the others are named as well as the hubs


def plot(result: ResultFields, axes: Any = None) -> Figure:
    names = result.names()
    points = _points(result, len(names))
    if axes is None:
        width, height = np.ptp(points, axis=0) + 1e-9 if len(points) else (1, 1)
        _, axes = new_figure(9, min(8, max(4, 1 + 9 * height / width)))
    axes.set_axis_off()
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.06)
    axes.set_title(_title(result), loc="left", fontsize=11, color=INK)
    at = dict(zip(names, points, strict=True))
    _draw_edges(axes, result, at)
    axes.scatter(*points.T, s=min(14, max(1.5, 2500 / max(1, len(at)))), color="#56616d", zorder=3)
    air = result.air_hubs or []
    for kind, hubs, colour, marker in (
        ("hub", [hub for hub in result.hubs if hub not in air], BLUE, "o"),
        ("air hub", air, ORANGE, "^"),
    ):
        if hubs:
            style = {"color": colour, "marker": marker, "edgecolors": "white", "zorder": 4}
            axes.scatter(*np.array([at[hub] for hub in hubs]).T, s=110, label=kind, **style)
    _name_nodes(axes, result, at)
    if result.hubs or result.links:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 6}
        legend = axes.legend(frameon=False, fontsize=8, **place)
        for line in legend.get_lines():
            line.set_linewidth(2)
    return axes.figure


def _title(result: ResultFields) -> str:
    if not result.has_design:
        return label(f"{result.problem}: {result.status}", 80)
    gap = "" if result.gap is None else f", gap {percent(result.gap)}"
    drawn = " (placed by their distances)" if result.nodes.get("coordinates") == "layout" else ""
    hubs = f"{len(result.hubs)} hub{'s' * (len(result.hubs) != 1)}{drawn}"
    return label(f"{result.problem}: {hubs}, cost {number(result.objective)}{gap}", 100)


def _points(result: ResultFields, count: int) -> Floats:
    """Degrees of longitude are narrowed to keep shapes, and the map is cut where it is emptiest."""
    if "points" not in result.nodes:
        angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
        return np.column_stack([np.cos(angle), np.sin(angle)])
    points = np.array(result.nodes["points"], float)
    if result.nodes.get("coordinates") == "lonlat":
        east = np.sort(points[:, 0] % 360)
        cut = east[np.diff(east, prepend=east[-1] - 360).argmax()]
        points[:, 0] = (
            (points[:, 0] % 360 - cut) % 360 * math.cos(math.radians(points[:, 1].mean()))
        )
    return points


def _draw_edges(axes: Any, result: ResultFields, at: dict[str, Floats]) -> None:
    every = edges(result)
    busiest = max((edge.flow for edge in every), default=0) or math.inf
    for style, (name, colour, dashes) in _STYLES.items():
        if chosen := [edge for edge in every if (edge.kind, edge.mode or "ground") == style]:
            thinning = min(1.0, (40 if style[0] == "hub" else 200) / len(chosen)) ** 0.5
            share = np.array([edge.flow / busiest for edge in chosen])
            lines = LineCollection(
                [(at[edge.a], at[edge.b]) for edge in chosen],
                linewidths=thinning * (0.7 + 5 * share),
                colors=colour,
                linestyles=dashes,
                alpha=0.3 + 0.55 * thinning,
                label=name,
            )
            axes.add_collection(lines)


def _name_nodes(axes: Any, result: ResultFields, at: dict[str, Floats]) -> None:
    """Hubs first. A name that would cover an earlier one goes below its node, or is left out."""
    names, hubs = result.names(), set(result.hubs)
    others = [node for node in names if node not in hubs] if len(names) <= _ALL_NAMED else []
    letter = 0.012 * np.ptp([*at.values()], axis=0).max() if at else 0.0
    taken: list[tuple[float, float, int]] = []
    for node in [*result.hubs, *others]:
        text, (x, y), is_hub = label(names[node], 24), at[node], node in hubs
        free = [
            side
            for side in (1, -1)
            if not any(
                abs(x - a) < letter * (len(text) + width) / 2
                and abs(y + 2 * side * letter - b) < 2.5 * letter
                for a, b, width in taken
            )
        ]
        if free or is_hub:
            side = (free or [1])[0]
            taken.append((x, y + 2 * side * letter, len(text)))
            font = {"fontsize": 9, "weight": "bold"} if is_hub else {"fontsize": 7}
            place = {"xytext": (0, side * (12 if is_hub else 8)), "textcoords": "offset points"}
            halo = {"bbox": {"boxstyle": "round,pad=0.12", "fc": "white", "lw": 0, "alpha": 0.75}}
            axes.annotate(
                text, (x, y), ha="center", va="center", zorder=5 + is_hub, **font, **place, **halo
            )
