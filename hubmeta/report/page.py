"""The report of a result as one HTML page that needs no other file.

It leads with what a planner asks. How the search went comes last, and is folded.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from hubmeta.report import accounts, charts, markup
from hubmeta.report.edges import counts, edges
from hubmeta.report.explorer import explorer
from hubmeta.report.figures import inline_svg
from hubmeta.report.record import ResultFields
from hubmeta.report.scene import Crop
from hubmeta.report.service import SERVICE, Arrivals, has_times, on_time_facts, service_facts
from hubmeta.report.service_tables import shares_in_time, worst_trips
from hubmeta.report.tables import ReportTable
from hubmeta.report.text import broken_rules, headline, percent, subject, title
from hubmeta.report.totals import TOTALS, totals
from hubmeta.report.units import Units, quantity
from hubmeta.support.shares import share_text

_LANE_COLUMNS = (
    "from_name",
    "to_name",
    "kind",
    "distance",
    "flow",
    "vehicles",
    "vehicle_kinds",
    "fill",
    "cost",
)


def fragment(result: ResultFields) -> str:
    """The facts and the picture, as a notebook shows them."""
    facts = markup.facts_table([*headline(result), *_notes(result)])
    return markup.fragment(title(result), facts + (explorer(result) if result.has_design else ""))


def page(
    result: ResultFields, crop: Crop = None, within: Sequence[float] = (), missing: str = ""
) -> str:
    """`missing` says why the result has no accounts, if it has none."""
    heading = result.captions.get("title") or f"Hub network for {subject(result)}"
    if not result.has_design:
        return markup.document(heading, markup.facts_table([*headline(result), *_notes(result)]))
    units = Units(result)
    parts = {
        "Hubs": _hubs(result, units),
        "Lanes": _lanes(result, units, missing),
        "Service": _service(result, units, within),
        "Cost": _cost(result, units),
    }
    body = _lead(result, units) + explorer(result, crop)
    body += markup.panels({name: html for name, html in parts.items() if html}, wide=parts)
    return markup.document(heading, body + markup.folded("How it was found", _search(result)))


def _notes(result: ResultFields) -> list[tuple[str, str]]:
    return [("Note", note) for note in result.notes]


def _lead(result: ResultFields, units: Units) -> str:
    hubs = "1 hub" if len(result.hubs) == 1 else f"{len(result.hubs):,} hubs"
    cost = units.text(result.objective, "cost")
    objective = "longest trip" if units.cost_is_a_time else "cost"
    text = f"{hubs} for {len(result.names()):,} places, with a {objective} of {cost}."
    if result.status == "optimal":
        text += " No network is better, under this model."
    elif result.gap is not None:
        text += f" No network is more than {percent(result.gap)} better, under this model."
    broken = [("Over a limit", rule) for rule in broken_rules(result)]
    facts = [(name, units.text(value, TOTALS[name])) for name, value in totals(result).items()]
    facts += [*on_time_facts(result), *broken]
    return markup.paragraph(text, "lead") + (markup.facts_table(facts) if facts else "")


def _side_by_side(*contents: str | Figure | None) -> str:
    shown = (inline_svg(each) if isinstance(each, Figure) else each for each in contents if each)
    return f'<div class="panels">{"".join(f"<section>{html}</section>" for html in shown)}</div>'


def _hubs(result: ResultFields, units: Units) -> str:
    table = accounts.hubs(result).largest("throughput")
    if list(table.columns["id"]) == list(table.columns["name"]):
        del table.columns["id"]
    for name in ("fixed_cost", "cost"):
        if not table.columns[name].any():
            del table.columns[name]
    figures = charts.hub_throughput(result), charts.hub_loads(result)
    return markup.long_table(table.shown(units)) + _side_by_side(*figures) if len(table) else ""


def _lanes(result: ResultFields, units: Units, missing: str) -> str:
    """With no accounts, only the flow of both directions together is known."""
    figures = _side_by_side(charts.link_loads(result), charts.vehicle_fill(result))
    if result.accounts is not None:
        table = accounts.lanes(result).only(*_LANE_COLUMNS)
        busiest = table.largest("flow", markup.MOST_ROWS)
        return markup.long_table(busiest.shown(units), len(table)) + figures
    names = result.names()
    every = sorted(edges(result), key=lambda edge: -edge.flow)
    rows = [[names[e.a], names[e.b], e.kind, units.cell(e.flow, "flow")] for e in every]
    links = ReportTable(["between", "and", "kind", units.heading("flow", "flow")], rows)
    why = markup.paragraph(f"Costs by lane and the times of trips are not shown: {missing}.")
    return why + markup.long_table(links) + figures


def _service(result: ResultFields, units: Units, within: Sequence[float]) -> str:
    busiest_hub, _ = SERVICE["busiest_hub"]
    facts = [(label, text) for label, text in service_facts(result) if label != busiest_hub]
    if not has_times(result):
        return markup.facts_table(facts) if facts else ""
    rows = [
        [units.cell(time, "time", with_unit=True), quantity(share, share_text(share))]
        for time, share in shares_in_time(result, within)
    ]
    shares = ReportTable(["arrives within", f"share of {Arrivals(result).what}"], rows)
    overview = _side_by_side(markup.facts_table(facts) + shares.html(), charts.arrivals(result))
    return f"{overview}<h3>The longest trips</h3>{worst_trips(result).shown(units).html()}"


def _cost(result: ResultFields, units: Units) -> str:
    parts = {**result.costs, "in all": result.objective}
    rows = [[part, units.cell(cost, "cost", with_unit=True)] for part, cost in parts.items()]
    return _side_by_side(ReportTable(["part", "cost"], rows).html(), charts.cost_breakdown(result))


def _operator_row(name: str, tally: Mapping[str, Any]) -> dict[str, object]:
    row = {key.replace("_", " "): value for key, value in tally.items()}
    together = row.pop("fused seconds", 0)
    if together and not row["seconds"]:
        row["seconds"] = None
    return {"operator": name, **row, "seconds of the fused kernel": together or None}


def _search(result: ResultFields) -> str:
    facts = [("Model", result.problem), ("Data", str(result.data.get("name", "not known")))]
    operators = [_operator_row(name, tally) for name, tally in result.operators.items()]
    options = [(name, str(value)) for name, value in result.options.items()]
    tables = {
        "Counts": ReportTable(["what", "count"], list(counts(result).items())),
        "Options": ReportTable(["option", "value"], options),
        "Operators": ReportTable.of(operators).without_blank_columns(),
    }
    statistics = map(partial(charts.iterations, result), ("current", "diversity", "temperature"))
    return (
        markup.facts_table([*facts, *headline(result), *_notes(result)])
        + _side_by_side(charts.convergence(result), *statistics)
        + markup.panels({name: t.html() for name, t in tables.items() if t.rows}, ["Operators"])
    )
