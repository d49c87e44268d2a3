"""The picture of a design as SVG that `page.js` lets a reader explore.

Nodes are known by their numbers, and a user's text is only ever the content of an element.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from html import escape

import numpy as np

from hubmeta.report.accounts import throughput
from hubmeta.report.edges import Edge, edges
from hubmeta.report.figures import BLUE, GREY, INK, ORANGE
from hubmeta.report.highlights import Highlight, over_limit
from hubmeta.report.labels import placed_names
from hubmeta.report.lanes import describe, lanes_by_ends
from hubmeta.report.modes import Modes
from hubmeta.report.record import ResultFields
from hubmeta.report.scene import (
    COAST,
    LAND,
    NODE,
    SEA,
    STYLES,
    Crop,
    Scene,
    by_style,
    key_values,
    opacity,
)
from hubmeta.report.text import printable
from hubmeta.report.units import Units, brief
from hubmeta.support.arrays import Floats

_UNITS = 10_000  # across the picture, so that whole numbers are fine enough
_MOST_SINGLE_NODES = 3_000  # with an element for each of more, a browser would be slow
_WIDTH = 1068.0  # pixels, of a map on a wide screen
_PIXELS_A_POINT = 1.4
_LETTERS = 13.0  # pixels
_RING = 4.0  # pixels between a node and the ring that marks it
_DASHES = {"solid": "none", "dotted": "1 4", "dashed": "9 7"}


def as_text(value: object) -> str:
    return escape(printable(value))


def explorer(result: ResultFields, crop: Crop = None) -> str:
    scene = Scene(result, crop=crop)
    marks = over_limit(result)
    return frame(scene, layer(scene, result, marks)) + legend(scene, [result], marks)


def frame(scene: Scene, content: str) -> str:
    """The map, if there is one, with `content` on it."""
    height = round(_UNITS * scene.size[1] / scene.size[0])
    ground = ""
    if scene.land:
        coasts = _path(scene, (outline.points for outline in scene.land))
        ground = f'<rect width="{_UNITS}" height="{height}" fill="{SEA}"/>'
        ground += f'<path d="{coasts}" fill="{LAND}" fill-rule="evenodd" stroke="{COAST}"/>'
        for colour, lines in scene.borders.items():
            ground += f'<path d="{_path(scene, lines)}" stroke="{colour}"/>'
    return (
        f'<svg class="map" viewBox="0 0 {_UNITS} {height}" fill="none" role="img" '
        f'aria-label="The network"><g stroke-width="0.6">{ground}</g>{content}</svg>'
    )


def layer(
    scene: Scene, result: ResultFields, marks: Sequence[Highlight] = (), hidden: bool = False
) -> str:
    """A design's edges, marks, nodes and names."""
    every = edges(result)
    if _is_crowded(result):
        trunks = [edge for edge in every if edge.kind != "spoke"]
        drawn = *_clusters(scene, result), *_edges(scene, result, trunks)
        singles = result.hubs
    else:
        drawn = tuple(_edges(scene, result, every))
        singles = list(result.names())
    radii = {hub: _PIXELS_A_POINT * radius for hub, radius in scene.hub_radii(result).items()}
    parts = (
        *drawn,
        *_marks(scene, marks, radii),
        *_nodes(scene, result, singles, radii),
        *_labels(scene, result, marks, radii),
    )
    return f'<g class="design{" hidden" if hidden else ""}">{"".join(parts)}</g>'


def legend(scene: Scene, results: Sequence[ResultFields], marks: Sequence[Highlight] = ()) -> str:
    """The kinds of lines, the keys to their widths and to the hubs' sizes, and the marks."""
    unit = Units(results[0]).unit("flow")

    def line(width: float, dashes: str, colour: str) -> str:
        return f'<i style="border-top: {width:.1f}px {dashes} {colour}"></i>'

    def dot(size: float, style: str) -> str:
        return f'<b style="width: {size:.1f}px; height: {size:.1f}px; {style}"></b>'

    styles = dict.fromkeys(style for result in results for style, _ in by_style(edges(result)))
    keys = [(line(3, dashes, colour), name) for name, colour, dashes in styles]
    for flow in key_values(scene.most_flow):
        text = f"{brief(flow)} {unit} both ways"
        keys.append((line(_line_width(scene, flow), "solid", GREY), text))
    for flow in key_values(scene.most_handled):
        size = 2 * _PIXELS_A_POINT * scene.hub_radius(flow)
        keys.append((dot(size, f"background: {BLUE}"), f"hub handles {brief(flow)} {unit}"))
    for mark in marks:
        ring = dot(9, f"border: 2px solid {mark.colour}")
        keys.append((ring if mark.nodes else line(3, "solid", mark.colour), mark.label))
    entries = " ".join(f"<span>{picture}{as_text(text)}</span>" for picture, text in keys)
    hint = "Scroll to zoom, drag to move, click a hub for its nodes, double-click to reset."
    shown = " (only a sample of the spokes is drawn)" if any(map(_is_crowded, results)) else ""
    return f'<p class="legend">{entries}{shown} <span class="hint">{hint}</span></p>'


def _is_crowded(result: ResultFields) -> bool:
    return len(result.allocation or ()) > _MOST_SINGLE_NODES


def _clusters(scene: Scene, result: ResultFields) -> Iterator[str]:
    """One element for some of the spokes of each hub, and one for all its nodes."""
    allocation = result.allocation or {}
    place = {node: at for at, node in enumerate(scene.names)}
    members: dict[str, list[str]] = {hub: [] for hub in result.hubs}
    for node, hub in allocation.items():
        if node != hub:
            members.setdefault(hub, []).append(node)
    step = 1 + len(allocation) // _MOST_SINGLE_NODES
    _, colour, _ = STYLES["spoke"]
    for hub, nodes in members.items():
        spokes = (Edge(node, hub, "spoke", None, 0.0, None) for node in nodes[::step])
        lines = _path(scene, (line for spoke in spokes for line in scene.lines(spoke)))
        style = f'stroke="{colour}" stroke-opacity="0.3" stroke-width="0.5"'
        yield f'<path class="edge" data-ends="{place[hub]} of{place[hub]}" {style} d="{lines}"/>'
    for hub, nodes in members.items():
        points = _units(scene, np.reshape([scene.at[node] for node in nodes], (-1, 2)))
        dots = "".join(f"M{x} {y}h.01" for x, y in np.unique(points, axis=0).tolist())
        style = f'stroke="{NODE}" stroke-width="1.5" data-count="{len(nodes):,}"'
        tip = f"{len(nodes):,} nodes, served by {scene.names[hub]}"
        yield f'<path class="node crowd" {style} data-node="of{place[hub]}" d="{dots}">'
        yield f"<title>{as_text(tip)}</title></path>"


def _edges(scene: Scene, result: ResultFields, every: list[Edge]) -> Iterator[str]:
    place = {node: at for at, node in enumerate(scene.names)}
    by_ends = lanes_by_ends(result)
    units = Units(result)
    for (name, colour, dashes), chosen in by_style(every):
        stroke = f'stroke="{colour}" stroke-opacity="{opacity(chosen):.2f}"'
        yield f'<g {stroke} stroke-dasharray="{_DASHES[dashes]}">'
        for edge in chosen:
            flow = units.text(edge.flow, "flow")
            width = _line_width(scene, edge.flow)
            tip = f"{scene.names[edge.a]} - {scene.names[edge.b]}: {name}, flow {flow}"
            for ends in ((edge.a, edge.b), (edge.b, edge.a)):
                if ends in by_ends:
                    tip += f"; to {scene.names[ends[1]]} {describe(by_ends[ends])}"
            yield (
                f'<path class="edge" data-ends="{place[edge.a]} {place[edge.b]}" '
                f'stroke-width="{width:.1f}" d="{_path(scene, scene.lines(edge))}">'
                f"<title>{as_text(tip)}</title></path>"
            )
        yield "</g>"


def _line_width(scene: Scene, flow: float) -> float:
    return _PIXELS_A_POINT * scene.line_width(flow)


def _marks(scene: Scene, marks: Sequence[Highlight], radii: Mapping[str, float]) -> Iterator[str]:
    for mark in marks:
        yield f'<g class="mark" stroke="{mark.colour}">'
        for edge in mark.edges:
            width = max(1.6, _line_width(scene, edge.flow))
            yield f'<path stroke-width="{width:.1f}" d="{_path(scene, scene.lines(edge))}"/>'
        for node in mark.nodes:
            ring = f'<circle r="{radii.get(node, 1.5) + _RING:.1f}" stroke-width="2.5"/>'
            yield _pinned(scene, node, ring)
        yield "</g>"


def _pinned(scene: Scene, node: str, content: str, kind: str = "pinned") -> str:
    """`content` is in pixels from the node, and keeps its size at any zoom."""
    x, y = _units(scene, scene.at[node])
    place = f"transform: translate({x}px, {y}px) scale(var(--pixel))"
    return f'<g class="{kind}" style="{place}">{content}</g>'


def _nodes(
    scene: Scene, result: ResultFields, nodes: Collection[str], radii: Mapping[str, float]
) -> Iterator[str]:
    """Each is a line of no length with round ends, which keeps its size at any zoom."""
    handled = dict(zip(result.hubs, throughput(result) or (), strict=False))
    units = Units(result)
    hubs = set(result.hubs)
    special = Modes(result).special_hubs
    size = min(7, max(3.5, 90 / max(1, len(scene.names)) ** 0.5))
    place = {node: at for at, node in enumerate(scene.names)}
    for node in sorted(nodes, key=lambda node: node in hubs):
        tip = scene.names[node] + (f" ({node})" if scene.names[node] != node else "")
        style = f'class="node" stroke="{NODE}" stroke-width="{size:.1f}"'
        if node in hubs:
            tip += ": hub"
            if node in handled:
                tip += f", handles {units.text(handled[node], 'flow')}"
            colour = ORANGE if node in special else BLUE
            size_of_hub = f'stroke-width="{2 * radii[node]:.1f}"'
            style = f'class="node hub" stroke="{colour}" {size_of_hub} tabindex="0"'
        elif hub := (result.allocation or {}).get(node):
            tip += f": served by {scene.names[hub]}"
        x, y = _units(scene, scene.at[node])
        yield f'<path {style} data-node="{place[node]}" d="M{x} {y}h.01">'
        yield f"<title>{as_text(tip)}</title></path>"


def _labels(
    scene: Scene, result: ResultFields, marks: Sequence[Highlight], radii: Mapping[str, float]
) -> Iterator[str]:
    """They are placed for a wide screen. On a narrower one, the script hides any that collide."""
    marked = {node for mark in marks for node in mark.nodes}
    kept_free = {hub: radius + (_RING + 1) * (hub in marked) for hub, radius in radii.items()}
    size = scene.size * _WIDTH / scene.size[0]
    for name in placed_names(result, scene.places(_WIDTH), kept_free, size, _LETTERS):
        line = ""
        if name.line_to:
            x, y = name.line_to
            near = radii[name.node] / np.hypot(x, y)
            ends = f'x1="{near * x:.1f}" y1="{-near * y:.1f}" x2="{x:.1f}" y2="{-y:.1f}"'
            line = f'<line {ends} stroke="{INK}" stroke-width="0.8"/>'
        x, y = name.offset
        kind = "hub" if name.node in radii else "town"
        place = f'x="{x:.1f}" y="{-y:.1f}" font-size="{name.size:.1f}"'
        text = f'<text class="{kind}-name" {place}>{as_text(name.text)}</text>'
        yield _pinned(scene, name.node, line + text, "name")


def _units(scene: Scene, points: Floats) -> np.ndarray:
    corner = scene.low[0], scene.high[1]
    return ((points - corner) * (_UNITS, -_UNITS) / scene.size[0]).round().astype(int)


def _path(scene: Scene, lines: Iterable[Floats]) -> str:
    """Steps from point to point, which are shorter to write than the points."""
    parts = []
    for line in lines:
        points = _units(scene, line)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())) or "0 0"
        parts.append(f"M{points[0, 0]} {points[0, 1]}l{steps}".replace(" -", "-"))
    return "".join(parts)
