"""Two results as one Excel workbook: a summary, and their hubs, nodes and lanes side by side."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from hubmeta.report import accounts
from hubmeta.report.accounts import ColumnTable
from hubmeta.report.record import ResultFields
from hubmeta.support import spreadsheet
from hubmeta.support.files import PathLike
from hubmeta.support.spreadsheet import Cell

_NUMBER = "#,##0.00"
_WIDTHS = 34, 20, 20, 20, 12
_SHEETS: dict[
    str, tuple[Callable[[ResultFields], ColumnTable], tuple[str, ...], tuple[str, ...]]
] = {
    "hubs": (accounts.hubs, ("id", "name"), ("size", "nodes", "throughput", "cost")),
    "nodes": (accounts.nodes, ("id", "name"), ("hub_name", "cost")),
    "lanes": (
        accounts.lanes,
        ("from", "from_name", "to", "to_name"),
        ("flow", "vehicles", "vehicle_kinds", "cost"),
    ),
}
"""For each: its table, the columns that say what a row is, and those that are compared."""


def write_comparison(
    results: Sequence[ResultFields],
    titles: Sequence[str],
    figures: Sequence[Mapping[str, Any]],
    facts: Sequence[tuple[str, str]],
    path: PathLike,
) -> None:
    """The sheet of lanes needs the accounts of both. The first of the `facts` is the heading."""
    with spreadsheet.new_spreadsheet(path) as book:
        book.add_page("summary", _summary(titles, figures, facts), _WIDTHS)
        for name, (table_of, keys, compared) in _SHEETS.items():
            if name != "lanes" or all(result.accounts for result in results):
                tables = list(map(table_of, results))
                header, rows = _side_by_side(tables, titles, keys, compared)
                formats = [
                    _NUMBER if title.startswith(("cost", "flow")) else None for title in header
                ]
                book.add_table(name, header, rows, formats)


def _summary(
    titles: Sequence[str], figures: Sequence[Mapping[str, Any]], facts: Sequence[tuple[str, str]]
) -> Iterator[Sequence[object]]:
    (heading, _), *others = facts
    yield [Cell(heading, is_heading=True)]
    yield ()
    yield [Cell(text, is_heading=True) for text in ("what", *titles, "change", "%")]
    for what, *values in (row.values() for row in figures):
        yield what, *(Cell(value, _NUMBER) for value in values)
    yield ()
    yield from others


def _side_by_side(
    tables: Sequence[ColumnTable],
    titles: Sequence[str],
    keys: Sequence[str],
    compared: Sequence[str],
) -> tuple[list[str], list[list[object]]]:
    """A row for each that either table has, with the change in its cost."""
    filled = {name for table in tables for name in table.without_blank_columns().header}
    compared = [name for name in compared if name in filled]
    sides: list[dict[tuple[object, ...], dict[str, Any]]] = []
    for table in tables:
        side: dict[tuple[object, ...], dict[str, Any]] = {}
        for cells in table.rows():
            row: dict[str, Any] = dict(zip(table.header, cells, strict=True))
            key = tuple(row[name] for name in keys)
            # With multiple allocation, two hubs may have a link and spokes between them.
            for name in side.get(key, {}).keys() & {"flow", "vehicles", "cost"}:
                row[name] = (row[name] or 0) + (side[key][name] or 0)
            side[key] = row
        sides.append(side)
    rows = []
    for key in sides[0] | sides[1]:
        first, second = (side.get(key, {}) for side in sides)
        both = [side.get(name) for name in compared for side in (first, second)]
        rows.append([*key, *both, (second.get("cost") or 0) - (first.get("cost") or 0)])
    header = [f"{name}: {title}" for name in compared for title in titles]
    return [*keys, *header, "cost: change"], rows
