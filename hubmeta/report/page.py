"""The report of a result: one HTML page that needs no other file, or one figure."""

from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path

from matplotlib.figure import Figure

from hubmeta.report import charts
from hubmeta.report.edges import counts
from hubmeta.report.export import hub_table
from hubmeta.report.figures import inline_svg, save_figure
from hubmeta.report.network import plot
from hubmeta.report.record import ResultFields
from hubmeta.report.tables import Table
from hubmeta.report.text import headline, printable, title
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, write_text

_STYLE = """<style>
.hubmeta {font: 15px/1.45 system-ui, sans-serif; color: #1c2733; background: white;
  max-width: 1100px; margin: auto; padding: 0 16px 24px}
.hubmeta h1 {font-size: 1.4em; overflow-wrap: anywhere}
.hubmeta h2 {font-size: 1.05em; border-bottom: 1px solid #d5dbe1; padding-bottom: 4px}
.hubmeta svg {width: 100%; height: auto; margin-top: 12px}
.hubmeta table {border-collapse: collapse}
.hubmeta th, .hubmeta td {padding: 2px 14px 2px 0; text-align: left; vertical-align: top}
.hubmeta th {white-space: pre}
.hubmeta .number {text-align: right; font-variant-numeric: tabular-nums}
.hubmeta .panels {display: grid; gap: 0 32px;
  grid-template-columns: repeat(auto-fit, minmax(min(100%, 440px), 1fr))}
.hubmeta section {overflow-x: auto}
.hubmeta section:last-child {grid-column: 1 / -1}
</style>"""
_CHARTS: dict[str, Callable[[ResultFields], Figure | None]] = {
    "Cost and bound": charts.convergence,
    "Cost breakdown": charts.cost_breakdown,
    "Hub loads": charts.hub_loads,
    "Link loads": charts.link_loads,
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
    else:
        raise InputError(f"{path}: a report ends in .html, .png, .svg or .pdf")


def fragment(result: ResultFields, more: str = "") -> str:
    """The facts and the picture, as a notebook shows them."""
    facts = [*headline(result), *(("Note", note) for note in result.notes)]
    rows = "".join(f"<tr><th>{_text(key)}</th><td>{_text(fact)}</td></tr>" for key, fact in facts)
    picture = inline_svg(plot(result)) if result.has_design else ""
    body = f"<h1>{_text(title(result))}</h1><table>{rows}</table>{picture}{more}"
    return f'{_STYLE}<div class="hubmeta">{body}</div>'


def page(result: ResultFields) -> str:
    panels = {name: inline_svg(f) for name, chart in _CHARTS.items() if (f := chart(result))}
    operators = [
        {"operator": name, **{key.replace("_", " "): value for key, value in tally.items()}}
        for name, tally in result.operators.items()
    ]
    tables = {
        "Counts": Table(["what", "count"], list(counts(result).items()) * result.has_design),
        "Hubs": hub_table(result).without_blank_columns(),
        "Options": Table(["option", "value"], [(k, str(v)) for k, v in result.options.items()]),
        "Operators": Table.of(operators),
    }
    panels |= {name: table.html() for name, table in tables.items() if table.rows}
    sections = "".join(f"<section><h2>{name}</h2>{html}</section>" for name, html in panels.items())
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    body = fragment(result, f'<div class="panels">{sections}</div>')
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}<title>{_text(title(result))}</title></head>'
        f"<body>{body}</body></html>\n"
    )


def _text(value: object) -> str:
    return escape(printable(value))
