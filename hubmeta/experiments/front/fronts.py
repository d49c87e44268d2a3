"""`front`: islands of NSGA-II in parallel, and an audited result for each point."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.data.dataset import Data
from hubmeta.data.site_tables import SiteTable
from hubmeta.experiments.front.archive import Archive, Point
from hubmeta.experiments.front.measures import Against, Measure
from hubmeta.experiments.front.nsga import Evolved, FrontEpoch, evolve
from hubmeta.models.catalogue import Model, fastest_model
from hubmeta.operators.operator import Operator
from hubmeta.report.figures import save_figure
from hubmeta.report.front_page import Today, axis_name, front_figure, front_page
from hubmeta.report.tables import ReportTable
from hubmeta.report.units import Units, quantity
from hubmeta.run.api import load, solve
from hubmeta.run.blame import blaming_the_model, costs_agree, disagreement
from hubmeta.run.case import Source
from hubmeta.run.fields import read_plan
from hubmeta.run.given.evaluate import costed_as_it_is
from hubmeta.run.plugins import Paths, Plugin, gather, operators_among
from hubmeta.run.results.accounts import without_accounts
from hubmeta.run.results.outcome import audited_result
from hubmeta.run.results.result import Result
from hubmeta.run.settings import Settings
from hubmeta.support import interrupt
from hubmeta.support.clock import now
from hubmeta.support.errors import HubmetaError, InputError
from hubmeta.support.files import (
    PathLike,
    about,
    make_folder,
    remove_files,
    writable_folder,
    write_text,
)
from hubmeta.support.parameters import Int, checked
from hubmeta.support.workers import WorkerPool

_FOR_AN_END = 0.1  # of the time, at most
_EPOCHS = 8
_LONGEST_EPOCH = 4.0
_CELLS_A_SECOND = 1e6  # with a larger table of spokes, an epoch needs longer to get anywhere
_GENERATIONS = 10  # an epoch, where they are counted
_ISLANDS = 2  # then, so that the number of jobs changes nothing
_MOST_POINTS = 200
_FEWEST_POINTS = 6
_NODES_A_PAGE = 40_000


@dataclass(frozen=True, repr=False)
class Front:
    """What `front` found, from the cheapest design to the one that serves best.

    Attributes:
        measure: Its name, such as "longest_trip".
        results: An audited `Result` for each point.
        values: The measure at each.
        message: With no point, why.
        interrupted: Whether Ctrl-C ended the search early.
        today: The cost and the measure of the present network, if that was given.
    """

    measure: str
    results: list[Result]
    values: list[float]
    message: str | None = None
    interrupted: bool = False
    today: Today | None = None

    @property
    def points(self) -> list[tuple[float, float]]:
        """Pairs of cost and measure."""
        return [(r.objective or 0.0, v) for r, v in zip(self.results, self.values, strict=True)]

    def write(self, folder: PathLike) -> None:
        """Write front.csv, a result file for each of its rows, front.html and front.png."""
        folder = make_folder(folder)
        files = [folder / f"point-{at + 1:03}.json" for at in range(len(self.results))]
        for result, file in zip(self.results, files, strict=True):
            result.save(file)
        remove_files(folder, r"point-\d{3,}\.json", but=files)  # those of an earlier front
        ReportTable(["cost", self.measure], self.points).write_csv(folder / "front.csv")
        curve = self.results, self.values, self.measure, self.today
        write_text(folder / "front.html", front_page(*curve))
        save_figure(front_figure(*curve), folder / "front.png")

    def __str__(self) -> str:
        if not self.results:
            return self.message or ""
        units = Units(self.results[0])

        def cells(cost: float, value: float) -> list[object]:
            shown = quantity(value, units.bare(value)) if units.is_brief else value
            return [units.cell(cost, "cost"), shown]

        rows: list[list[object]] = []
        for at, (result, point) in enumerate(zip(self.results, self.points, strict=True), 1):
            names = result.names()
            rows.append([at, *cells(*point), ", ".join(names[hub] for hub in result.hubs)[:60]])
        if self.today:
            rows.append([None, *cells(*self.today), "(today's network)"])
        header = [
            "point",
            units.heading("cost", "cost"),
            axis_name(self.measure, units),
            "open hubs",
        ]
        return ReportTable(header, rows).text()


@interrupt.termination_deferred()
def front(
    source: Source,
    problem: Model | None = None,
    *,
    against: Against = "longest-trip",
    output: PathLike | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    points: int | None = None,
    today: Result | PathLike | None = None,
    seed: int = 0,
    jobs: int = 1,
    operators: Iterable[Plugin] = (),
    plugins: Paths = (),
    scheduler: str | None = None,
    **options: Any,
) -> Front:
    """Find the designs that no other beats on both cost and a measure of service.

    Args:
        source: A `Problem`, or what `load` takes.
        problem: The model, as for `load`.
        against: "longest-trip", "mean-trip", "hubs", "busiest-hub", or a function that gives a
            number for a `Design`. Lower is better.
        output: A folder to `write` to.
        time_limit: In seconds; by default 10, unless there are `iterations`.
        iterations: So many generations, with which a `seed` always gives the same front.
        points: The most to keep, evenly spread. By default 200, or fewer with over 200 nodes.
        today: The result of the present network, or its file. It is marked beside the curve.
        seed: Of every generator.
        jobs: How many processes; -1 is one a core.
        operators: Operators to add to the built-in ones.
        plugins: Python files, or folders of them, with operators or models.
        scheduler: The address of a Dask scheduler whose workers to use.
        **options: The model's options, as for `load`.

    Raises:
        OperatorError: If a plug-in fails. Its `partial` is the front so far, which is also written.
    """
    extra = operators_among(gather(operators, plugins))
    budget = {"time_limit": time_limit, "iterations": iterations, "seed": seed}
    settings = Settings.from_params({key: v for key, v in budget.items() if v is not None})
    loaded = load(source, problem, **options)
    measure = Measure(loaded, against)
    present = None if today is None else _place_of(today, measure)
    usual = min(_MOST_POINTS, max(_FEWEST_POINTS, _NODES_A_PAGE // loaded.size + 2))
    most = usual if points is None else checked("--points", Int(2), points)
    if output is not None:
        writable_folder(output, ["front.csv", "front.html", "front.png", "point-001.json"])
    archive = Archive()
    message = None
    interrupted = False
    failure: Exception | None = None
    with closing(WorkerPool(jobs, scheduler, [*extra, against, type(loaded)])) as workers:
        try:
            with interrupt.stop_requests(), blaming_the_model(loaded):
                message = _search(loaded, against, extra, settings, workers, archive)
                interrupted = interrupt.requested.is_set()
        except KeyboardInterrupt:
            interrupted = True
        except Exception as error:
            failure = error
    archive.thin(most)
    results, values, audit_failure = _audited(measure, archive)
    why = None if results else message or "no feasible design was found"
    found = Front(measure.name, results, values, why, interrupted, present)
    _deliver(found, output, failure or audit_failure)
    return found


def _place_of(today: Result | PathLike, measure: Measure) -> Today:
    """The present network is costed on this problem, even if it breaks a limit."""
    with about("today's network" if isinstance(today, Result) else today):
        stored = today if isinstance(today, Result) else Result.load(today)
        if not stored.has_design:
            raise InputError(f"it has no design: it is {stored.status}")
        problem, result = costed_as_it_is(measure.problem, stored, "today's network")
        assert result.objective is not None
        if not measure.is_own and measure.name in result.service:
            return Today(result.objective, result.service[measure.name])
        design = problem.empty()
        design.adopt(read_plan(problem, vars(result)))
        return Today(result.objective, measure(design))


def _deliver(found: Front, output: PathLike | None, failure: Exception | None) -> None:
    """Write the front, and then raise the `failure` of the search, if there was one."""
    if output is not None and found.results:
        try:
            found.write(output)
        except InputError as error:
            failure = failure or error
        else:
            if failure:
                failure.add_note(f"the {len(found.results)} points found so far are in {output}")
    if isinstance(failure, HubmetaError):
        failure.partial = found
    if failure:
        raise failure


def _search(
    problem: Problem,
    against: Against,
    operators: Sequence[Operator],
    settings: Settings,
    workers: WorkerPool,
    archive: Archive,
) -> str | None:
    """Fill `archive`. Returns what the cheap end's run said, if it found no design."""
    limit = settings.time_limit
    generations = settings.iterations
    end = now() + (math.inf if limit is None else limit)
    budget: dict[str, Any] = {
        "time_limit": limit and _FOR_AN_END * limit,
        "iterations": generations and _GENERATIONS,
        "seed": settings.seed,
    }
    try:
        cheapest = solve(problem, operators=operators, **budget)
    except HubmetaError as error:
        if error.result is not None and error.result.has_design:
            with suppress(Exception):  # the same plug-in may fail again
                _add_point(archive, problem, against, error.result)
        raise
    if cheapest.status == "infeasible":
        return f"infeasible: {cheapest.message}"
    plans = [_add_point(archive, problem, against, cheapest)] if cheapest.has_design else []
    if cheapest.stopped_by == "interrupt":
        raise KeyboardInterrupt
    plans += _fastest(problem, against, plans, **budget)
    seeds = np.random.default_rng(settings.seed)
    epoch_seconds = min(_LONGEST_EPOCH, max(1.0, (limit or 0) / _EPOCHS))
    epoch_seconds = max(epoch_seconds, problem.table_cells / _CELLS_A_SECOND)
    for count in _generations(generations):
        if (left := end - now()) <= 0.02 or interrupt.requested.is_set():
            break
        seconds = left if count else min(left, epoch_seconds)
        drawn = seeds.integers(2**31, size=_ISLANDS if count else workers.jobs).tolist()
        epochs = [FrontEpoch(seed, seconds, count, plans, archive.points) for seed in drawn]
        _run_epochs([(problem, against, operators, epoch) for epoch in epochs], workers, archive)
    return cheapest.message


def _add_point(archive: Archive, problem: Problem, against: Against, result: Result) -> Plan:
    plan = read_plan(problem, vars(result))
    design = problem.empty()
    design.adopt(plan)
    design.make_exact()
    archive.add(Point(design.cost, Measure(problem, against)(design), plan))
    return plan


def _run_epochs(calls: list[tuple[Any, ...]], workers: WorkerPool, archive: Archive) -> None:
    """Add the islands' points in their own order, whichever ends first and whatever fails."""
    problem = calls[0][0]
    ended: dict[int, Evolved] = {}
    try:
        for island, evolved in workers.each(evolve, enumerate(calls), [problem]):
            ended[island] = evolved or Evolved([])
            if failure := ended[island].failure:
                raise failure
    finally:
        for island in sorted(ended):
            for point in ended[island].points:
                archive.add(point)


def _generations(total: int | None) -> Iterator[int | None]:
    """Those of each epoch; None for ever if they are not counted."""
    while total is None:
        yield None
    yield from (min(_GENERATIONS, total - done) for done in range(0, total, _GENERATIONS))


def _fastest(problem: Problem, against: Against, known: list[Plan], **budget: Any) -> list[Plan]:
    """A start for the other end: the shortest longest trip with as many hubs, and no discount."""
    if against not in ("longest-trip", "longest_trip") or not known or not len(known[0].hubs):
        return []
    table = problem.stored_times()
    if isinstance(table, SiteTable):
        table = SiteTable.part_of(table, problem.candidates)
    times = Data(distance=table, candidate=problem.is_site)
    forced = [times.ids[hub] for hub in problem.forced]
    links = getattr(problem, "link_count", None)
    center = fastest_model()(times, hubs=len(known[0].hubs), links=links, force_open=forced)
    result = solve(center, **budget)
    return [read_plan(center, vars(result))] if result.has_design else []


def _audited(
    measure: Measure, archive: Archive
) -> tuple[list[Result], list[float], HubmetaError | None]:
    """The results and values of the points, worked out afresh, and any failure in doing so.

    By the fresh figures, a point may yet be beaten by another.
    """
    problem = measure.problem
    final = Archive()
    results: dict[Plan, Result] = {}
    failure: HubmetaError | None = None
    for point in archive.points:
        try:
            with blaming_the_model(problem), without_accounts():
                design = problem.empty()
                design.adopt(point.plan)
                plan = design.plan()
                audit = problem.audit(plan)
                result = audited_result(problem, plan, audit)
        except HubmetaError as error:
            failure = failure or error
            continue
        if problem.has_outside_code and not costs_agree(point.cost, audit):
            failure = failure or disagreement(problem, point.cost, plan, audit)
        if result.objective is not None and not result.broken:
            is_audited = not measure.is_own and measure.name in result.service
            value = result.service[measure.name] if is_audited else point.value
            final.add(Point(result.objective, value, plan))
            results[plan] = result
    points = final.points
    return [results[point.plan] for point in points], [point.value for point in points], failure
