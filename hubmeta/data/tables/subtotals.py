"""Totals among the rows of one pair, as where a column `mode` has Road, Rail and Total."""

import re
from collections.abc import Sequence

import numpy as np

from hubmeta.data.tables.columns import Columns
from hubmeta.data.tables.header import Header
from hubmeta.data.tables.margins import ROUNDING_OF_A_SUM, is_total
from hubmeta.data.unused import without_columns
from hubmeta.support.arrays import Bools, Floats, Ints, totals

_EVERY_CATEGORY = re.compile(r"all\b.*|both\b.*|_T|TOT|insgesamt", re.IGNORECASE)
_SAMPLED_ROWS = 1_000  # at random, and as many again at each end


def category_columns(header: Header) -> list[int]:
    """The places of the unused columns that call some rows totals."""
    body = range(header.row + 1, len(header.grid))
    if not (header.left and body):
        return []
    drawn = np.random.default_rng(0).integers(body.start, body.stop, _SAMPLED_ROWS).tolist()
    rows = [header.grid[row] for row in {*body[:_SAMPLED_ROWS], *drawn, *body[-_SAMPLED_ROWS:]}]
    labels = {at: {cells[at] for cells in rows if at < len(cells)} for at in header.left}
    return [at for at in header.left if any(map(_means_total, labels[at]))]


def counted_rows(columns: Columns, categories: Sequence[int], pair: Ints, flow: Floats) -> Bools:
    """The entries whose flows are to be added up. A pair that has a total loses its parts.

    It is the total that counts, as an office may have withheld some of the parts.

    Args:
        columns: The table.
        categories: The places of its `category_columns`.
        pair: By entry: the number of its pair.
        flow: By entry.
    """
    grid = columns.grid
    is_counted = np.ones(len(pair), bool)
    for at in categories:
        title = columns.header.title(at)
        codes, labels = columns.coded_at(at)
        is_a_total = np.array(list(map(_means_total, labels)))[codes] & is_counted
        is_a_part = is_counted & ~is_a_total
        has_both = (totals(pair, is_a_total * 1.0) > 0) & (totals(pair, is_a_part * 1.0) > 0)
        total = totals(pair, flow * is_a_total)
        parts = totals(pair, flow * is_a_part)
        is_tested = has_both & (total > 0)  # the total itself may be withheld
        if not is_tested.any():
            continue
        is_too_small = is_tested & (total < parts * (1 - ROUNDING_OF_A_SUM))
        are_sums = np.isclose(total, parts, rtol=ROUNDING_OF_A_SUM)[is_tested].mean() > 0.5
        if not (are_sums or "total" in map(str.lower, labels)):
            grid.note(f"no rows in {title} are the totals of others, so all were added up")
            continue
        if is_too_small.any():
            entry = int((is_too_small[pair] & is_a_total).argmax())
            cause = f"{title} calls this row a total, but the other rows of its pair have more"
            raise columns.error(entry, f"{cause}; keep either the totals or their parts")
        is_dropped = is_a_part & is_tested[pair]
        is_counted &= ~is_dropped
        grid.reading.notes[:] = without_columns(grid.reading.notes, [title])
        grid.note(f"took the totals in {title}, and left out their {is_dropped.sum():,} parts")
    return is_counted


def _means_total(label: str) -> bool:
    return is_total(label, ()) or bool(_EVERY_CATEGORY.fullmatch(label))
