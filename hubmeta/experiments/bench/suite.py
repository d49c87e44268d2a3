"""A suite file: configurations, cases and seeds to compare."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from hubmeta.algorithms.algorithm import kinds_used_by
from hubmeta.experiments import budget
from hubmeta.experiments import files as experiment
from hubmeta.experiments.budget import Budget
from hubmeta.experiments.files import NamedCase
from hubmeta.experiments.picking import picked_names
from hubmeta.experiments.shipped import PUBLISHED_KEYS
from hubmeta.operators import configuration
from hubmeta.run.plugins import Plugin, algorithms_among, operators_among
from hubmeta.run.settings import Params, Settings, overlaid, table
from hubmeta.support.errors import InputError
from hubmeta.support.files import about, read_toml
from hubmeta.support.parameters import Float, checked, flag

_KEYS = (
    "suite",
    "models",
    "half",
    *PUBLISHED_KEYS,
    "cases",
    "configurations",
    "seeds",
    "params",
    "stop_at_best",
    "rounding",
    "columns",
    *budget.KEYS,
)


CASE_COLUMNS = "nodes", "best known", "proven", "source"
FIGURES = "best", "mean", "deviation", "to best", "failed", "best %", "mean %"
"""The columns of the table of the cases: those about a case, and those of each configuration."""
_USUAL_COLUMNS = "best known", "best %", "mean %", "to best", "failed"


@dataclass(frozen=True)
class Suite:
    """`configurations` are whole parameter tables. The first is what the rest are held against.

    `skipped` has the configurations and cases that need no run: an ablation leaves an operator out
    only where it is in use. A cost within `rounding` of a best known one is the same. `columns` are
    those that the table of the cases shows.
    """

    instances: list[NamedCase]
    configurations: dict[str, Params]
    seeds: list[int]
    stop_at_best: bool
    skipped: frozenset[tuple[str, str]]
    rounding: float = 0.0
    columns: Sequence[str] = _USUAL_COLUMNS

    @property
    def unit(self) -> str:
        """That of every configuration's budget."""
        return Budget.of(next(iter(self.configurations.values()))).unit

    def limit(self, configuration: str) -> float | None:
        return Budget.of(self.configurations[configuration]).limit

    def runs(self) -> list[tuple[str, NamedCase, int]]:
        """The configuration, case and seed of each."""
        every = product(self.seeds, self.instances, self.configurations)
        return [(name, i, seed) for seed, i, name in every if (name, i.name) not in self.skipped]


def read_suite(file: Path, operators: Sequence[Plugin], ablate: bool) -> Suite:
    content = read_toml(file)
    with about(file):
        experiment.require_keys(content, _KEYS)
        shared = overlaid(experiment.params_of(content, file), budget.read_budget(content))
        instances = experiment.read_instances(content, "cases", file)
        named = table(content, "configurations") or _with_and_without(operators)
        configurations = {}
        units = set()
        for name in named:
            with about(f"configurations.{name}"):
                own = table(named, name)
                inherited = experiment.params_of(own, file)
                configurations[name] = overlaid(shared, inherited, own | {"params": None})
                _in_use(configurations[name], operators, instances)
                units.add(Budget.of(configurations[name]).unit)
        if len(units) > 1:
            raise InputError(f"budgets in {' and in '.join(sorted(units))} cannot be compared")
        skipped = set()
        if ablate:
            name = "with plug-ins" if "with plug-ins" in configurations else next(iter(named))
            configurations = _leave_one_out(configurations[name], operators, instances)
            used = {name: _in_use(p, operators, instances) for name, p in configurations.items()}
            for name in list(used)[1:]:
                pairs = zip(instances, used[name], used["all"], strict=True)
                skipped |= {(name, i.name) for i, without, whole in pairs if without == whole}
        stop_at_best = checked("stop_at_best", flag(), content.get("stop_at_best", False))
        seeds = experiment.read_seeds(content, "seeds", 5)
        rounding = checked("rounding", Float(0), content.get("rounding", 0.0))
        chosen = {"columns": content.get("columns", list(_USUAL_COLUMNS))}
        columns = picked_names(chosen, "columns", (*CASE_COLUMNS, *FIGURES))
        return Suite(
            instances, configurations, seeds, stop_at_best, frozenset(skipped), rounding, columns
        )


def _off(names: Sequence[str]) -> Params:
    return {"operators": {name: {"weight": 0} for name in names}}


def _with_and_without(plugins: Sequence[Plugin]) -> dict[str, Params]:
    """The default without the plug-ins' operators and with them, and each of their algorithms."""
    algorithms = {a.name: {"algorithm": a.name} for a in algorithms_among(plugins)}
    if not (names := [op.name for op in operators_among(plugins)]):
        return {"default": {}, **algorithms}
    return {"built-in": _off(names), "with plug-ins": {}, **algorithms}


def _in_use(
    params: Params, plugins: Sequence[Plugin], instances: Sequence[NamedCase]
) -> list[set[Plugin]]:
    """The algorithms and operators that each instance is solved with. Bad parameters raise here."""
    used: list[set[Plugin]] = []
    for problem in (instance.problem for instance in instances):
        settings = Settings.for_problem(problem, params)
        kinds = kinds_used_by(settings.searches())
        entries = configuration.in_use(settings.entries(plugins), problem)
        drawn = (e.operator for e in entries if configuration.pool_of(e.operator) in kinds)
        used.append({*settings.searches(), *drawn})
        configuration.selector_among(entries, settings.adaptive)  # refuses several
    return used


def _is_whole(used: set[Plugin]) -> bool:
    """Whether the algorithms have an operator of each kind that they need."""
    pools = set(map(configuration.pool_of, operators_among(list(used))))
    return all(pools >= set(search.needs) for search in algorithms_among(list(used)))


def _leave_one_out(
    params: Params, plugins: Sequence[Plugin], instances: Sequence[NamedCase]
) -> dict[str, Params]:
    """An operator stays in if it is the only one of a kind that the algorithms need."""
    configurations = {"all": params}
    used = _in_use(params, plugins, instances)
    everything = [plugin for plugins in used for plugin in plugins]
    for name in sorted({op.name for op in operators_among(everything)}):
        without = overlaid(params, _off([name]))
        if all(map(_is_whole, _in_use(without, plugins, instances))):
            configurations[f"without {name}"] = without
    for name in sorted({search.name for search in algorithms_among(everything)}):
        if not any([a.name for a in algorithms_among(list(own))] == [name] for own in used):
            absent = {"portfolio": {f"{name}_share": 0}}
            configurations[f"without {name}"] = overlaid(params, absent)
    if len(configurations) == 1:
        raise InputError("there is no operator that can be left out")
    return configurations
