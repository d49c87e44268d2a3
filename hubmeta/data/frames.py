"""Putting pandas tables in the order of the nodes, by their labels. pandas is never imported."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from hubmeta.data.labels import Labels

_AXES = {
    "xy": (("x",), ("y",)),
    "latlon": (("lat", "latitude"), ("lon", "longitude", "long", "lng")),
    "demand": (("origin", "from"), ("destination", "to"), ("flow",), ("max_hops",)),
    "edges": (("from",), ("to",), ("unit_cost",), ("link_cost",), ("time",)),
}


def is_labelled(table: object) -> bool:
    return hasattr(table, "iloc")


def own_labels(table: Any) -> list[str] | None:
    """Those of its rows, or else of a matrix's columns. 0 to n - 1 are positions, in any order."""
    is_square = table.ndim == 2 and table.shape[0] == table.shape[1] > 2
    for axis in table.axes[: 1 + is_square]:
        if set(labels := list(map(str, axis))) != set(map(str, range(len(axis)))):
            return labels
    return None


def aligned(
    name: str, table: Any, ids: Sequence[str], names: Sequence[str], note: Callable[[str], None]
) -> Any:
    """`table` as an array with its rows, and a matrix's columns, in the order of `ids`.

    Raises ValueError if only some of its labels name nodes.
    """
    if name in _AXES and table.ndim == 2:
        table = _by_column_names(name, table)
    if name in ("demand", "edges"):
        return _with_positions(table, [Labels(ids), Labels(names)])
    is_matrix = table.ndim == 2 and name not in _AXES
    orders = [_order(list(map(str, axis)), ids, names) for axis in table.axes[: 1 + is_matrix]]
    if any(order is None for order in orders) and own_labels(table) and not any(orders):
        note(f"the labels of {name} name no node: assumed the order of the nodes")
    rows = orders[0] or orders[-1]
    values = table.to_numpy() if rows is None else table.to_numpy()[np.argsort(rows)]
    columns = (orders[-1] or rows) if is_matrix else None
    return (
        values
        if columns is None or len(columns) != values.shape[1]
        else values[:, np.argsort(columns)]
    )


def _order(labels: list[str], ids: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """The node of each label, or None if they say nothing about the order."""
    counted = list(map(str, range(len(ids))))
    for own in map(Labels, (ids, names, counted)):
        if own.matches(labels) == len(labels) == len(ids):
            found = [own.find(label) or 0 for label in labels]
            return None if own.labels is counted and labels == counted else found
    known = max(map(Labels, (ids, names)), key=lambda own: own.matches(labels))
    if known.matches(labels) and len(labels) == len(ids):
        seen = [known.find(label) for label in labels]
        odd = next(
            label
            for label, node in zip(labels, seen, strict=True)
            if node is None or seen.count(node) > 1
        )
        raise ValueError(f"its label {odd!r} is repeated, or is not the id of a node")
    return None


def _by_column_names(name: str, table: Any) -> Any:
    headers = [str(header).lower() for header in table.columns]
    places = [headers.index(h) for axis in _AXES[name] for h in axis if h in headers]
    return table.iloc[:, places] if len(places) == len(headers) else table


def _with_positions(table: Any, spellings: Sequence[Labels]) -> Any:
    """Ends that are text are ids or names. Numbers are positions, as in an array."""
    values = table.to_numpy(object, copy=True)
    for row in values:
        for end in (end for end in (0, 1) if isinstance(row[end], str)):
            found = (labels.find(row[end]) for labels in spellings)
            if (node := next((node for node in found if node is not None), None)) is None:
                raise ValueError(f"{row[end]!r} is not the id of a node")
            row[end] = node
    return values
