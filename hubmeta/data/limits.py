"""What hubmeta refuses before it takes any memory. docs/data.md states these to users."""

from hubmeta.support.errors import InputError

MAX_NODES = 20_000
MAX_NUMBER = 1e100
MAX_TEXT_BYTES = 2**31  # also of all that an archive unpacks to
MAX_WORKBOOK_BYTES = 2**29
MAX_SHEET_CELLS = 20_000_000


def require_node_count(count: float, place: object) -> int:
    if not 1 <= count <= MAX_NODES or count != int(count):
        raise InputError(
            f"{place}: the number of nodes must be a whole number from 1 to {MAX_NODES:,}, "
            f"not {count:,.12g}"
        )
    return int(count)
