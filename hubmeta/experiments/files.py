"""What suite and campaign files have in common: cases, seeds and parameters."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hubmeta.core.problem import Problem
from hubmeta.experiments import budget
from hubmeta.experiments.shipped import shipped_cases
from hubmeta.run.case import Case, beside, read_params
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.files import about
from hubmeta.support.parameters import Float, Int, Parameter, Text, checked, flag

_KNOWN: dict[str, Parameter] = {"best_known": Float(-1e299), "proven": flag(), "source": Text()}
"""The keys of a case that say what is known of its cost. The solver is never given them."""


class NamedCase(NamedTuple):
    """`source` says who found the `best_known` cost, and `proven` whether that is optimal."""

    name: str
    problem: Problem
    best_known: float | None
    proven: bool | None = None
    source: str | None = None


def require_keys(table: Mapping[str, object], known: Iterable[str]) -> None:
    for key in sorted(table.keys() - set(known)):
        raise InputError(unknown("key", key, known))


def read_instances(content: Mapping[str, Any], key: str, file: Path) -> list[NamedCase]:
    """Each entry has the keys of a problem file, or `file`, which names one that they override.

    The cases of a shipped `suite` come after them.
    """
    entries = content.get(key, [])
    instances = dict[str, NamedCase]()
    shipped = shipped_cases(content, content.get("half") if key == "cases" else key)
    is_tables = isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)
    if not is_tables or not (entries := entries + shipped):
        raise InputError(f'it needs at least one [[{key}]] table, or suite = "hard"')
    for number, entry in enumerate(map(dict, entries), 1):
        with about(f"{key} {number}"):
            name = str(entry.pop("name", f"{key} {number}"))
            known = {
                key: checked(key, _KNOWN[key], entry.pop(key)) for key in _KNOWN if key in entry
            }
            if name in instances:
                raise InputError(f"the name {name!r} is used twice")
            if "file" in entry:
                path = beside(file, entry, "file")
                del entry["file"]
                case = Case.of(path, entry.pop("problem", None), entry)
            else:
                case = Case.from_table(entry, file)
                for setting in case.params or ():
                    raise InputError(f"{setting} cannot be set for one case")
            instances[name] = NamedCase(name, case.load(), known.pop("best_known", None), **known)
    return list(instances.values())


def read_seeds(content: Mapping[str, object], key: str, default: int) -> list[int]:
    """A list of seeds, or how many to take from 0 up."""
    seeds = content.get(key, default)
    if isinstance(seeds, list) and seeds:
        return list(dict.fromkeys(checked(key, Int(0), seed) for seed in seeds))
    return list(range(checked(key, Int(1, 100_000), seeds)))


def params_of(table: Mapping[str, object], file: Path) -> dict[str, object]:
    """The key `params`, a table or a file's path. Its own budget gives way to the experiment's."""
    given = table.get("params", {})
    params = given if isinstance(given, Mapping) else read_params(beside(file, table, "params"))
    overridden = *budget.KEYS, "seed", "jobs"
    return {key: value for key, value in params.items() if key not in overridden}
