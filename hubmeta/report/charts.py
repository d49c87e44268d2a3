"""The charts of a report. Each is None if the result has nothing to show in it."""

from collections import defaultdict
from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hubmeta.report.edges import edges
from hubmeta.report.figures import BLUE, INK, ORANGE, add_legend, label, new_figure
from hubmeta.report.lanes import lanes
from hubmeta.report.record import ResultFields

_MOST_BARS = 20
_SHOWN_SHARE = 0.9  # of the scores; the first few would flatten the rest
Bar = tuple[str, float, float | None]  # name, value and capacity
_FIRST_MOMENT = 1e-4  # seconds: where the logarithmic time axis begins
_SHORTEST_AXIS = 1e-3  # seconds


def convergence(result: ResultFields) -> Figure | None:
    if not result.trace:
        return None
    figure, axes = new_figure()
    for name, trace, colour in (
        ("cost", result.trace, BLUE),
        ("bound", result.bound_trace, ORANGE),
    ):
        if trace:
            seconds, values = zip(
                *trace, (max(result.seconds, trace[-1][0]), trace[-1][1]), strict=True
            )
            axes.step(
                [max(s, _FIRST_MOMENT) for s in seconds],
                values,
                where="post",
                label=name,
                color=colour,
            )
    cost = result.trace[-1][1]
    low, high = axes.get_ylim()
    reach = max(0.1 * abs(cost), 1.5 * (cost - (result.lower_bound or cost)))
    if reach:
        axes.set_ylim(max(low, cost - reach), min(high, cost + reach))
    end = max(result.seconds, _SHORTEST_AXIS)
    start = max(_FIRST_MOMENT, min(result.trace[0][0], end / 20))
    axes.set(xscale="log", xlabel="seconds", xlim=(start / 1.5, end * 1.2))
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.legend(frameon=False)
    return figure


def iterations(result: ResultFields, column: str) -> Figure | None:
    """One column of the statistics, with a line for each island that has it."""
    table = result.statistics
    lines = defaultdict(list)
    rows = zip(
        *(table.get(key, ()) for key in ("algorithm", "island", "seconds", column)), strict=False
    )
    for algorithm, island, seconds, value in rows:
        if value is not None:
            lines[f"{algorithm} {island + 1}"].append((seconds, value))
    if not any(len(line) > 1 for line in lines.values()):
        return None
    figure, axes = new_figure()
    for line in lines.values():
        axes.plot(*zip(*line, strict=True), linewidth=0.8)
    if column == "current" and result.objective is not None:
        values = sorted(value for line in lines.values() for _, value in line)
        if (reach := values[int(_SHOWN_SHARE * (len(values) - 1))] - result.objective) > 0:
            axes.set_ylim(result.objective - 0.1 * reach, result.objective + 1.5 * reach)
    axes.set(xlabel="seconds")
    axes.ticklabel_format(axis="y", useOffset=False)
    add_legend(axes, list(lines))
    return figure


def cost_breakdown(result: ResultFields) -> Figure | None:
    return bars([(part, cost, None) for part, cost in result.costs.items()], "cost")


def hub_loads(result: ResultFields) -> Figure | None:
    names = result.names()
    flows = result.flows
    capacities = flows.get("hub_capacity", [None] * len(result.hubs))
    hubs = (names[hub] for hub in result.hubs)
    return bars(list(zip(hubs, flows.get("hub_load", ()), capacities, strict=False)), "flow")


def link_loads(result: ResultFields) -> Figure | None:
    names = result.names()
    every = edges(result)
    chosen = [edge for edge in every if edge.kind == "hub" or edge.capacity] or every
    return bars([(f"{names[e.a]} - {names[e.b]}", e.flow, e.capacity) for e in chosen], "flow")


def vehicle_fill(result: ResultFields) -> Figure | None:
    fills = [min(100.0, 100 * lane.fill) for lane in lanes(result)]
    if not fills:
        return None
    figure, axes = new_figure()
    axes.hist(fills, bins=range(0, 101, 5), color=BLUE, rwidth=0.9)
    axes.set(xlabel="how full a lane's vehicles are, in percent", ylabel="lanes")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def bars(rows: Sequence[Bar], unit: str) -> Figure | None:
    """The largest values, each with a mark at its capacity."""
    if not any(value for _, value, _ in rows):
        return None
    shown = sorted(rows, key=lambda row: row[1])[-_MOST_BARS:]
    figure, axes = new_figure(height=max(1.6, 0.9 + 0.24 * len(shown)))
    axes.barh(range(len(shown)), [value for _, value, _ in shown], color=BLUE, height=0.65)
    axes.set_yticks(range(len(shown)), [label(name, 34) for name, _, _ in shown])
    if marks := [
        (capacity, at) for at, (_, _, capacity) in enumerate(shown) if capacity is not None
    ]:
        capacities, places = zip(*marks, strict=True)
        axes.scatter(capacities, places, marker="|", s=180, color=INK, label="capacity")
        figure.legend(frameon=False, loc="outside lower right")
    part = f" (the largest {len(shown)} of {len(rows)})" if len(shown) < len(rows) else ""
    axes.set_xlabel(unit + part)
    return figure
