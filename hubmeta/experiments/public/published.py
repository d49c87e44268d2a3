"""`suite = "published"`: the cases of the public sets whose values are in the literature."""

import csv
from collections.abc import Mapping
from pathlib import Path

from hubmeta.experiments.picking import picked_names
from hubmeta.experiments.public.sets import public_sets
from hubmeta.support.errors import InputError
from hubmeta.support.parameters import Int, checked

_VALUES = Path(__file__).with_name("published.csv")
_OPTION_TYPES = {"hubs": int, "allocation": str, "capacitated": bool, "vehicle_capacity": float}

_Row = Mapping[str, str]


def published_cases(content: Mapping[str, object]) -> list[dict[str, object]]:
    """The case tables that the keys `sets`, `models`, `min_nodes` and `max_nodes` pick."""
    rows = _picked_rows(content)
    folders = {}
    for public in public_sets(row["set"] for row in rows):
        if not public.is_fetched():
            raise InputError(
                f"the set {public.name} is not in {public.folder}, or has been changed there; "
                f"run `hubmeta fetch {public.name}`, or leave it out with the key `sets`"
            )
        folders[public.name] = public.folder
    return [_case_table(row, folders[row["set"]]) for row in rows]


def _picked_rows(content: Mapping[str, object]) -> list[_Row]:
    with _VALUES.open(encoding="utf-8", newline="") as file:
        rows: list[_Row] = list(csv.DictReader(file))
    sets = picked_names(content, "sets", (row["set"] for row in rows))
    models = picked_names(content, "models", (row["problem"] for row in rows))
    largest = max(int(row["nodes"]) for row in rows)
    least = checked("min_nodes", Int(1), content.get("min_nodes", 1))
    most = checked("max_nodes", Int(1), content.get("max_nodes", largest))
    picked = [
        row
        for row in rows
        if row["set"] in sets and row["problem"] in models and least <= int(row["nodes"]) <= most
    ]
    if not picked:
        raise InputError("no published case is of these sets, models and sizes")
    return picked


def _case_table(row: _Row, folder: Path) -> dict[str, object]:
    """An empty cell is an option that is not set."""
    options = {name: kind(row[name]) for name, kind in _OPTION_TYPES.items() if row[name]}
    return {
        "name": row["name"],
        "data": str(folder / row["data"]),
        "problem": row["problem"],
        **options,
        "best_known": float(row["value"]),
        "proven": row["proven"] == "true",
        "source": row["source"],
    }
