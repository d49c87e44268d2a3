"""The report of a result: one HTML page that needs no other file, one figure, or GeoJSON."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from hubmeta.report import charts, markup
from hubmeta.report.edges import counts
from hubmeta.report.explorer import explorer
from hubmeta.report.export import hub_table, lane_table
from hubmeta.report.figures import inline_svg, save_figure
from hubmeta.report.geojson import write_geojson
from hubmeta.report.network import plot
from hubmeta.report.record import ResultFields
from hubmeta.report.tables import ReportTable
from hubmeta.report.text import headline, title
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, write_text

_CHARTS: dict[str, Callable[[ResultFields], Figure | None]] = {
    "Cost and bound": charts.convergence,
    "Cost breakdown": charts.cost_breakdown,
    "Hub loads": charts.hub_loads,
    "Link loads": charts.link_loads,
    "Vehicle fill": charts.vehicle_fill,
    "Current score": partial(charts.iterations, column="current"),
    "Diversity": partial(charts.iterations, column="diversity"),
    "Temperature": partial(charts.iterations, column="temperature"),
}


def write_report(result: ResultFields, path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    if suffix in (".png", ".svg", ".pdf"):
        save_figure(plot(result), path)
    elif suffix in (".html", ".htm"):
        write_text(path, page(result))
    elif suffix == ".geojson":
        write_geojson(result, path)
    else:
        raise InputError(f"{path}: a report ends in .html, .png, .svg, .pdf or .geojson")


def fragment(result: ResultFields) -> str:
    """The facts and the picture, as a notebook shows them."""
    return markup.fragment(title(result), _overview(result))


def _overview(result: ResultFields) -> str:
    facts = [*headline(result), *(("Note", note) for note in result.notes)]
    return markup.facts_table(facts) + (explorer(result) if result.has_design else "")


def page(result: ResultFields) -> str:
    panels = {name: inline_svg(f) for name, chart in _CHARTS.items() if (f := chart(result))}
    operators = [
        {"operator": name, **{key.replace("_", " "): value for key, value in tally.items()}}
        for name, tally in result.operators.items()
    ]
    tables = {
        "Counts": ReportTable(
            ["what", "count"], list(counts(result).items()) if result.has_design else []
        ),
        "Hubs": hub_table(result).without_blank_columns(),
        "Lanes": lane_table(result),
        "Options": ReportTable(
            ["option", "value"], [(k, str(v)) for k, v in result.options.items()]
        ),
        "Operators": ReportTable.of(operators),
    }
    panels |= {name: markup.long_table(table) for name, table in tables.items() if table.rows}
    return markup.document(title(result), _overview(result) + markup.panels(panels, ["Operators"]))
