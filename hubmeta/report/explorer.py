"""The picture of a design as SVG that `page.js` lets a reader explore.

Nodes are known by their numbers, and a user's text is only ever the content of an element.
"""

from collections.abc import Collection, Iterable, Iterator
from html import escape

import numpy as np

from hubmeta.report.edges import Edge, edges
from hubmeta.report.figures import BLUE, ORANGE
from hubmeta.report.lanes import describe, lanes_by_ends
from hubmeta.report.record import ResultFields
from hubmeta.report.scene import COAST, LAND, NODE, SEA, STYLES, Scene, by_style, widths
from hubmeta.report.text import number, printable
from hubmeta.support.arrays import Floats

_UNITS = 10_000  # across the picture, so that whole numbers are fine enough
_MOST_SINGLE_NODES = 3_000  # with an element for each of more, a browser would be slow
_DASHES = {"solid": "none", "dotted": "1 4", "dashed": "9 7"}


def as_text(value: object) -> str:
    return escape(printable(value))


def explorer(result: ResultFields) -> str:
    scene = Scene(result)
    return frame(scene, layer(scene, result)) + legend(result)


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


def layer(scene: Scene, result: ResultFields, hidden: bool = False) -> str:
    """A design's edges, nodes and names."""
    every = edges(result)
    if _is_crowded(result):
        trunks = [edge for edge in every if edge.kind != "spoke"]
        drawn = *_clusters(scene, result), *_edges(scene, result, trunks)
        singles = result.hubs
    else:
        drawn = tuple(_edges(scene, result, every))
        singles = list(scene.names)
    parts = *drawn, *_nodes(scene, result, singles), *_labels(scene, result)
    return f'<g class="design{" hidden" if hidden else ""}">{"".join(parts)}</g>'


def legend(result: ResultFields) -> str:
    styles = (style for style, _ in by_style(edges(result)))
    keys = (
        f'<i style="border-top: 3px {dashes} {colour}"></i>{name}'
        for name, colour, dashes in styles
    )
    hint = "Scroll to zoom, drag to move, click a hub for its nodes, double-click to reset."
    shown = " (only a sample of the spokes is drawn)" if _is_crowded(result) else ""
    return f'<p class="legend">{" ".join(keys)}{shown} <span class="hint">{hint}</span></p>'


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
    _, colour, _ = STYLES["spoke", "ground"]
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
    for (name, colour, dashes), chosen in by_style(every):
        width, opacity = widths(chosen, every)
        stroke = f'stroke="{colour}" stroke-opacity="{opacity:.2f}"'
        yield f'<g {stroke} stroke-dasharray="{_DASHES[dashes]}">'
        for edge, own in zip(chosen, width, strict=True):
            tip = f"{scene.names[edge.a]} - {scene.names[edge.b]}: {name}, flow {number(edge.flow)}"
            for ends in ((edge.a, edge.b), (edge.b, edge.a)):
                if ends in by_ends:
                    tip += f"; to {scene.names[ends[1]]} {describe(by_ends[ends])}"
            yield (
                f'<path class="edge" data-ends="{place[edge.a]} {place[edge.b]}" '
                f'stroke-width="{1.5 * own:.1f}" d="{_path(scene, scene.lines(edge))}">'
                f"<title>{as_text(tip)}</title></path>"
            )
        yield "</g>"


def _nodes(scene: Scene, result: ResultFields, nodes: Collection[str]) -> Iterator[str]:
    """Each is a line of no length with round ends, which keeps its size at any zoom."""
    loads = dict(zip(result.hubs, result.flows.get("hub_load", ()), strict=False))
    hubs = set(result.hubs)
    size = min(7, max(3.5, 90 / max(1, len(scene.names)) ** 0.5))
    place = {node: at for at, node in enumerate(scene.names)}
    for node in sorted(nodes, key=lambda node: node in hubs):
        tip = scene.names[node] + (f" ({node})" if scene.names[node] != node else "")
        style = f'class="node" stroke="{NODE}" stroke-width="{size:.1f}"'
        if node in hubs:
            tip += f": hub, load {number(loads[node])}" if node in loads else ": hub"
            colour = ORANGE if node in (result.air_hubs or ()) else BLUE
            style = f'class="node hub" stroke="{colour}" stroke-width="15" tabindex="0"'
        elif hub := (result.allocation or {}).get(node):
            tip += f": served by {scene.names[hub]}"
        x, y = _units(scene, scene.at[node])
        yield f'<path {style} data-node="{place[node]}" d="M{x} {y}h.01">'
        yield f"<title>{as_text(tip)}</title></path>"


def _labels(scene: Scene, result: ResultFields) -> Iterator[str]:
    for node, text, side in scene.labels(result):
        x, y = _units(scene, scene.at[node])
        kind = "hub" if node in result.hubs else "town"
        shift = "-0.9em" if side > 0 else "1.55em"
        yield f'<text class="{kind}-name" x="{x}" y="{y}" dy="{shift}">{as_text(text[:40])}</text>'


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
