"""The settings of a run, as a parameter file holds them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from hubmeta.algorithms.algorithm import Algorithm
from hubmeta.algorithms.annealing import Annealing
from hubmeta.algorithms.ga import Genetic
from hubmeta.algorithms.tabu import Tabu
from hubmeta.core.options import flag_name
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.parameters import Choice, Float, Int, Parameter, checked, flag, resolve

ALGORITHMS: dict[str, type[Algorithm]] = {"annealing": Annealing, "ga": Genetic, "tabu": Tabu}
SEARCHES = ("portfolio", *ALGORITHMS)
NEEDED = tuple(dict.fromkeys(kind for search in ALGORITHMS.values() for kind in search.needs))
"""The kinds of operator that some algorithm cannot do without."""
DEFAULT_SECONDS = 10.0
RUN: dict[str, Parameter] = {
    "algorithm": Choice((*SEARCHES, "dual-ascent", "exact"), default="portfolio"),
    "time_limit": Float(0),
    "iterations": Int(1),
    "target": Float(-1e299),
    "seed": Int(0, default=0),
    "jobs": Int(-1, 4096, default=1),
    "islands": Int(1, 4096),
    "bound": flag(True),
    "adaptive": flag(False),
}
TABLES: dict[str, Mapping[str, Parameter]] = {
    "portfolio": {
        "annealing_share": Float(0.05, 1, default=0.6),
        "ga_share": Float(0.05, 1, default=0.25),
        "tabu_share": Float(0.05, 1, default=0.15),
        "migration": flag(True),
    },
    **{name: algorithm.parameters for name, algorithm in ALGORITHMS.items()},
}
KEYS = (*RUN, *TABLES, "only", "operators")


@dataclass(frozen=True)
class PortfolioSettings:
    """Each algorithm's share of the time, and whether islands pass on their elites."""

    shares: Mapping[str, float]
    migration: bool


@dataclass(frozen=True)
class Settings:
    """Checked and complete. `tables` has each algorithm's values, `operators` each operator's."""

    algorithm: str
    time_limit: float | None
    iterations: int | None
    target: float | None
    seed: int
    jobs: int
    islands: int | None
    bound: bool
    adaptive: bool
    only: tuple[str, ...]
    tables: dict[str, dict[str, Any]]
    operators: dict[str, dict[str, Any]]

    @classmethod
    def from_params(cls, params: Mapping[str, Any]) -> "Settings":
        for key in params.keys() - KEYS:
            raise InputError(unknown("key", key, KEYS))
        run = {
            key: checked(flag_name(key), p, params[key]) if key in params else p.default
            for key, p in RUN.items()
        }
        if run["time_limit"] is None and run["iterations"] is None:
            run["time_limit"] = DEFAULT_SECONDS
        only = params.get("only", ())
        if not isinstance(only, list | tuple) or not all(isinstance(name, str) for name in only):
            raise InputError(f"only must be a list of operators' names, not {only!r}")
        tables = {name: resolve(TABLES[name], table(params, name), name) for name in TABLES}
        operators = table(params, "operators")
        named = {name: table(operators, name) for name in operators}
        return cls(**run, only=tuple(only), tables=tables, operators=named)

    @property
    def portfolio(self) -> PortfolioSettings:
        table = self.tables["portfolio"]
        return PortfolioSettings({n: table[f"{n}_share"] for n in ALGORITHMS}, table["migration"])

    def searches(self) -> list[str]:
        """The algorithms that the islands run."""
        if self.algorithm in ALGORITHMS:
            return [self.algorithm]
        return [] if self.algorithm == "dual-ascent" else list(ALGORITHMS)

    def as_params(self) -> dict[str, Any]:
        """The reverse of `from_params`: these run the same search again."""
        run = {key: getattr(self, key) for key in RUN if getattr(self, key) is not None}
        return {**run, "only": list(self.only), **self.tables, "operators": self.operators}


def table(params: Mapping[str, Any], key: str) -> dict[str, Any]:
    """The table `key` of a TOML file, empty if it is not there."""
    value = params.get(key, {})
    if not isinstance(value, Mapping):
        raise InputError(f"{key} must be a table, not {value!r}")
    return dict(value)


def overlaid(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Nested tables merged, with each layer overriding those before it. None sets nothing."""
    merged: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            if isinstance(value, Mapping) and isinstance(merged.get(key, {}), Mapping):
                merged[key] = overlaid(merged.get(key, {}), value)
            elif value is not None:
                merged[key] = value
    return merged


def dotted(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value of nested tables, under a name such as ga.population."""
    for key, value in tables.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
