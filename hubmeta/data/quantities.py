"""The quantities that a data set may have, and the values that each may take."""

import numpy as np

from hubmeta.data.limits import MAX_NUMBER
from hubmeta.support.arrays import Floats, Ints

FLAGS = ("candidate", "priority")
NODE_COLUMNS = (*FLAGS, "hub_cost", "capacity", "handling_time", "loss_rate")
MATRICES = ("flow", "distance", "time", "air_time", "link_cost", "arc_capacity", "vehicle_cost")
# The columns after the two ends, with the value of one that is left out (None: it is required).
LISTS: dict[str, dict[str, float | None]] = {
    "demand": {"flow": None, "max_hops": np.inf},
    "edges": {"unit_cost": None, "link_cost": None, "time": np.nan},
}
UNLIMITED = ("capacity", "arc_capacity", "max_hops")
ARRAYS = ("xy", "latlon", *NODE_COLUMNS, *MATRICES, *LISTS)
FLOWS = ("flow", "demand")
DISTANCES = ("distance", "xy", "latlon")
"""The arrays of which any one gives the flows, and the distances."""
LENGTHS = ("distance", "time", "air_time")
READ_BY_SOME_MODELS = {
    "air_time", "arc_capacity", "capacity", "edges", "hub_cost", "link_cost", "loss_rate",
    "max_hops", "priority", "vehicle_cost",
}  # fmt: skip


def first_fault(name: str, values: Floats) -> tuple[tuple[int, ...], str] | None:
    """Where the first value is that the quantity `name` cannot have, and what is wrong with it."""
    if name in ("xy", "x", "y"):
        allowed = abs(values) <= MAX_NUMBER
        rule = "a finite number"
    elif name in ("latlon", "lat", "lon"):
        limit = {"lat": 90, "lon": 360}.get(name, (90, 360))
        allowed = abs(values) <= limit
        rule = "in degrees (latitude -90 to 90)"
    elif name in FLAGS:
        allowed = (values == 0) | (values == 1)
        rule = "0 or 1"
    elif name == "max_hops":
        allowed = (values >= 1) & (values == np.floor(values))
        rule = "a whole number from 1"
    elif name == "loss_rate":
        allowed = (values >= 0) & (values < 1)
        rule = "from 0 to below 1"
    elif name in UNLIMITED:
        allowed = values >= 0
        rule = "0 or more"
    else:
        allowed = (values >= 0) & (values <= MAX_NUMBER)
        rule = "finite and not negative"
    if allowed.all():
        return None
    at = tuple(map(int, np.unravel_index(allowed.argmin(), allowed.shape)))
    return at, "is missing" if np.isnan(values[at]) else f"must be {rule}, not {values[at]:g}"


def first_list_fault(name: str, rows: Floats) -> tuple[int, str] | None:
    """The first row of `demand` or `edges` that is wrong, and why."""
    for column, values in zip(LISTS[name], rows[:, 2:].T, strict=True):
        left_out = column == "time" and np.isnan(values).all()
        if not left_out and (fault := first_fault(column, values)):
            return fault[0][0], f"{column} {fault[1]}"
    ends = np.sort(rows[:, :2]) if name == "edges" else rows[:, :2]
    if name == "edges" and (loops := ends[:, 0] == ends[:, 1]).any():
        return int(loops.argmax()), "an edge must join two different nodes"
    # Two demands of one pair are different services if their hop limits differ.
    keys = pair_keys(ends, None if name == "edges" else rows[:, 3])
    if has_repeats(keys):
        first = np.unique(keys, return_index=True)[1]
        return int(np.setdiff1d(np.arange(len(rows)), first)[0]), "this pair of nodes is repeated"
    return None


def pair_keys(ends: Floats, max_hops: Floats | None) -> Ints:
    """One number for each row of two nodes. Rows share it if they and their hop limits agree."""
    start, end = ends.astype(np.int64).T
    keys = start * (end.max(initial=0) + 1) + end
    if max_hops is None or np.isinf(max_hops).all():
        return keys
    limits, limit = np.unique(max_hops, return_inverse=True)
    return keys * len(limits) + limit


def has_repeats(keys: Ints) -> bool:
    return not np.diff(np.sort(keys)).all()


def smaller_form(name: str) -> str:
    """How a matrix that is too large can be given instead, for a message."""
    if name == "flow":
        return "give a row for each pair that has flow"
    if name in ("distance", "time"):
        return f"mark the candidates in the nodes table, and give the {name} of each node to each"
    return "give it between the candidates only" if name == "link_cost" else ""
