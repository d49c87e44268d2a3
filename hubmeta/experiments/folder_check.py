"""`check` for a whole folder: its result files, and the runs that `bench` and `tune` store."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hubmeta.experiments.record import Record
from hubmeta.run.results.check import check
from hubmeta.run.results.reloading import problem_of
from hubmeta.run.results.result import Result
from hubmeta.run.stored.identity import digest_of
from hubmeta.support.errors import InputError
from hubmeta.support.files import read_json


@dataclass
class FolderCheck:
    """What was found in a folder.

    Attributes:
        valid: The files whose design is feasible, and costs what they say.
        faults: What is wrong with each file that is not valid.
        unchecked: For each file that could not be checked, the reason.
        without_design: The files of runs that found nothing, and so claim nothing.
    """

    valid: list[Path] = field(default_factory=list)
    faults: dict[Path, list[str]] = field(default_factory=dict)
    unchecked: dict[Path, str] = field(default_factory=dict)
    without_design: list[Path] = field(default_factory=list)


def check_folder(folder: Path) -> FolderCheck:
    """Recompute each result and stored run under `folder` from the data that it names."""
    found = FolderCheck()
    by_case: dict[str, list[tuple[Path, Result]]] = {}
    for path in sorted(folder.rglob("[!.]*.json")):
        try:
            result = _result_in(path)
        except InputError as error:
            found.unchecked[path] = str(error).removeprefix(f"{path}: ")
            continue
        if result and result.has_design:
            case = digest_of([result.problem, result.options, result.data])
            by_case.setdefault(case, []).append((path, result))
        elif result:
            found.without_design.append(path)
    if not (by_case or found.unchecked or found.without_design):
        raise InputError(f"{folder}: there is no result and no stored run in this folder")
    for results in by_case.values():
        _check_case(results, found)
    return found


def _check_case(results: list[tuple[Path, Result]], found: FolderCheck) -> None:
    """The `results` are all of one case, which is loaded once."""
    _, first = results[0]
    try:
        problem = problem_of(first, None, None, {})
    except InputError as error:
        found.unchecked |= {path: str(error) for path, _ in results}
        return
    for path, result in results:
        if faults := check(result, problem):
            found.faults[path] = faults
        else:
            found.valid.append(path)


def _result_in(path: Path) -> Result | None:
    """None for a JSON file of another kind."""
    content = read_json(path)
    if "status" in content:
        return Result.load(path)
    if "trace" not in content or "evaluations" not in content:
        return None
    try:
        return _result_of_run(content)
    except TypeError:
        raise InputError("this stored run is damaged") from None


def _result_of_run(content: Mapping[str, Any]) -> Result:
    record = Record(**content)
    if record.objective is None:
        return Result("", "unknown")
    if not isinstance(record.objective, int | float):
        raise InputError("objective must be a number")
    if record.case is None or record.design is None:
        raise InputError("an earlier release stored this run without its case; delete it to rerun")
    return Result(
        status="feasible",
        objective=record.objective,
        lower_bound=record.lower_bound,
        trace=record.trace,
        **record.case,
        **record.design,
    )
