"""What a comparison says case by case: the table that papers print, and the mean ranks."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from hubmeta.experiments import scores
from hubmeta.experiments.bench.suite import CASE_COLUMNS, FIGURES, Suite
from hubmeta.experiments.bench.verdicts import Row
from hubmeta.experiments.files import NamedCase
from hubmeta.experiments.record import Record, Records
from hubmeta.experiments.significance import friedman
from hubmeta.report.tables import ReportTable

_COST_DIGITS = 7
_OTHER_DIGITS = 4
_EXCESS_PLACES = 3


class _Figures(NamedTuple):
    """Of one configuration's runs on one case. None stands for an empty cell.

    `to_best` is the mean of the seconds or evaluations until a run had its final design. The
    excesses are in percent over the best known cost.
    """

    best: float | None = None
    mean: float | None = None
    deviation: float | None = None
    to_best: float | None = None
    failed: int | None = None
    best_excess: float | None = None
    mean_excess: float | None = None

    @classmethod
    def of(cls, records: Sequence[Record]) -> "_Figures":
        """A mean over only the runs that found a design would flatter, so then there is none."""
        costs = [record.cost for record in records if record.objective is not None]
        if failed := len(records) - len(costs):
            return cls(best=min(costs, default=None), failed=failed)
        if not records:
            return cls()
        deviation = None
        if len(costs) > 1:
            differ = scores.excess(max(costs), min(costs)) > 0  # by more than rounding
            deviation = _rounded(stdev(costs)) if differ else 0.0
        to_best = fmean(scores.time_to_target(record, record.cost) for record in records)
        return cls(min(costs), fmean(costs), deviation, _rounded(to_best))

    def over(self, reference: float) -> "_Figures":
        """With the excesses over a `reference` cost."""

        def excess(cost: float | None) -> float | None:
            return None if cost is None else round(scores.excess(cost, reference), _EXCESS_PLACES)

        return self._replace(best_excess=excess(self.best), mean_excess=excess(self.mean))


def case_table(plan: Suite, found: Records, references: Mapping[str, float]) -> ReportTable:
    """A row for each case. The lowest `best` and the lowest `mean` of a row are in bold."""
    records = _over_seeds(found)
    columns = [_title(name, plan) for name in FIGURES]
    header = ["case", *CASE_COLUMNS, *columns * len(plan.configurations)]
    groups = [""] * (1 + len(CASE_COLUMNS))
    groups += [name for name in plan.configurations for _ in columns]
    rows = []
    bold = set()
    for number, case in enumerate(plan.instances):
        known = references[case.name] if case.best_known is None else case.best_known
        if abs(known - references[case.name]) <= plan.rounding:
            known = references[case.name]
        row = _case_cells(case, references[case.name])
        for name in plan.configurations:
            row += _Figures.of(records[name, case.name]).over(known)
        rows.append(row)
        # One configuration alone would always be the lowest, so it is held against the best known.
        rival = references[case.name] if len(plan.configurations) == 1 else math.inf
        for figure in ("best", "mean"):
            cells = {at: row[at] for at, name in enumerate(header) if name == figure}
            for column in _lowest(cells, rival):
                bold |= {(number, column), (number, header.index(f"{figure} %", column))}
    return ReportTable(header, rows, groups, bold, _COST_DIGITS)


def chosen_columns(cases: ReportTable, plan: Suite) -> ReportTable:
    """The table of the cases with only the suite's `columns`."""
    titles = ["case", *(_title(name, plan) for name in plan.columns)]
    groups = ["", *plan.configurations]
    chosen = [at for at, title in enumerate(cases.header) if title in titles]
    chosen.sort(key=lambda at: (groups.index(cases.groups[at]), titles.index(cases.header[at])))
    return cases.only(chosen)


def _title(column: str, plan: Suite) -> str:
    return f"{plan.unit} to best" if column == "to best" else column


def mean_ranks(plan: Suite, found: Records, references: Mapping[str, float]) -> list[Row]:
    """The rows of ranks.csv. On each case, the configurations are ranked by their mean excess."""
    if len(plan.configurations) == 1:
        return []
    records = _over_seeds(found)
    first = next(iter(plan.configurations))

    def mean_excess(name: str, case: str) -> float:
        own = records[name, case] or records[first, case]  # an ablation skips what is the same
        return fmean(scores.excess(record.cost, references[case]) for record in own)

    test = friedman(
        [[mean_excess(name, case) for name in plan.configurations] for case in references]
    )
    return [
        {"configuration": name, "mean rank": rank, "cases": len(references), "Friedman p": test.p}
        for name, rank in zip(plan.configurations, test.mean_ranks, strict=True)
    ]


def _rounded(figure: float) -> float:
    return float(f"{figure:.{_OTHER_DIGITS}g}") if figure < 100 else figure


def _over_seeds(found: Records) -> dict[tuple[str, str], list[Record]]:
    """By configuration and case."""
    records = defaultdict(list)
    for (name, case, _), record in found.items():
        records[name, case].append(record)
    return records


def _case_cells(case: NamedCase, reference: float) -> list[object]:
    """A value from the suite stays in the table even if a run has beaten it."""
    known = reference if case.best_known is None else case.best_known
    proven = {True: "yes", False: "no", None: None}[case.proven]
    return [case.name, case.problem.size, known if known < math.inf else None, proven, case.source]


def _lowest(cells: Mapping[int, object], rival: float) -> list[int]:
    """The columns whose cost no other beats, nor the `rival`, by more than rounding."""
    costs = {column: cell for column, cell in cells.items() if isinstance(cell, float | int)}
    least = min([*costs.values(), rival])
    return [column for column, cost in costs.items() if scores.excess(cost, least) <= 0]
