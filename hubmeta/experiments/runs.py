"""Single runs of an experiment, each stored as it ends so that the experiment can resume."""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from hubmeta.algorithms.algorithm import ALGORITHMS
from hubmeta.core.problem import Problem
from hubmeta.run.api import solve
from hubmeta.run.plugins import Plugin
from hubmeta.run.result import Result
from hubmeta.run.settings import Settings
from hubmeta.support.errors import HubmetaError, InputError
from hubmeta.support.files import make_folder, read_json, write_json
from hubmeta.support.workers import WorkerPool

Watch = Callable[[int, int], None]
"""Is told how many are done, and of how many."""


def watching(watch: Watch | None) -> Watch:
    """`watch`, or one that does nothing."""
    return watch or (lambda done, total: None)


@dataclass(frozen=True)
class Record:
    """What is kept of a run. One that failed has an `error`, and counts as finding nothing."""

    objective: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    evaluations: int = 0
    trace: list[list[float]] = field(default_factory=list)
    error: str | None = None

    @property
    def cost(self) -> float:
        return math.inf if self.objective is None else self.objective


class Job(NamedTuple):
    problem: Problem
    params: Mapping[str, Any]


def solve_whole(problem: Problem, **arguments: Any) -> Result:
    """`solve` on one core, except that Ctrl-C ends the experiment and not only this run."""
    result = solve(problem, jobs=1, **arguments)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result


def run_once(problem: Problem, params: Mapping[str, object], operators: Sequence[Plugin]) -> Record:
    try:
        found = solve_whole(problem, params=params, operators=operators)
    except HubmetaError as error:
        return Record(error=str(error))
    return Record(found.objective, found.gap, found.seconds, found.evaluations, found.trace)


def with_named_algorithms(
    plugins: Sequence[Plugin], params: Iterable[Mapping[str, object]]
) -> tuple[Plugin, ...]:
    """Add the outside algorithms that `params` only name, since a worker needs their classes."""
    named = (ALGORITHMS.get(name) for one in params for name in Settings.from_params(one).tables)
    return tuple(dict.fromkeys([*plugins, *(a for a in named if a and not a.is_built_in())]))


class Batch:
    """Runs that are stored in `folder` as they end.

    A stored run is reused if its data, options, parameters and plug-ins' code are the same.
    """

    def __init__(self, jobs: Sequence[Job], operators: Sequence[Plugin], folder: Path) -> None:
        self._problems = {id(job.problem): job.problem for job in jobs}
        identities = {key: problem.identity() for key, problem in self._problems.items()}
        self._operators = with_named_algorithms(operators, (job.params for job in jobs))
        code, folder = sorted(op.fingerprint() for op in self._operators), make_folder(folder)
        self._paths = [
            folder / _file_name([identities[id(j.problem)], j.params, code]) for j in jobs
        ]
        self._jobs = dict(zip(self._paths, jobs, strict=True))
        self._records = {path: record for path in self._jobs if (record := _stored(path))}

    def __len__(self) -> int:
        return len(self._jobs)

    @property
    def waiting(self) -> dict[Path, Job]:
        return {path: job for path, job in self._jobs.items() if path not in self._records}

    def run(
        self, workers: WorkerPool, watch: Watch | None, most: int | None = None
    ) -> list[Record]:
        """Do the runs that wait, or the first `most`. Returns the records so far, in order."""
        tasks = [(path, (*job, self._operators)) for path, job in self.waiting.items()][:most]
        watch, shared = watching(watch), [*self._problems.values(), self._operators]
        watch(len(self._records), len(self))
        for path, record in workers.each(run_once, tasks, shared):
            self._records[path] = record or Record(error="its worker died")
            if not self._records[path].error:
                write_json(path, vars(record))
            watch(len(self._records), len(self))
        return [self._records[path] for path in self._paths if path in self._records]


def run_all(
    jobs: Sequence[Job], operators: Sequence[Plugin], folder: Path, workers: WorkerPool
) -> list[Record]:
    return Batch(jobs, operators, folder).run(workers, None)


def _file_name(key: object) -> str:
    return hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()[:20] + ".json"


def _stored(path: Path) -> Record | None:
    try:
        return Record(**read_json(path)) if path.exists() else None
    except TypeError:
        raise InputError(f"{path}: this is not a stored run; delete it") from None
