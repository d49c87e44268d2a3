"""What hubmeta refuses before it takes any memory. docs/data.md states these to users."""

from hubmeta.support.errors import InputError
from hubmeta.support.machine import require_memory

MAX_NODES = 1_000_000
MAX_MATRIX_NODES = 20_000  # with a value for every pair
MAX_NUMBER = 1e100
MAX_TEXT_BYTES = 2**31  # also of all that an archive unpacks to
MAX_WORKBOOK_BYTES = 2**29
MAX_SHEET_CELLS = 20_000_000


def require_node_count(count: float, place: object, most: int = MAX_NODES) -> int:
    if not 1 <= count <= most or count != int(count):
        raise InputError(
            f"{place}: the number of nodes must be a whole number from 1 to {most:,}, "
            f"not {count:,.12g}"
        )
    return int(count)


def require_matrix(nodes: int, what: str, remedy: str = "", bytes_a_pair: float = 8) -> None:
    """Refuse `what`, which has a value for every pair of nodes, if that would not fit."""
    needed = bytes_a_pair * nodes**2
    what = f"{what}, of {nodes:,} x {nodes:,} pairs of nodes,"
    if nodes > MAX_MATRIX_NODES:
        cause = (
            f"{what} would not fit: it would need about {needed / 1e9:,.1f} GB of memory, and "
            f"the limit is {MAX_MATRIX_NODES:,} nodes"
        )
        raise InputError(f"{cause}; {remedy}" if remedy else cause)
    require_memory(needed, what, remedy)
