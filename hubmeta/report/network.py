"""The picture of a design, as a Matplotlib figure."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hubmeta.report.edges import edges
from hubmeta.report.figures import BLUE, GREY, INK, ORANGE, drawing, label, new_figure, set_title
from hubmeta.report.highlights import Highlight, over_limit
from hubmeta.report.labels import placed_names
from hubmeta.report.modes import Modes
from hubmeta.report.record import ResultFields
from hubmeta.report.scene import COAST, LAND, NODE, SEA, Crop, Scene, by_style, key_values, opacity
from hubmeta.report.text import percent, title
from hubmeta.report.units import Units, brief

LEGEND_STYLE: dict[str, Any] = {"frameon": False, "fontsize": 8, "labelspacing": 1.3}

_WIDTH = 10.0  # inches
_TITLE_AND_LEGEND = 1.1  # inches
_POINTS_AN_INCH = 72
_LETTERS = 9.0  # points
_RING = 3.0  # points between a node and the ring that marks it
_LEGEND_SAMPLE = 0.65  # inches, for an entry's line or dot and the gap after its text
_LEGEND_LETTER = 0.06  # inches


def plot(result: ResultFields, axes: Axes | None = None, crop: Crop = None) -> Figure:
    scene = Scene(result, crop=crop)
    height = _TITLE_AND_LEGEND + _WIDTH * min(1.5, scene.size[1] / scene.size[0])
    axes = axes or new_figure(_WIDTH, height)[1]
    marks = over_limit(result)
    draw_design(axes, scene, result, marks, f"{title(result)}: {caption(result)}")
    entries = list(legend_entries(scene, [result], marks))
    if entries:
        inches = axes.get_position(original=True).width * axes.figure.bbox.width / axes.figure.dpi
        letters = max(len(str(entry.get_label())) for entry in entries)
        columns = max(1, int(inches / (_LEGEND_SAMPLE + _LEGEND_LETTER * letters)))
        place: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "ncols": columns,
        }
        axes.legend(handles=entries, **place, **LEGEND_STYLE)
    draw_names(axes, scene, result, marks)
    return axes.figure  # type: ignore[return-value]


def caption(result: ResultFields) -> str:
    if not result.has_design:
        return result.status
    parts = ["1 hub" if len(result.hubs) == 1 else f"{len(result.hubs)} hubs"]
    if result.nodes.get("coordinates") == "layout":
        parts[0] += " (placed by their distances)"
    parts.append(f"cost {Units(result).text(result.objective, 'cost')}")
    if result.gap is not None:
        parts.append(f"gap {percent(result.gap)}")
    return ", ".join([*parts, "breaks a limit"] if result.broken else parts)


def draw_design(
    axes: Axes, scene: Scene, result: ResultFields, marks: Sequence[Highlight], heading: str
) -> None:
    """All but the names, whose places depend on the final size of the `axes`."""
    axes.set_axis_off()
    axes.set(xlim=(scene.low[0], scene.high[0]), ylim=(scene.low[1], scene.high[1]), aspect="equal")
    set_title(axes, heading)
    if scene.land:
        _draw_map(axes, scene)
    _draw_edges(axes, result, scene)
    _draw_nodes(axes, result, scene)
    _draw_marks(axes, result, scene, marks)


def draw_names(axes: Axes, scene: Scene, result: ResultFields, marks: Sequence[Highlight]) -> None:
    with drawing():
        axes.figure.figure.draw_without_rendering()
    frame = np.array(axes.bbox.size) * _POINTS_AN_INCH / axes.figure.dpi
    radii = scene.hub_radii(result)
    for mark in marks:
        radii |= {node: radii[node] + _RING + 1 for node in mark.nodes if node in radii}
    halo = {"boxstyle": "round,pad=0.1", "fc": "white", "lw": 0, "alpha": 0.75}
    for name in placed_names(result, scene.places(frame[0]), radii, frame, _LETTERS):
        point = tuple(scene.at[name.node])
        if name.line_to:
            line = {"arrowstyle": "-", "color": INK, "lw": 0.6, "shrinkA": 0, "shrinkB": 0}
            axes.annotate(
                "", point, name.line_to, textcoords="offset points", arrowprops=line, zorder=3.5
            )
        text = axes.annotate(label(name.text, 80), point, name.offset, textcoords="offset points")
        text.set(ha="center", va="center", bbox=halo, color=INK, fontsize=name.size, zorder=5)
        text.set(weight="bold" if name.node in radii else "normal", in_layout=False)


def legend_entries(
    scene: Scene, results: Sequence[ResultFields], marks: Sequence[Highlight]
) -> Iterator[Line2D]:
    """The kinds of lines, the keys to their widths and to the hubs' sizes, and the marks."""
    units = Units(results[0])

    def amount(flow: float) -> str:
        return label(f"{brief(flow)} {units.unit('flow')}".rstrip())

    def dot(text: str, colour: str, radius: float, marker: str = "o") -> Line2D:
        style: dict[str, Any] = {
            "marker": marker,
            "markersize": 2 * radius,
            "markeredgecolor": "white",
        }
        return Line2D([], [], label=text, color=colour, linestyle="none", **style)

    styles = (style for result in results for style, _ in by_style(edges(result)))
    for name, colour, dashes in dict.fromkeys(styles):
        yield Line2D([], [], label=name, color=colour, linestyle=dashes, linewidth=2)
    for flow in key_values(scene.most_flow):
        text = f"{amount(flow)} both ways"
        yield Line2D([], [], label=text, color=GREY, linewidth=scene.line_width(flow))
    for flow in key_values(scene.most_handled):
        yield dot(f"hub handles {amount(flow)}", BLUE, scene.hub_radius(flow))
    if not scene.most_handled and any(result.hubs for result in results):
        yield dot("hub", BLUE, 5)
    for mode in sorted({m for result in results for m in Modes(result).special_hubs.values()}):
        yield dot(f"{mode} hub", ORANGE, 5, "^")
    for mark in marks:
        ring: dict[str, Any] = (
            {"marker": "o", "markersize": 9, "fillstyle": "none"} if mark.nodes else {}
        )
        width = 2 if mark.edges else 0
        yield Line2D([], [], label=mark.label, color=mark.colour, linewidth=width, **ring)


def _draw_map(axes: Axes, scene: Scene) -> None:
    axes.fill_between(
        [scene.low[0], scene.high[0]], scene.low[1], scene.high[1], color=SEA, zorder=0
    )
    colours = [SEA if outline.is_lake else LAND for outline in scene.land]
    land = PolyCollection([outline.points for outline in scene.land], zorder=0.1)
    land.set(facecolor=colours, edgecolor=COAST, linewidth=0.4)
    axes.add_collection(land)
    for colour, lines in scene.borders.items():
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.5, zorder=0.2))


def _draw_edges(axes: Axes, result: ResultFields, scene: Scene) -> None:
    for (name, colour, dashes), chosen in by_style(edges(result)):
        pieces = list(map(scene.lines, chosen))
        width = [scene.line_width(edge.flow) for edge in chosen]
        lines = LineCollection([line for own in pieces for line in own], label=name)
        lines.set(linewidth=np.repeat(width, list(map(len, pieces))), color=colour)
        lines.set(linestyle=dashes, alpha=opacity(chosen), capstyle="round")
        axes.add_collection(lines)


def _draw_nodes(axes: Axes, result: ResultFields, scene: Scene) -> None:
    x, y = np.reshape([*scene.at.values()], (-1, 2)).T
    axes.scatter(x, y, min(14, max(1.5, 2000 / max(1, len(x)))), NODE, linewidths=0, zorder=3)
    special = Modes(result).special_hubs
    radii = scene.hub_radii(result)
    by_size = sorted(radii, key=lambda hub: -radii[hub])  # a small hub stays in view on a large one
    for mode in (None, *sorted(set(special.values()))):
        hubs = [hub for hub in by_size if special.get(hub) == mode]
        kind, colour, marker = (f"{mode} hub", ORANGE, "^") if mode else ("hub", BLUE, "o")
        if hubs:
            x, y = np.array([scene.at[hub] for hub in hubs]).T
            areas = [(2 * radii[hub]) ** 2 for hub in hubs]
            axes.scatter(
                x, y, areas, colour, marker=marker, edgecolors="white", zorder=4, label=kind
            )


def _draw_marks(axes: Axes, result: ResultFields, scene: Scene, marks: Sequence[Highlight]) -> None:
    radii = scene.hub_radii(result)
    for mark in marks:
        for edge in mark.edges:
            width = max(1.2, scene.line_width(edge.flow))
            lines = LineCollection(scene.lines(edge), colors=mark.colour, linewidths=width)
            axes.add_collection(lines)
        if mark.nodes:
            x, y = np.array([scene.at[node] for node in mark.nodes]).T
            areas = [(2 * (radii.get(node, 1) + _RING)) ** 2 for node in mark.nodes]
            axes.scatter(x, y, areas, "none", edgecolors=mark.colour, linewidths=1.8, zorder=4.5)
