"""The picture of a design, as a Matplotlib figure."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from hubmeta.report.edges import edges
from hubmeta.report.figures import BLUE, INK, ORANGE, label, new_figure
from hubmeta.report.record import ResultFields
from hubmeta.report.scene import COAST, LAND, NODE, SEA, Scene, by_style, widths
from hubmeta.report.text import number, percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH = 10.0  # inches


def plot(result: ResultFields, axes: "Axes | None" = None) -> Figure:
    scene = Scene(result)
    axes = axes or new_figure(_WIDTH, 0.75 + _WIDTH * scene.size[1] / scene.size[0])[1]
    axes.set_axis_off()
    axes.set(xlim=(scene.low[0], scene.high[0]), ylim=(scene.low[1], scene.high[1]), aspect="equal")
    axes.set_title(_title(result), loc="left", fontsize=11, color=INK)
    if scene.land:
        _draw_map(axes, scene)
    _draw_edges(axes, result, scene)
    _draw_nodes(axes, result, scene)
    if result.hubs or result.links:
        legend = axes.legend(
            frameon=False, fontsize=8, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=6
        )
        for line in legend.get_lines():
            line.set_linewidth(2)
    return axes.figure  # type: ignore[return-value]


def _title(result: ResultFields) -> str:
    if not result.has_design:
        return label(f"{result.problem}: {result.status}", 80)
    gap = "" if result.gap is None else f", gap {percent(result.gap)}"
    drawn = " (placed by their distances)" if result.nodes.get("coordinates") == "layout" else ""
    hubs = "1 hub" if len(result.hubs) == 1 else f"{len(result.hubs)} hubs"
    return label(f"{result.problem}: {hubs}{drawn}, cost {number(result.objective)}{gap}", 100)


def _draw_map(axes: "Axes", scene: Scene) -> None:
    axes.fill_between(
        [scene.low[0], scene.high[0]], scene.low[1], scene.high[1], color=SEA, zorder=0
    )
    colours = [SEA if outline.is_lake else LAND for outline in scene.land]
    land = PolyCollection([outline.points for outline in scene.land], zorder=0.1)
    land.set(facecolor=colours, edgecolor=COAST, linewidth=0.4)
    axes.add_collection(land)
    for colour, lines in scene.borders.items():
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.5, zorder=0.2))


def _draw_edges(axes: "Axes", result: ResultFields, scene: Scene) -> None:
    every = edges(result)
    for (name, colour, dashes), chosen in by_style(every):
        pieces = list(map(scene.lines, chosen))
        width, opacity = widths(chosen, every)
        lines = LineCollection([line for own in pieces for line in own], label=name)
        lines.set(linewidth=np.repeat(width, list(map(len, pieces))), color=colour)
        lines.set(linestyle=dashes, alpha=opacity, capstyle="round")
        axes.add_collection(lines)


def _draw_nodes(axes: "Axes", result: ResultFields, scene: Scene) -> None:
    x, y = np.reshape([*scene.at.values()], (-1, 2)).T
    axes.scatter(x, y, min(14, max(1.5, 2000 / max(1, len(x)))), NODE, linewidths=0, zorder=3)
    air = result.air_hubs or []
    for kind, hubs, colour, marker in (
        ("hub", [hub for hub in result.hubs if hub not in air], BLUE, "o"),
        ("air hub", air, ORANGE, "^"),
    ):
        if hubs:
            x, y = np.array([scene.at[hub] for hub in hubs]).T
            axes.scatter(x, y, 110, colour, marker=marker, edgecolors="white", zorder=4, label=kind)
    halo = {"boxstyle": "round,pad=0.12", "fc": "white", "lw": 0, "alpha": 0.75}
    for node, text, side in scene.labels(result):
        is_hub = node in result.hubs
        axes.annotate(
            label(text, 26), tuple(scene.at[node]), (0, side * (12 if is_hub else 8)),
            textcoords="offset points", ha="center", va="center", bbox=halo, color=INK,
            fontsize=9 if is_hub else 7, weight="bold" if is_hub else "normal", zorder=5 + is_hub,
        )  # fmt: skip
