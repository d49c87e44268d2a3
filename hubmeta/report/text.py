"""Plain text for a terminal."""

import re
import textwrap
import unicodedata
from pathlib import PureWindowsPath

from hubmeta.report.lanes import lane_totals
from hubmeta.report.modes import Modes
from hubmeta.report.record import ResultFields
from hubmeta.report.service import service_facts
from hubmeta.report.totals import TOTALS, hub_sizes, totals
from hubmeta.report.units import Units, tick_text
from hubmeta.support.shares import share_text

_LARGE_NUMBER = re.compile(r"\b\d(\.\d+)?e\+\d\d\b")
_MOST_LINKS = 12
_MOST_BROKEN = 20
_STOPS = {
    "proof": "with a proof",
    "target": "at the target",
    "time": "at the time limit",
    "iterations": "at the iteration limit",
    "evaluations": "at the limit on evaluations",
    "convergence": "with nothing more to gain",
    "rule": "by a stopping rule",
    "interrupt": "by an interrupt",
    "error": "by an error",
}


def printable(text: object) -> str:
    """`text` on one line, without the control characters that could steer a terminal."""
    unsafe = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(" " if unicodedata.category(c) in unsafe else c for c in str(text))


def shortened(text: object, longest: int) -> str:
    """`printable`, and cut to at most `longest` letters."""
    plain = printable(text)
    return plain if len(plain) <= longest else plain[: longest - 1] + "…"


def percent(share: float | None) -> str:
    return "none" if share is None else f"{100 * share:.3f}%"


def subject(result: ResultFields) -> str:
    """What its data is called, without the folders above it or a file's ending."""
    name = str(result.data.get("name", "the data"))
    if "path" not in result.data and "/" not in name:
        return name
    path = PureWindowsPath(result.data.get("path", name))  # it takes either slash
    return (path.stem if path.suffix[1:].isalpha() else path.name) or name


def title(result: ResultFields) -> str:
    return result.captions.get("title") or f"{result.problem} on {subject(result)}"


def without_exponents(message: str) -> str:
    """With 17.6291 mn for 1.76291e+07. A message needs the digits that show what is over."""
    return _LARGE_NUMBER.sub(lambda found: tick_text(float(found[0]), float(found[0])), message)


def broken_rules(result: ResultFields) -> list[str]:
    more = len(result.broken) - _MOST_BROKEN
    shown = list(map(without_exponents, result.broken[:_MOST_BROKEN]))
    return [*shown, f"and {more} more; see the result file"] if more > 0 else shown


def headline(result: ResultFields) -> list[tuple[str, str]]:
    """The facts of a result as (label, text), for the terminal and the page alike."""
    time = f"{result.seconds:.2f} s, stopped {_STOPS.get(result.stopped_by or '', 'early')}"
    if not result.has_design:
        why = [("Why", text) for text in broken_rules(result) or [result.message or ""]]
        timing = [] if result.broken else [("Time", time)]
        return [("Status", result.status), *why, *timing]
    known = result.names()
    names = {hub: known.get(hub, str(hub)) for hub in result.hubs}
    special = {**Modes(result).special_hubs, **hub_sizes(result)}
    shown = [f"{name} ({special[hub]})" if hub in special else name for hub, name in names.items()]
    units = Units(result)
    facts = [("Status", result.status), ("Cost", units.text(result.objective, "cost"))]
    facts += [(f"  {part}", units.text(cost, "cost")) for part, cost in result.costs.items()]
    if result.lower_bound is not None:
        facts += [
            ("Lower bound", units.text(result.lower_bound, "cost")),
            ("Gap", percent(result.gap)),
        ]
    facts += [(label, units.text(value, TOTALS[label])) for label, value in totals(result).items()]
    facts.append((f"Hubs ({len(shown)})", ", ".join(shown) or "none"))
    trunks = [(names[a], names[b]) for a, b in result.links if a in names and b in names]
    if len(trunks) == len(names) * (len(names) - 1) // 2 > 1:
        between = "between every two hubs"
    elif 0 < len(trunks) <= _MOST_LINKS:
        between = ", ".join(f"{a} - {b}" for a, b in trunks)
    else:
        between = f"{len(trunks)} between hubs"
    if others := len(result.links) - len(trunks):
        between += f"; and {others} spokes and direct links"
    if lanes := lane_totals(result):
        vehicles = f"{lanes['vehicles']:,} vehicles, {share_text(lanes['fill %'] / 100)} full"
        facts.append((f"Lanes ({lanes['lanes']:,})", vehicles))
    elif result.links:
        facts.append((f"Links ({len(result.links)})", between))
    facts += service_facts(result)
    facts += [("Broken", rule) for rule in broken_rules(result)]
    if result.stopped_by is None and not result.trace:  # it was only evaluated
        return facts
    return [*facts, ("Time", f"{time}; best found after {result.seconds_to_best or 0:.2f} s")]


def summary(result: ResultFields) -> str:
    facts = [*headline(result), *(("Note", note) for note in result.notes)]
    width = max(len(label) for label, _ in facts) + 2
    lines = [printable(title(result))]
    for label, text in facts:
        indents = {"initial_indent": label.ljust(width), "subsequent_indent": " " * width}
        lines.append(textwrap.fill(printable(text), 100, **indents))  # type: ignore[arg-type]
    return "\n".join(lines)
