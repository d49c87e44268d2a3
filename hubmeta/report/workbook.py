"""A result as an Excel workbook: a summary, and a sheet each of hubs, nodes, lanes and trips."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from hubmeta.report import accounts
from hubmeta.report.accounts import COUNTS, KIND_OF_COLUMN, ColumnTable
from hubmeta.report.record import ResultFields
from hubmeta.report.service import SERVICE, Arrivals, has_times, why_above_the_limit
from hubmeta.report.service_tables import shares_in_time, worst_trips
from hubmeta.report.text import broken_rules, subject, title
from hubmeta.report.totals import TOTALS, totals
from hubmeta.report.units import SCALES, Kind, Units
from hubmeta.support import spreadsheet
from hubmeta.support.files import FORMAT_VERSION, PathLike
from hubmeta.support.spreadsheet import Cell

Row = Sequence[object]

PERCENT = '[>=0.999999999]0.0%;[>=0.9995]">99.9%";0.0%'
"""For Excel. It never rounds a share up to 100%."""
_SUMMARY_WIDTHS = 30, 24, 30, 16, 14, 14, 16
_ALWAYS_THERE = "id", "name", "hub", "from", "to", "kind", "origin", "destination", "via", "cost"
_MEANINGS = {
    "throughput": "All the flow that passes a hub: its own nodes', and that of other hubs.",
    "originating_flow": "What a hub's own nodes send. This is what its capacity limits.",
    "cost of hubs and lanes": "These two columns add up to the objective. They include fixed_cost.",
    "cost of a trip": "Its share, by flow, in all but the fixed costs of its lanes and hubs.",
    "cost of a node": "That of the trips which it sends.",
    "time": "Along the route, with no discount between hubs.",
}


def write_workbook(result: ResultFields, path: PathLike, within: Sequence[float]) -> None:
    """The `result` has accounts. `within` are the times for the shares that arrive in time."""
    units = Units(result)
    tables = {
        "hubs": accounts.hubs(result),
        "nodes": accounts.nodes(result),
        "lanes": accounts.lanes(result),
        "trips": accounts.trips(result),
    }
    notes = list(_notes(result))
    room = spreadsheet.MOST_ROWS - 1
    for name, table in tables.items():
        if len(table) > room:
            tables[name] = table.largest("flow", room)
            note = (
                f"the sheet {name} has only the {room:,} of {len(table):,} {name} with the most "
                "flow, as a sheet holds no more; `hubmeta report --csv` writes them all"
            )
            notes.insert(0, note)
            warnings.warn(f"{path}: {note}", stacklevel=4)
    with spreadsheet.new_spreadsheet(path) as book:
        book.add_page("summary", _summary(result, units, notes, within), _SUMMARY_WIDTHS)
        for name, table in tables.items():
            filled = table.without_blank_columns().header
            kept = table.only(*(key for key in table.header if key in (*filled, *_ALWAYS_THERE)))
            book.add_table(name, kept.header, kept.rows(), _formats(kept, units))


def _notes(result: ResultFields) -> Iterator[str]:
    yield from (f"broken: {rule}" for rule in broken_rules(result))
    if why := why_above_the_limit(result):
        yield f"The longest trip is {result.service['longest_trip']:g}. {why}."
    if Units(result).cost_is_a_time:
        yield "The objective is the longest trip, so only its lanes have a cost: their time."
    if "link_capacity" in result.flows:
        yield (
            "With link capacities, a pair's flow may split. The lanes have the true flows, and "
            "each trip is shown on its shortest route. A link's capacity is for both ways together."
        )
    yield from result.notes


def _summary(
    result: ResultFields, units: Units, notes: list[str], within: Sequence[float]
) -> Iterator[Row]:
    def figure(value: float | None, kind: Kind) -> Cell:
        return Cell(value, _short_format(value or 0.0, units.unit(kind)))

    yield _headings(title(result), "")
    yield "model", result.problem
    yield "data", subject(result)
    yield "status", result.status
    yield "objective", figure(result.objective, "cost")
    yield from ((f"  {part}", figure(cost, "cost")) for part, cost in result.costs.items())
    if result.lower_bound is not None:
        yield "lower bound", figure(result.lower_bound, "cost")
        yield "gap", Cell(result.gap, "0.000%")
    yield from ((name.lower(), figure(v, TOTALS[name])) for name, v in totals(result).items())
    if "on_time" in result.service:
        yield "on time", Cell(result.service["on_time"], PERCENT)
    yield "open hubs", len(result.hubs)
    for key, (label, kind) in SERVICE.items():
        if key in result.service and kind == "time":
            yield label.lower(), figure(result.service[key], kind)
    yield from (
        (key.replace("_", " "), text) for key, text in result.captions.items() if key != "title"
    )
    yield from (("note", note) for note in notes)
    if has_times(result):
        yield ()
        yield _headings("arrives within", f"share of {Arrivals(result).what}")
        for time, share in shares_in_time(result, within):
            yield figure(time, "time"), Cell(share, PERCENT)
        worst = worst_trips(result).without_blank_columns()
        yield ()
        yield _headings("worst trips: origin", *map(accounts.title_of, worst.header[1:]))
        yield from (list(map(Cell, row, _formats(worst, units))) for row in worst.rows())
    yield ()
    yield _headings("column", "meaning")
    yield from _MEANINGS.items()
    yield ()
    yield _headings("option", "value")
    yield from ((name, _plain(value)) for name, value in result.options.items())
    yield "format_version", FORMAT_VERSION


def _plain(value: object) -> object:
    return value if type(value) in (int, float) else str(value)


def _headings(*titles: str) -> Row:
    return [Cell(text or " ", is_heading=True) for text in titles]


def _formats(table: ColumnTable, units: Units) -> list[str | None]:
    formats: list[str | None] = []
    for name, values in table.columns.items():
        if kind := KIND_OF_COLUMN.get(name):
            known = abs(values[np.isfinite(values) & (values != 0)])
            typical = float(np.median(known)) if len(known) else 100.0
            formats.append(_digits(typical) + _quoted(units.unit(kind)))
        else:
            formats.append("#,##0" if name in COUNTS else PERCENT if name == "fill" else None)
    return formats


def _digits(typical: float) -> str:
    """A format that shows at least three digits of such a value."""
    decimals = 0 if not typical else max(0, 2 - int(np.floor(np.log10(typical))))
    return "#,##0" + ("." + "0" * decimals if decimals else "")


def _short_format(value: float, unit: str) -> str:
    """Each comma after the digits makes Excel show the value in thousands."""
    for size, word in SCALES:
        if abs(value) >= size:
            commas = "," * (round(np.log10(size)) // 3)
            return _digits(abs(value) / size) + commas + _quoted(f"{word} {unit}".rstrip())
    return _digits(abs(value)) + _quoted(unit)


def _quoted(unit: str) -> str:
    """The part of a format that shows a unit. It cannot have a quotation mark."""
    plain = "".join(letter for letter in unit if letter.isprintable() and letter != '"')
    return f'" {plain}"' if plain else ""
