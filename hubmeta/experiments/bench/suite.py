"""A suite file: configurations, cases and seeds to compare."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hubmeta.experiments import files as experiment
from hubmeta.experiments.files import BUDGET, Instance
from hubmeta.operators import configuration
from hubmeta.operators.operator import Operator
from hubmeta.run.settings import NEEDED, Settings, overlaid, table
from hubmeta.support.errors import InputError
from hubmeta.support.files import about, read_toml
from hubmeta.support.parameters import checked, flag

_KEYS = ("cases", "configurations", "seeds", "params", "stop_at_best", *BUDGET)


@dataclass(frozen=True)
class Suite:
    """`configurations` are whole parameter tables. The first is what the rest are held against."""

    instances: list[Instance]
    configurations: dict[str, dict[str, Any]]
    seeds: list[int]
    stop_at_best: bool


def read_suite(file: Path, operators: Sequence[Operator], ablate: bool) -> Suite:
    content = read_toml(file)
    with about(file):
        experiment.require_keys(content, _KEYS)
        shared = overlaid(experiment.params_of(content, file), experiment.read_budget(content))
        instances = experiment.read_instances(content, "cases", file)
        named, configurations = table(content, "configurations") or _with_and_without(operators), {}
        for name in named:
            with about(f"configurations.{name}"):
                own = table(named, name)
                inherited = experiment.params_of(own, file)
                configurations[name] = overlaid(shared, inherited, own | {"params": None})
                _in_use(configurations[name], operators, instances)
        if ablate:
            name = "with plug-ins" if "with plug-ins" in configurations else next(iter(named))
            configurations = _leave_one_out(configurations[name], operators, instances)
        stop_at_best = checked("stop_at_best", flag(), content.get("stop_at_best", False))
        seeds = experiment.read_seeds(content, "seeds", 5)
        return Suite(instances, configurations, seeds, stop_at_best)


def _off(names: Sequence[str]) -> dict[str, Any]:
    return {"operators": {name: {"weight": 0} for name in names}}


def _with_and_without(operators: Sequence[Operator]) -> dict[str, Any]:
    if not operators:
        return {"default": {}}
    return {"built-in": _off([op.name for op in operators]), "with plug-ins": {}}


def _in_use(
    params: dict[str, Any], operators: Sequence[Operator], instances: Sequence[Instance]
) -> list[set[Operator]]:
    """The operators that each instance is solved with. Bad parameters raise here."""
    settings = Settings.from_params(params)
    entries = configuration.configure(
        configuration.available(operators), settings.only, settings.operators
    )
    return [{e.operator for e in configuration.in_use(entries, i.problem)} for i in instances]


def _leave_one_out(
    params: dict[str, Any], operators: Sequence[Operator], instances: Sequence[Instance]
) -> dict[str, dict[str, Any]]:
    """An operator stays in if it is the only one of a kind that the algorithms need."""
    configurations = {"all": params}
    for name in sorted({op.name for used in _in_use(params, operators, instances) for op in used}):
        without = overlaid(params, _off([name]))
        if all(
            set(NEEDED) <= set(map(configuration.pool_of, used))
            for used in _in_use(without, operators, instances)
        ):
            configurations[f"without {name}"] = without
    if len(configurations) == 1:
        raise InputError("there is no operator that can be left out")
    return configurations
