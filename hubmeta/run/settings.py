"""The settings of a run, as a parameter file holds them."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from hubmeta.algorithms.algorithm import ALGORITHMS, Algorithm
from hubmeta.algorithms.alns import Alns
from hubmeta.algorithms.annealing import Annealing
from hubmeta.algorithms.ga import Genetic
from hubmeta.algorithms.one_operator import ONE_OPERATOR
from hubmeta.algorithms.tabu import Tabu
from hubmeta.algorithms.vns import Vns
from hubmeta.core.problem import Problem
from hubmeta.operators.configuration import Entry, available, configure
from hubmeta.operators.operator import Operator
from hubmeta.support.clock import CLOCKS
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.flags import dashed
from hubmeta.support.parameters import Choice, Float, Int, Parameter, checked, flag, resolve

Params = dict[str, Any]
"""The content of a parameter file, as it comes from outside."""

DEFAULT_SECONDS = 10.0
BUILT_IN: tuple[type[Algorithm], ...] = Annealing, Genetic, Tabu, Vns, Alns
_SHARES = {"annealing": 0.6, "ga": 0.25, "tabu": 0.15}  # of the portfolio's time; others have none
_PROOFS = "dual-ascent", "exact"
LIMITS = "time_limit", "iterations", "evaluations"

_ONLY_IN_FILES = "clock", "evaluations", "islands", "simpler_start"  # the others have flags
RUN: dict[str, Parameter] = {
    "time_limit": Float(0),
    "clock": Choice(tuple(CLOCKS), default=None),
    "iterations": Int(1),
    "evaluations": Int(1),
    "target": Float(-1e299),
    "seed": Int(0, default=0),
    "jobs": Int(-1, 4096, default=1),
    "islands": Int(1, 4096),
    "bound": flag(True),
    "adaptive": flag(False),
    "simpler_start": flag(True),
}


def declared_tables(algorithms: Iterable[type[Algorithm]]) -> dict[str, Mapping[str, Parameter]]:
    """The parameters of the portfolio, and of each of these algorithms."""
    own = {algorithm.name: algorithm.parameters for algorithm in algorithms}
    shares = {f"{name}_share": Float(0, 1, default=_SHARES.get(name, 0.0)) for name in own}
    return {"portfolio": {**shares, "migration": flag(True), "adapts": flag(True)}, **own}


def keys() -> tuple[str, ...]:
    """Those of a parameter file. Each algorithm that is registered adds its name."""
    return "algorithm", *RUN, "portfolio", *ALGORITHMS, "only", "neighbourhoods", "operators"


@dataclass(frozen=True)
class PortfolioSettings:
    """How the islands work together.

    Attributes:
        shares: Each algorithm's share of the time.
        migration: Whether islands pass on their elites.
        adapts: Whether the shares of a timed run follow the islands' gains.
    """

    shares: Mapping[str, float]
    migration: bool
    adapts: bool


@dataclass(frozen=True)
class Settings:
    """The settings of a run, checked and complete.

    Attributes:
        algorithm: The name of an `Algorithm`, or "portfolio", "dual-ascent" or "exact".
        time_limit, iterations, evaluations, target: When to stop.
        clock: With "cpu", all the run's times are seconds of processor time.
        seed: Of every generator in the run.
        jobs: How many processes to use; -1 is one a core.
        islands: How many; by default one for each algorithm, and for each job if it is timed.
        bound: Whether to work on a lower bound.
        adaptive: Whether the selector is `adaptive_weights`.
        simpler_start: Whether to start from a design of a simpler model, if the model has one.
        only: Operators that turn off the others of their kinds.
        neighbourhoods: Those of the local search, in order; None for all that are on.
        tables: The values of the portfolio's and each algorithm's declared parameters.
        operators: By name, an operator's weight and the values of its declared parameters.
    """

    algorithm: str
    time_limit: float | None
    clock: str | None
    iterations: int | None
    evaluations: int | None
    target: float | None
    seed: int
    jobs: int
    islands: int | None
    bound: bool
    adaptive: bool
    simpler_start: bool
    only: tuple[str, ...]
    neighbourhoods: tuple[str, ...] | None
    tables: Mapping[str, Mapping[str, Any]]
    operators: Mapping[str, Mapping[str, Any]]

    @classmethod
    def from_params(cls, params: Mapping[str, object]) -> "Settings":
        for key in params.keys() - keys():
            raise InputError(unknown("key", key, keys()))
        names = Choice(("portfolio", *ALGORITHMS, *_PROOFS))
        algorithm = checked("--algorithm", names, params.get("algorithm", "portfolio"))
        run = {
            key: checked(key if key in _ONLY_IN_FILES else dashed(key), p, params[key])
            if key in params
            else p.default
            for key, p in RUN.items()
        }
        if all(run[limit] is None for limit in LIMITS):
            run["time_limit"] = DEFAULT_SECONDS
        known = dict.fromkeys([*BUILT_IN, *ONE_OPERATOR, *ALGORITHMS.values()])
        named = {
            algorithm,
            *params,
            *(k.removesuffix("_share") for k in table(params, "portfolio")),
        }
        declared = declared_tables(a for a in known if a in BUILT_IN or a.name in named)
        operators = table(params, "operators")
        settings = cls(
            algorithm,
            **run,
            only=_names(params, "only") or (),
            neighbourhoods=_names(params, "neighbourhoods"),
            tables={name: resolve(declared[name], table(params, name), name) for name in declared},
            operators={name: table(operators, name) for name in operators},
        )
        settings._require_measurable()
        return settings

    @classmethod
    def for_problem(cls, problem: Problem, params: Mapping[str, object]) -> "Settings":
        """With the model's own defaults under `params`. Its weights must not undo a choice."""
        defaults = dict(problem.search_defaults())
        operators = table(defaults, "operators")
        chosen = list(_names(params, "neighbourhoods") or ())
        turned_off = (name for name in operators if operators[name] == {"weight": 0})
        chosen += [name for name in turned_off if name == params.get("algorithm")]
        kept = () if params.get("only") else [name for name in operators if name not in chosen]
        defaults["operators"] = {name: operators[name] for name in kept}
        return cls.from_params(overlaid(defaults, params))

    def as_params(self) -> dict[str, Any]:
        """The reverse of `from_params`: these run the same search again."""
        run = {k: getattr(self, k) for k in ("algorithm", *RUN) if getattr(self, k) is not None}
        order = {} if self.neighbourhoods is None else {"neighbourhoods": list(self.neighbourhoods)}
        return {**run, "only": list(self.only), **order, **self.tables, "operators": self.operators}

    @property
    def is_counted(self) -> bool:
        """Whether the work is shared out by iterations, and not by the clock."""
        return self.iterations is not None or self.evaluations is not None

    def require_one_process(self, instead_of: str) -> None:
        """Refuse the setting `instead_of` if the budget is one that a single process must keep."""
        if self.evaluations is not None:
            raise InputError(f"a limit on evaluations needs one process, and not {instead_of}")
        if self.clock == "cpu":
            raise InputError(f'clock = "cpu" needs one process, and not {instead_of}')

    def _require_measurable(self) -> None:
        if self.jobs != 1:
            self.require_one_process(f"jobs = {self.jobs}")
        if self.algorithm == "exact":
            self.require_one_process("exact, which starts a second one for its MIP")
        if self.algorithm == "dual-ascent" and self.evaluations is not None:
            raise InputError(
                "dual-ascent counts no evaluations; give it iterations or a time_limit"
            )

    @property
    def portfolio(self) -> PortfolioSettings:
        values = self.tables["portfolio"]
        shares = {k.removesuffix("_share"): v for k, v in values.items() if k.endswith("_share")}
        return PortfolioSettings(shares, values["migration"], values["adapts"])

    def searches(self) -> list[type[Algorithm]]:
        """The algorithms that the islands run."""
        if self.algorithm in ALGORITHMS:
            return [ALGORITHMS[self.algorithm]]
        sharing = [ALGORITHMS[name] for name, share in self.portfolio.shares.items() if share]
        if not sharing:
            raise InputError("portfolio: every algorithm's share is 0")
        return [] if self.algorithm == "dual-ascent" else sharing

    def entries(self, plugins: Iterable[object] = ()) -> list[Entry]:
        """Every operator, the `plugins` among them, with its weight and values in this run."""
        extra = (plugin for plugin in plugins if isinstance(plugin, Operator))
        return configure(available(extra), self.only, self.operators, self.neighbourhoods)


def _names(params: Mapping[str, object], key: str) -> tuple[str, ...] | None:
    names = params.get(key)
    if names is None:
        return None
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"{key} must be a list of operators' names, not {names!r}")
    return tuple(names)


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


def dotted(tables: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """Every value of nested tables, under a name such as ga.population."""
    for key, value in tables.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
