"""Writing a result's reports, with its accounts worked out again where its file lacks them."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from hubmeta.report.figures import PICTURES, save_figure
from hubmeta.report.geojson import write_geojson
from hubmeta.report.network import plot
from hubmeta.report.page import page
from hubmeta.report.record import ResultFields
from hubmeta.report.scene import Crop
from hubmeta.report.workbook import write_workbook
from hubmeta.run.case import Source
from hubmeta.run.results.reloading import with_accounts
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, write_text
from hubmeta.support.parameters import Float, checked

_MOST_UNASKED = 1_000_000  # trips; with more, reading the data again takes long


def write_report(
    result: ResultFields,
    path: PathLike,
    source: "Source | None",
    within: Sequence[float],
    crop: Crop,
) -> None:
    suffix = Path(path).suffix.lower()
    within = [checked("--within", Float(0), time) for time in within]
    if suffix in PICTURES:
        save_figure(plot(result, crop=crop), path)
    elif suffix in (".html", ".htm"):
        full, missing = _as_full_as_can_be(result, source)
        write_text(path, page(full, crop, within, missing))
    elif suffix == ".xlsx":
        write_workbook(in_full(result, source), path, within)
    elif suffix == ".geojson":
        write_geojson(result, path)
    else:
        raise InputError(f"{path}: a report ends in .html, .xlsx, .png, .svg, .pdf or .geojson")


def in_full(result: ResultFields, source: "Source | None") -> ResultFields:
    """With its accounts, or else an error that says how to get them."""
    try:
        return with_accounts(result, source)
    except InputError as error:
        if source is not None or not result.has_design:
            raise
        cause = "this result does not list its lanes and trips, and so its data is needed"
        raise InputError(f"{cause}: {error} (--data, or source= in Python)") from None


def for_tables(result: ResultFields, source: "Source | None") -> ResultFields:
    """With its accounts if they can be had, and else with a warning."""
    full, missing = _as_full_as_can_be(result, source)
    if missing and result.has_design:
        warnings.warn(f"the tables lack flows, times and costs: {missing}", stacklevel=3)
    return full


def _as_full_as_can_be(result: ResultFields, source: "Source | None") -> tuple[ResultFields, str]:
    """The result, and why it has no accounts. Data that the user has named must be right."""
    if source is not None:
        return with_accounts(result, source), ""
    trips = sum(result.flows.get("routes_by_stops", ()))
    if result.accounts is None and trips > _MOST_UNASKED:
        return result, f"for {trips:,.0f} trips, they are worked out only if --data names the data"
    try:
        return in_full(result, None), ""
    except InputError as error:
        return result, str(error)
