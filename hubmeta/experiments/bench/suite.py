"""A suite file: configurations, cases and seeds to compare."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hubmeta.experiments import files as experiment
from hubmeta.experiments.files import BUDGET, Instance
from hubmeta.operators import configuration
from hubmeta.operators.operator import Operator
from hubmeta.run.plugins import Plugin, algorithms_among, operators_among
from hubmeta.run.settings import Params, Settings, overlaid, table
from hubmeta.support.errors import InputError
from hubmeta.support.files import about, read_toml
from hubmeta.support.parameters import checked, flag

_KEYS = ("cases", "configurations", "seeds", "params", "stop_at_best", *BUDGET)


@dataclass(frozen=True)
class Suite:
    """`configurations` are whole parameter tables. The first is what the rest are held against."""

    instances: list[Instance]
    configurations: dict[str, Params]
    seeds: list[int]
    stop_at_best: bool


def read_suite(file: Path, operators: Sequence[Plugin], ablate: bool) -> Suite:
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


def _off(names: Sequence[str]) -> Params:
    return {"operators": {name: {"weight": 0} for name in names}}


def _with_and_without(plugins: Sequence[Plugin]) -> dict[str, Params]:
    """The default without the plug-ins' operators and with them, and each of their algorithms."""
    algorithms = {a.name: {"algorithm": a.name} for a in algorithms_among(plugins)}
    if not (names := [op.name for op in operators_among(plugins)]):
        return {"default": {}, **algorithms}
    return {"built-in": _off(names), "with plug-ins": {}, **algorithms}


def _in_use(
    params: Params, plugins: Sequence[Plugin], instances: Sequence[Instance]
) -> list[set[Operator]]:
    """The operators that each instance is solved with. Bad parameters raise here."""
    settings = Settings.from_params(params)
    kinds = {"stopping", *(kind for search in settings.searches() for kind in search.uses)}
    entries = [e for e in settings.entries(plugins) if configuration.pool_of(e.operator) in kinds]
    return [{e.operator for e in configuration.in_use(entries, i.problem)} for i in instances]


def _leave_one_out(
    params: Params, operators: Sequence[Plugin], instances: Sequence[Instance]
) -> dict[str, Params]:
    """An operator stays in if it is the only one of a kind that the algorithms need."""
    configurations, searches = {"all": params}, Settings.from_params(params).searches()
    needed = {kind for search in searches for kind in search.needs}
    for name in sorted({op.name for used in _in_use(params, operators, instances) for op in used}):
        without = overlaid(params, _off([name]))
        if all(
            needed <= set(map(configuration.pool_of, used))
            for used in _in_use(without, operators, instances)
        ):
            configurations[f"without {name}"] = without
    for search in searches if len(searches) > 1 else ():
        absent = {"portfolio": {f"{search.name}_share": 0}}
        configurations[f"without {search.name}"] = overlaid(params, absent)
    if len(configurations) == 1:
        raise InputError("there is no operator that can be left out")
    return configurations
