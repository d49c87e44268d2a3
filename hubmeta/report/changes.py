"""The two maps of a comparison, with what has changed marked on them."""

from collections.abc import Collection, Sequence

from matplotlib.figure import Figure

from hubmeta.report import explorer, network
from hubmeta.report.edges import Edge, edges
from hubmeta.report.figures import GREEN, INK, label
from hubmeta.report.highlights import Highlight, over_limit
from hubmeta.report.record import ResultFields
from hubmeta.report.scene import Crop, Scene

_PURPLE = "#8e44ad"
_WIDTH = 13.0  # inches, as a wide slide has
_TITLES_AND_LEGEND = 1.7  # inches


class ChangeMaps:
    """Both have one frame and one scale. The first marks what goes, and the second what comes."""

    def __init__(
        self, first: ResultFields, second: ResultFields, titles: Sequence[str], crop: Crop
    ) -> None:
        self._results = first, second
        self._titles = titles
        if first.nodes.get("coordinates") == second.nodes.get("coordinates"):
            self._scenes = [Scene(first, second, crop=crop)] * 2
        else:
            self._scenes = [Scene(result, crop=crop) for result in self._results]
        self._marks = (
            _only_in(first, second, "hub closed", "link or spoke given up", _PURPLE),
            _only_in(second, first, "hub opened", "new link or spoke", GREEN),
        )

    def html(self) -> dict[str, str]:
        """Each map by its heading."""
        maps = {}
        for side, result in enumerate(self._results):
            scene = self._scenes[side]
            marks = self._marks[side]
            picture = explorer.frame(scene, explorer.layer(scene, result, marks))
            heading = f"{side + 1}. {self._titles[side]}"
            maps[heading] = picture + explorer.legend(scene, [result], marks)
        return maps

    def figure(self, heading: str) -> Figure:
        shape = max(scene.size[1] / scene.size[0] for scene in self._scenes)
        height = _TITLES_AND_LEGEND + min(1.5, shape) * _WIDTH / 2
        figure = Figure((_WIDTH, height), layout="constrained")
        figure.suptitle(label(heading, 130), fontsize=13, weight="bold", color=INK)
        sides = list(
            zip(figure.subplots(1, 2), self._scenes, self._results, self._marks, strict=True)
        )
        for title, (axes, scene, result, marks) in zip(self._titles, sides, strict=True):
            network.draw_design(axes, scene, result, marks, f"{title}: {network.caption(result)}")
        by_label = {mark.label: mark for marks in self._marks for mark in marks}
        entries = network.legend_entries(self._scenes[0], self._results, list(by_label.values()))
        figure.legend(
            handles=list(entries), loc="outside lower center", ncols=6, **network.LEGEND_STYLE
        )
        for side in sides:
            network.draw_names(*side)
        return figure


def _only_in(
    result: ResultFields, other: ResultFields, of_hubs: str, of_edges: str, colour: str
) -> list[Highlight]:
    """Its hubs and edges that the `other` lacks, and whatever is over a limit.

    A link that comes or goes with its hub is not marked, as the hub is.
    """
    hubs = [hub for hub in result.hubs if hub not in other.hubs]
    known = {_identity(edge) for edge in edges(other)}
    own = [e for e in edges(result) if _identity(e) not in known and not _goes_with(e, hubs)]
    marks = [Highlight(of_hubs, colour, nodes=hubs), Highlight(of_edges, colour, edges=own)]
    return [*(mark for mark in marks if mark.nodes or mark.edges), *over_limit(result)]


def _identity(edge: Edge) -> tuple[frozenset[str], str | None]:
    return frozenset((edge.a, edge.b)), edge.mode


def _goes_with(edge: Edge, hubs: Collection[str]) -> bool:
    return edge.kind == "hub" and (edge.a in hubs or edge.b in hubs)
