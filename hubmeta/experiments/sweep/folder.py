"""The folder of a sweep: each scenario's result, and the stored runs from which it resumes."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hubmeta.core.problem import Problem
from hubmeta.experiments.runs import file_name
from hubmeta.experiments.sweep import report
from hubmeta.run.plugins import Plugin
from hubmeta.run.results.result import Result
from hubmeta.run.stored.identity import Marks
from hubmeta.support.errors import InputError, LaterFormat
from hubmeta.support.files import PathLike, read_json, remove_files, writable_folder, write_json

_SCENARIO_FILE = r"scenario-\d+\.json"
_STORED_RUN = r"[0-9a-f]{20}\.json"


class Stored(NamedTuple):
    """A run's `result`. If that is not `verified`, its design is only a start for a new run."""

    result: Result
    verified: bool


class StoredRuns:
    """A run is stored under its problem, its parameters, its `purpose` and the plug-ins' code.

    Args:
        path: The sweep's folder.
        subfolder: The one in it that has the runs.
        plugins: The operators and algorithms of the sweep.
    """

    def __init__(self, path: PathLike, subfolder: str, plugins: Sequence[Plugin]) -> None:
        self.path = Path(path)
        self._runs = writable_folder(self.path / subfolder, [file_name(None)])
        self._marks: dict[int, Marks] = {}
        self._code = sorted(plugin.fingerprint() for plugin in plugins)
        self._used: set[Path] = set()

    def turn_to(self, problems: Mapping[int, Problem]) -> None:
        """From now on, deal with the runs of these scenarios, by their places in the grid."""
        self._marks = {at: Marks.of(problem) for at, problem in problems.items()}

    def stored(self, scenario: int, params: Mapping[str, Any], purpose: object) -> Stored | None:
        """The earlier run, unless there is none or its file is damaged."""
        path = self._path_of(scenario, params, purpose)
        try:
            content = read_json(path)
            result = Result(**content["result"])
        except LaterFormat:
            raise
        except (InputError, KeyError, TypeError):
            return None
        marks = self._marks[scenario]
        holds = marks.vouch_for(
            content.get("digest"), content.get("sample_costs"), vars(result), result.objective
        )
        claims_a_proof = result.lower_bound is not None or result.status == "infeasible"
        return Stored(result, holds and not (claims_a_proof and marks.problem.has_outside_code))

    def store(
        self, scenario: int, params: Mapping[str, Any], purpose: object, result: Result
    ) -> None:
        marks = self._marks[scenario]
        content = {"digest": marks.digest, "sample_costs": marks.sample_costs}
        write_json(self._path_of(scenario, params, purpose), {**content, "result": vars(result)})

    def forget_other_runs(self) -> None:
        """Once the sweep is complete, remove the stored runs that were no part of it."""
        remove_files(self._runs, _STORED_RUN, but=self._used)

    def _path_of(self, scenario: int, params: Mapping[str, Any], purpose: object) -> Path:
        key = [self._marks[scenario].identity, params, purpose, self._code]
        if self._marks[scenario].problem.given_data.handling_time is not None:
            key.append("counts handling")  # the service of releases up to f972a3f did not
        path = self._runs / file_name(key)
        self._used.add(path)
        return path


class SweepFolder(StoredRuns):
    """The stored runs of a sweep of scenarios, and the result file of each scenario."""

    def __init__(self, path: PathLike, scenarios: int, plugins: Sequence[Plugin]) -> None:
        writable_folder(path, [*report.FILES, *map(_scenario_name, range(scenarios))])
        super().__init__(path, "solved", plugins)
        self._is_cleared = False

    def show(self, results: Mapping[int, Result], changed: Sequence[int]) -> None:
        """Write the files of the `changed` scenarios. The first time, remove another sweep's."""
        if not self._is_cleared:
            own = [self.path / _scenario_name(at) for at in results]
            remove_files(self.path, _SCENARIO_FILE, but=own)
            report.remove(self.path)
            self._is_cleared = True
        for at in changed:
            file = self.path / _scenario_name(at)
            if not _holds(file, results[at]):
                results[at].save(file)


def _scenario_name(at: int) -> str:
    return f"scenario-{at + 1}.json"


def _holds(file: Path, result: Result) -> bool:
    try:
        return Result.load(file) == result
    except InputError:
        return False
