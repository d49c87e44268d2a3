"""What a missing or a zero cell of a matrix stands for."""

from collections.abc import Callable

import numpy as np

from hubmeta.data.quantities import LENGTHS
from hubmeta.data.site_tables import PartialTable, stored_arrays
from hubmeta.support.arrays import Floats

Note = Callable[[str], None]


def mirror_triangle(values: Floats, name: str, note: Note) -> None:
    """Fill a triangle that is all blank, or for lengths and costs all zero, from the other."""
    below = np.tri(len(values), k=-1, dtype=bool)
    for empty in (below, below.T):
        part = values[empty]
        zeros = name not in ("flow", "arc_capacity") and not part.any() and values.any()
        if part.size and (np.isnan(part).all() or zeros):
            values[empty] = values.T[empty]
            note("it is triangular: assumed the same both ways")
            return


def fill_gaps(values: Floats, name: str, note: Note) -> None:
    """A missing flow is none, and a missing length is that of the shortest path. Others stay."""
    np.fill_diagonal(values, np.nan_to_num(values.diagonal(), posinf=np.inf))
    if name in LENGTHS and (values.diagonal() > 0).any():
        note(f"took the {name} from a node to itself as 0, and not as the table has it")
        np.fill_diagonal(values, np.minimum(values.diagonal(), 0))
    missing = np.isnan(values)
    if name == "flow" and missing.any():
        values[missing] = 0
        note(f"read {missing.sum():,} blank flows as 0")
    elif name in ("distance", "time") and (missing := missing | (values == np.inf)).any():
        from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

        if not (values < 0).any():
            roads = csgraph_from_dense(np.where(missing, np.inf, values), null_value=np.inf)
            paths = shortest_path(roads)[missing]
            values[missing] = np.where(paths < np.inf, paths, np.nan)
            note(f"{missing.sum():,} values are missing: took the shortest paths over the others")


def note_free_roads(table: Floats | PartialTable, name: str, note: Note) -> None:
    values = stored_arrays(table)[0]
    zeros = values.size - np.count_nonzero(values) - len(values)
    if name in LENGTHS and zeros > 0:
        note(
            f"the {name} is 0 for {zeros:,} pairs of different nodes, which travel for free; "
            "if 0 means no road, leave those cells blank"
        )
