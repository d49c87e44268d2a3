"""The design in a result's workbook, which the user may have edited.

The sheet of hubs has the last word. What another sheet says of a hub that is no longer there is
chosen again.
"""

from pathlib import Path

import numpy as np

from hubmeta.core.problem import Problem
from hubmeta.data.dataset import Data
from hubmeta.data.reading import workbook
from hubmeta.data.reading.files import file_at
from hubmeta.data.tables.choices import Reading
from hubmeta.run.results.result import Result
from hubmeta.run.user_tables.tables import Given, Rows
from hubmeta.support.arrays import Ints
from hubmeta.support.errors import InputError


def require_report(path: Path) -> None:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    file = file_at(path)
    if file.suffix not in workbook.SUFFIXES or not workbook.is_report(
        workbook.sheets(file, Reading())
    ):
        raise InputError(
            f"{path}: a design is a result file, or a workbook with the sheets hubs, nodes, lanes "
            "and trips; give other tables with --hubs, --allocation and --links"
        )


def counted_parts(path: Path, data: Data) -> dict[str, Given]:
    """The parts of a workbook or a result file from which the numbers of hubs and links follow."""
    if path.suffix.lower() == ".json":
        stored = Result.load(path)
        return {"hubs": stored.hubs, "links": stored.links, "air_links": stored.air_links or []}
    require_report(path)
    hubs = np.unique(Rows("hubs", path, data).nodes())
    return {"hubs": path, "links": path} if _has_links_of(hubs, path, data) else {"hubs": path}


def parts_in_report(problem: Problem, path: Path) -> tuple[dict[str, Given], list[str]]:
    """Those arguments of `evaluate` that the model decides, and the notes on them."""
    data = problem.given_data
    hubs = np.unique(Rows("hubs", path, data).nodes())
    parts: dict[str, Given] = {"hubs": path}
    notes = []
    if problem.model_traits.decides_paths:
        return parts | {"routes": path}, []
    if "allocation" in problem.features:
        node, hub = Rows("allocation", path, data).nodes().T
        has_lost_its_hub = ~np.isin(hub, hubs) & ~np.isin(node, hubs)
        is_kept = ~has_lost_its_hub & ~np.isin(node, hubs)
        parts["allocation"] = _by_id(data, np.column_stack([node, hub])[is_kept])
        if has_lost_its_hub.any():
            lost = ", ".join(map(data.label, np.unique(hub[has_lost_its_hub])))
            notes.append(f"the sheet hubs does not have {lost}, so their nodes get other hubs")
    if "links" in problem.features:
        if _has_links_of(hubs, path, data):
            parts["links"] = path
        else:
            notes.append("the sheet lanes is of other hubs, so the links are chosen again")
    return parts, notes


def _has_links_of(hubs: Ints, path: Path, data: Data) -> bool:
    """Whether the lanes are those of these hubs.

    They take no other node for a hub. A spoke between two hubs shows that one of those is new,
    unless both have links, as with multiple allocation.
    """
    lanes = Rows("links", path, data)
    trunk_ends = lanes.nodes(kind="hub")
    hubs_of_spokes = np.isin(lanes.nodes(kind="spoke"), hubs).sum(1)
    are_spokes = (hubs_of_spokes == 1) | (hubs_of_spokes == 2) & np.isin(hubs, trunk_ends).all()
    return bool(np.isin(trunk_ends, hubs).all() and are_spokes.all())


def _by_id(data: Data, rows: Ints) -> list[list[str]]:
    return [[data.ids[node] for node in row] for row in rows.tolist()]
