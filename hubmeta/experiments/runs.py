"""Single runs of an experiment, each stored as it ends so that the experiment can resume."""

import hashlib
import json
import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hubmeta.algorithms.algorithm import ALGORITHMS
from hubmeta.core.problem import Problem
from hubmeta.experiments.record import Record
from hubmeta.run.api import solve
from hubmeta.run.fields import design_fields
from hubmeta.run.plugins import Plugin
from hubmeta.run.results.accounts import without_accounts
from hubmeta.run.results.result import Result
from hubmeta.run.settings import Settings
from hubmeta.run.stored import identity
from hubmeta.support import interrupt
from hubmeta.support.errors import HubmetaError, InputError, LaterFormat
from hubmeta.support.files import read_json, writable_folder, write_json
from hubmeta.support.workers import WorkerPool

_ROWS_AN_ISLAND = 50
Watch = Callable[[int, int], None]
"""Is told how many are done, and of how many."""


def watching(watch: Watch | None) -> Watch:
    """`watch`, or one that does nothing."""
    return watch or (lambda done, total: None)


class Job(NamedTuple):
    problem: Problem
    params: Mapping[str, Any]


def solve_whole(problem: Problem, **arguments: Any) -> Result:
    """`solve` on one core, except that Ctrl-C ends the experiment and not only this run."""
    with interrupt.whole_or_interrupted():
        result = solve(problem, jobs=1, **arguments)
        if result.stopped_by == "interrupt":
            raise KeyboardInterrupt
    return result


def run_once(
    problem: Problem,
    params: Mapping[str, object],
    operators: Sequence[Plugin],
    start: Result | None = None,
) -> Record:
    cpu_before = _cpu_seconds()
    try:
        with without_accounts():
            found = solve_whole(problem, params=params, operators=operators, start=start)
    except HubmetaError as error:
        return Record(error=str(error))
    counted_trace = found.evaluation_trace
    return Record(
        objective=found.objective,
        gap=found.gap,
        seconds=found.seconds,
        evaluations=found.evaluations,
        by_evaluations=counted_trace is not None,
        trace=found.trace if counted_trace is None else counted_trace,
        bound_trace=found.bound_trace if counted_trace is None else [],
        design=design_fields(found) if found.has_design else None,
        case={"problem": found.problem, "options": found.options, "data": found.data},
        versions=found.versions,
        cpu_seconds=round(_cpu_seconds() - cpu_before, 5),
        operators=found.operators,
        operator_trace=found.operator_trace,
        statistics=_thinned(found.statistics),
    )


def _thinned(statistics: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
    """Evenly spaced rows of each island, with its first and its last."""
    islands = np.array(statistics.get("island", ()))
    kept = []
    for island in np.unique(islands):
        rows = np.flatnonzero(islands == island)
        places = np.linspace(0, len(rows) - 1, min(len(rows), _ROWS_AN_ISLAND))
        kept += rows[places.round().astype(int)].tolist()
    return {name: [column[row] for row in kept] for name, column in statistics.items()}


def _cpu_seconds() -> float:
    """Those of this process, and of the children that have ended, such as a MIP's."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def with_named_algorithms(
    plugins: Sequence[Plugin], params: Iterable[Mapping[str, object]]
) -> tuple[Plugin, ...]:
    """Add the outside algorithms that `params` only name, since a worker needs their classes."""
    named = (ALGORITHMS.get(name) for one in params for name in Settings.from_params(one).tables)
    return tuple(dict.fromkeys([*plugins, *(a for a in named if a and not a.is_built_in())]))


def file_name(key: object) -> str:
    """Where the run is stored that `key` describes."""
    return hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()[:20] + ".json"


class Batch:
    """Runs that are stored in `folder` as they end.

    A stored run is reused if its data, options, parameters and plug-ins' code are the same. For a
    model from outside, its design must still cost the same, and its bound is proven again.
    """

    def __init__(self, jobs: Sequence[Job], operators: Sequence[Plugin], folder: Path) -> None:
        self._problems = {id(job.problem): job.problem for job in jobs}
        self._marks = {key: identity.Marks.of(problem) for key, problem in self._problems.items()}
        self._operators = with_named_algorithms(operators, (job.params for job in jobs))
        code = sorted(op.fingerprint() for op in self._operators)
        identities = {key: [marks.identity] for key, marks in self._marks.items()}
        if any(folder.glob("*.json")):
            for key, marks in self._marks.items():
                released = identity.released_fingerprint(marks.problem)
                identities[key].append(marks.identity | {"data": released})
        self._paths = []
        for job in jobs:
            names = [file_name([each, job.params, code]) for each in identities[id(job.problem)]]
            stored = (name for name in names if (folder / name).exists())
            self._paths.append(folder / next(stored, names[0]))
        writable_folder(folder, [path.name for path in self._paths[:1]])
        self._jobs = dict(zip(self._paths, jobs, strict=True))
        self._records: dict[Path, Record] = {}
        for path, job in self._jobs.items():
            if (record := _stored(path)) and self._still_holds(record, job.problem):
                self._records[path] = record
        self._unproven = [
            path
            for path, record in self._records.items()
            if record.gap is not None and self._jobs[path].problem.has_outside_code
        ]

    def __len__(self) -> int:
        return len(self._jobs)

    @property
    def stored_count(self) -> int:
        return sum(not record.error for record in self._records.values())

    @property
    def waiting(self) -> dict[Path, Job]:
        return {path: job for path, job in self._jobs.items() if path not in self._records}

    def run(
        self, workers: WorkerPool, watch: Watch | None, most: int | None = None
    ) -> list[Record]:
        """Do the runs that wait, or the first `most`. Returns the records so far, in order."""
        tasks = [(path, (*job, self._operators)) for path, job in self.waiting.items()][:most]
        watch = watching(watch)
        watch(len(self._records), len(self))
        self._prove_again(workers)
        for path, record in workers.each(run_once, tasks, self._shared):
            record = record or Record(error="its worker died")
            if not record.error:
                marks = self._marks[id(self._jobs[path].problem)]
                record = replace(record, digest=marks.digest, sample_costs=marks.sample_costs)
                write_json(path, vars(record))
            self._records[path] = record
            watch(len(self._records), len(self))
        return [self._records[path] for path in self._paths if path in self._records]

    @property
    def _shared(self) -> list[object]:
        return [*self._problems.values(), self._operators]

    def _still_holds(self, record: Record, problem: Problem) -> bool:
        marks = self._marks[id(problem)]
        if record.digest is None:  # an earlier release stored it, with no design
            return not problem.has_outside_code
        return marks.vouch_for(record.digest, record.sample_costs, record.design, record.objective)

    def _prove_again(self, workers: WorkerPool) -> None:
        """For each case, repeat the unproven run with the highest bound, from its design.

        No stored run of the case then keeps a higher bound than that run proves now.
        """
        by_case: dict[int, list[Path]] = {}
        for path in self._unproven:
            by_case.setdefault(id(self._jobs[path].problem), []).append(path)
        tasks = []
        for case, paths in by_case.items():
            highest = max(paths, key=lambda path: self._records[path].lower_bound or 0.0)
            problem, params = self._jobs[highest]
            record = self._records[highest]
            start = Result(problem.name, "feasible", record.objective, **(record.design or {}))
            tasks.append((case, (problem, params, self._operators, start)))
        for case, again in workers.each(run_once, tasks, self._shared):
            proven = again.lower_bound if again else None
            for path in by_case[case]:
                record = self._records[path]
                stored = record.lower_bound
                bound = None if proven is None or stored is None else min(proven, stored)
                self._records[path] = record.with_bound(bound)
        self._unproven = []


def run_all(
    jobs: Sequence[Job], operators: Sequence[Plugin], folder: Path, workers: WorkerPool
) -> list[Record]:
    return Batch(jobs, operators, folder).run(workers, None)


def _stored(path: Path) -> Record | None:
    """None if there is none, or it is damaged: such a run is done again."""
    if not path.exists():
        return None
    try:
        return Record(**read_json(path))
    except LaterFormat:
        raise
    except (InputError, TypeError):
        return None
