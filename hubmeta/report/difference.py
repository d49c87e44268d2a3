"""Two results side by side."""

import math
import textwrap
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from hubmeta.report import markup
from hubmeta.report.changes import ChangeMaps
from hubmeta.report.difference_workbook import write_comparison
from hubmeta.report.edges import counts
from hubmeta.report.figures import PICTURES, save_figure
from hubmeta.report.lanes import describe, has_lanes, lanes_by_ends
from hubmeta.report.record import ResultFields
from hubmeta.report.scene import Crop
from hubmeta.report.service import ON_TIME, SERVICE
from hubmeta.report.tables import ReportTable
from hubmeta.report.text import broken_rules, printable
from hubmeta.report.totals import TOTALS, total_flow, totals
from hubmeta.report.units import Kind, Units, number, quantity
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, write_text
from hubmeta.support.shares import shown_share

_MOST_SHOWN = 20  # moved nodes or changed lanes, in a terminal
_SAME_COST = 1e-9
_SAME_FLOW = 1e-6  # total flows that are closer than this share are the same


@dataclass(frozen=True, repr=False)
class Difference:
    """What changes from the `first` result to the `second`. Nodes are given by id."""

    first: ResultFields
    second: ResultFields
    titles: tuple[str, str] = ("first", "second")

    @property
    def opened(self) -> list[str]:
        """The hubs that only the second has."""
        return [hub for hub in self.second.hubs if hub not in self.first.hubs]

    @property
    def closed(self) -> list[str]:
        """The hubs that only the first has."""
        return [hub for hub in self.first.hubs if hub not in self.second.hubs]

    @property
    def moved(self) -> dict[str, tuple[list[str], list[str]]]:
        """Each node that uses other hubs, with those before and after."""
        before = _hubs_of(self.first)
        after = _hubs_of(self.second)
        common = (node for node in before if node in after)
        return {node: (before[node], after[node]) for node in common if before[node] != after[node]}

    @property
    def figures(self) -> list[dict[str, Any]]:
        """A row for the cost, each of its parts, each measure of service, and each count."""
        one = _figures(self.first)
        other = _figures(self.second)
        rows = []
        parts = [key for key in {**one, **other} if key.startswith(" ")]
        for key in dict.fromkeys(["Cost", *parts, *one, *other]):
            a, b = (side.get(key, 0.0 if key in parts else None) for side in (one, other))
            change = None if a is None or b is None else b - a
            share = round(100 * change / abs(a), 2) if a and change is not None else None
            rows.append({"what": key, "first": a, "second": b, "change": change, "%": share})
        return rows

    def write_report(self, path: PathLike, *, crop: Crop = None) -> None:
        """Write one self-contained page, a workbook, or a picture of the two maps.

        Args:
            path: Its ending chooses the form: .html, .xlsx, .png, .svg or .pdf.
            crop: The part of the maps to show, as for `Result.write_report`.
        """
        suffix = Path(path).suffix.lower()
        if suffix in PICTURES:
            maps = ChangeMaps(self.first, self.second, self.titles, crop)
            save_figure(maps.figure(self._with_case(self._verdict())), path)
        elif suffix in (".html", ".htm"):
            write_text(path, markup.document(self._title, self._body(crop)))
        elif suffix == ".xlsx":
            facts = [(self._with_case(self._verdict()), ""), *self._facts()]
            write_comparison((self.first, self.second), self.titles, self.figures, facts, path)
        else:
            raise InputError(f"{path}: a comparison ends in .html, .xlsx, .png, .svg or .pdf")

    def __str__(self) -> str:
        lines = (
            textwrap.fill(printable(f"{k}: {v}"), 100, subsequent_indent="  ")
            for k, v in self._facts()
        )
        parts = [printable(self._verdict()), self._table().text(), "\n".join(lines)]
        _, table = self._changes
        if table.rows:
            more = len(table.rows) - _MOST_SHOWN
            shown = ReportTable(table.header, table.rows[:_MOST_SHOWN]).text()
            parts.append(f"{shown}\nand {more} more" if more > 0 else shown)
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        return markup.fragment(self._title, self._body(None))

    @property
    def _title(self) -> str:
        return self._with_case(" against ".join(self.titles))

    def _with_case(self, text: str) -> str:
        case = self.second.captions.get("title") or self.first.captions.get("title")
        return f"{case}: {text}" if case else text

    @cached_property
    def _units(self) -> Units:
        """Those of either result. With two that differ, such as two currencies, there are none."""
        one = self.first.captions
        other = self.second.captions
        agreed = {key: text for key, text in (one | other).items() if one.get(key, text) == text}
        return Units(replace(self.first, captions=agreed))

    def _verdict(self) -> str:
        before = self.first.objective or 0.0
        saving = before - (self.second.objective or 0.0)
        first, second = self.titles
        if abs(saving) <= _SAME_COST * abs(before):
            return f"{second} costs the same as {first}"
        amount = self._units.text(abs(saving), "cost")
        if before:
            amount += f" ({100 * abs(saving / before):.3g}%)"
        if saving > 0:
            return f"{second} saves {amount} against {first}"
        return f"{second} costs {amount} more than {first}"

    def _body(self, crop: Crop) -> str:
        parts = {"Cost and service": self._table().html()}
        parts |= ChangeMaps(self.first, self.second, self.titles, crop).html()
        parts["Changes"] = markup.facts_table(self._facts())
        heading, changes = self._changes
        if changes.rows:
            parts[heading] = markup.long_table(changes)
        return markup.paragraph(self._verdict(), "lead") + markup.panels(parts, wide=parts)

    def _table(self) -> ReportTable:
        kinds: dict[str, Kind] = dict(SERVICE.values()) | TOTALS
        rows = []
        for what, *values, share in (row.values() for row in self.figures):
            kind = "cost" if what == "Cost" or what.startswith(" ") else kinds.get(what)
            if kind:
                values = [self._units.cell(value, kind, with_unit=True) for value in values]
            else:
                values = [
                    None if count is None else quantity(count, f"{count:,.10g}") for count in values
                ]
            if what == SERVICE["busiest_hub"][0] and "hub_throughput" in self.first.flows:
                what += ", by what its nodes send"
            rows.append([what, *values, None if share is None else quantity(share, f"{share:+g}")])
        return ReportTable(["", *self.titles, "change", "%"], rows)

    def _named(self, nodes: list[str]) -> str:
        names = self.first.names() | self.second.names()
        return ", ".join(names.get(node, node) for node in nodes) or "none"

    def _moves(self) -> ReportTable:
        rows = [list(map(self._named, ([node], *hubs))) for node, hubs in self.moved.items()]
        return ReportTable(["node", "from", "to"], rows)

    def _lane_changes(self) -> ReportTable:
        """The lanes whose vehicles differ, with the largest change first."""
        sides = lanes_by_ends(self.first), lanes_by_ends(self.second)
        names = self.first.names() | self.second.names()
        rows = []
        for ends in sides[0] | sides[1]:
            both = [side.get(ends) for side in sides]
            before, after = (lane.vehicles if lane else 0 for lane in both)
            if before != after or len({lane.kinds for lane in both if lane}) > 1:
                texts = [describe(lane) if lane else "none" for lane in both]
                rows.append((abs(after - before), [*(names[node] for node in ends), *texts]))
        rows.sort(key=lambda row: -row[0])
        return ReportTable(["from", "to", *self.titles], [cells for _, cells in rows])

    @cached_property
    def _changes(self) -> tuple[str, ReportTable]:
        """The list of what has changed, and its heading."""
        if has_lanes(self.first) and has_lanes(self.second):
            return "Lanes changed", self._lane_changes()
        return "Nodes moved", self._moves()

    def _facts(self) -> list[tuple[str, str]]:
        first = self.first
        second = self.second
        facts = [
            *(("Note", note) for note in _data_notes(first, second)),
            ("Hubs opened", self._named(self.opened)),
            ("Hubs closed", self._named(self.closed)),
        ]
        heading, changes = self._changes
        facts.append((heading, str(len(changes.rows))))
        for title, result in zip(self.titles, (first, second), strict=True):
            facts += [(f"Broken in {title}", rule) for rule in broken_rules(result)]
        keys = sorted((first.options.keys() | second.options.keys()) - {"hubs", "links"})
        unlike = [key for key in keys if first.options.get(key) != second.options.get(key)]
        if first.problem != second.problem:
            unlike.append("model")
        if first.names().keys() != second.names().keys():
            unlike.append("nodes")
        captions = first.captions.keys() & second.captions.keys() - {"title"}
        unlike += [key for key in sorted(captions) if first.captions[key] != second.captions[key]]
        if unlike:
            facts.append(("Note", f"the two differ in their {', '.join(unlike)}"))
        return facts


def _data_notes(first: ResultFields, second: ResultFields) -> list[str]:
    """A result of an earlier release has no digest of its data, so there it may only be a doubt."""
    digests = first.data.get("digest"), second.data.get("digest")
    flows = total_flow(first), total_flow(second)
    flows_differ = all(flows) and not math.isclose(*flows, rel_tol=_SAME_FLOW)
    if all(digests):
        differ = digests[0] != digests[1]
    else:
        differ = flows_differ or first.nodes != second.nodes
    if differ:
        note = "the two are of different data, so a change in cost is not the design's alone"
        if flows_differ:
            note += f"; the total flow is {number(flows[0])} and {number(flows[1])}"
        return [note]
    if not all(digests):
        return ["an earlier hubmeta wrote one of the two, so it is not known that the data agree"]
    return []


def _figures(result: ResultFields) -> dict[str, float | None]:
    parts = {f"  {part}": cost for part, cost in result.costs.items()}
    service = {SERVICE.get(key, (key,))[0]: value for key, value in result.service.items()}
    if "on_time" in service:
        service[f"{ON_TIME} %"] = round(100 * shown_share(service.pop("on_time"), 2), 2)
    sizes = {key.capitalize(): count for key, count in counts(result).items() if count}
    return {"Cost": result.objective, **parts, **totals(result), **service, **sizes}


def _hubs_of(result: ResultFields) -> dict[str, list[str]]:
    hubs = set(result.hubs)
    if result.allocation:
        return {node: [hub] for node, hub in result.allocation.items()}
    used = {node: {node} & hubs for node in result.names()}
    for a, b, *_ in (*result.links, *result.flows.get("spokes", ())):
        for node, hub in ((a, b), (b, a)):
            used[node] |= {hub} & hubs if node not in hubs else set()
    return {node: sorted(own) for node, own in used.items()}
