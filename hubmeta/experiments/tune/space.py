"""The search space of a campaign, from the parameters that algorithms and operators declare.

A dimension is named by its place in a parameter file, such as `ga.population`. Each operator also
has the switch `operators.NAME.on`.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from optuna import Trial
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from hubmeta.algorithms.algorithm import kinds_used_by
from hubmeta.algorithms.one_operator import ONE_OPERATOR
from hubmeta.core.problem import Problem
from hubmeta.experiments.runs import with_named_algorithms
from hubmeta.operators import configuration
from hubmeta.operators.operator import Operator
from hubmeta.run.plugins import Plugin, algorithms_among
from hubmeta.run.settings import BUILT_IN, RUN, Params, Settings, declared_tables, dotted, overlaid
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.parameters import Choice, Float, Int, Parameter, checked, flag

Draw = Callable[[str, Parameter], Any]
_ALL_CALLED = "neighbourhood", "repair", "stopping"  # in turn, so their weights mean nothing
_WEIGHTS = (0.1, 10.0)  # an operator that should weigh less is better off


class Space:
    """`dimensions` are those that may vary, each with its starting value as its default."""

    def __init__(
        self, params: Mapping[str, Any], operators: Sequence[Plugin], problems: Sequence[Problem]
    ) -> None:
        self.params = params
        self.plugins = with_named_algorithms(operators, [params])
        named = [a for a in ONE_OPERATOR if a.name in Settings.from_params(params).tables]
        self._algorithms = {a.name: a for a in (*BUILT_IN, *named, *algorithms_among(self.plugins))}
        self._tables = declared_tables(self._algorithms.values())
        given: Params = {name: {} for name in self._algorithms} | dict(params)
        own = [dict(dotted(problem.search_defaults())) for problem in problems]
        settings = Settings.for_problem(problems[0], given)
        self._by_model: set[str] = set()  # what the models' own defaults disagree on
        if any(defaults != own[0] for defaults in own):
            settings = Settings.from_params(given)
            self._by_model = set().union(*own) - dict(dotted(params)).keys()
        entries = settings.entries(operators)
        # Only one selector can be on, so those that are off stay off.
        entries = [e for e in entries if e.weight or e.operator.kind != "selector"]
        self._entries = [e for e in entries if any(map(e.operator.applies_to, problems))]
        self._problems = problems
        self._declared = dict(self._declarations(settings))
        self.dimensions = {
            n: p for n, p in self._declared.items() if getattr(p, "high", 0) < math.inf
        }
        self._values = {name: parameter.default for name, parameter in self._declared.items()}
        self._usual = dict(self._values)  # as they are with `params` alone
        for entry in self._entries:
            self._usual[f"operators.{entry.operator.name}.weight"] = entry.weight

    def vary_only(self, names: Sequence[str]) -> None:
        """Each name is a dimension or a group of them, such as `ga` or `operators.swap_hub`."""
        groups = {n.rsplit(".", cut)[0] for n in self._declared for cut in range(3)}
        for name in set(names) - groups:
            raise InputError(f"vary: {unknown('parameter', name, groups)}")
        prefixes = tuple(f"{name}." for name in names)
        self.dimensions = {n: p for n, p in self.dimensions.items() if f"{n}.".startswith(prefixes)}

    def restrict(self, name: str, wanted: Any) -> None:
        """One value fixes a dimension. A list is its choices, or its lowest and highest value."""
        if name not in self._declared:
            raise InputError(f"space: {unknown('parameter', name, self._declared)}")
        declared = self._declared[name]
        allowed = Float(0) if name.endswith(".weight") else declared
        given = wanted if isinstance(wanted, list) else [wanted]
        values = [checked(f"space: {name}", allowed, value) for value in given]
        if len(values) == 1:
            self._values[name] = values[0]
            self._by_model -= {name, name.removesuffix(".on") + ".weight"}
            self.dimensions.pop(name, None)
        elif isinstance(declared, Choice) and values:
            self.dimensions[name] = replace(declared, options=values)
        elif isinstance(declared, Int | Float) and len(values) == 2 and values[0] < values[1]:
            self.dimensions[name] = replace(declared, low=values[0], high=values[1], default=None)
        else:
            raise InputError(f"space: {name} must be one value or [lowest, highest], not {wanted}")

    def keep_choices(self, drawn: Mapping[str, Sequence[object]]) -> None:
        """Optuna cannot change the choices of a dimension that a study has `drawn` before."""
        for name, choices in drawn.items():
            if isinstance(dimension := self.dimensions.get(name), Choice):
                self.dimensions[name] = replace(dimension, options=tuple(choices))

    def defaults(self) -> tuple[Params, Params]:
        """The starting parameters, and the dimensions' values in them that are within range."""
        drawn = {}

        def take(name: str, parameter: Parameter) -> Any:
            with suppress(InputError):
                drawn[name] = parameter.check(self._values[name])
            return self._values[name]

        return _without(self.point(take), self._by_model), drawn

    def changes(self, params: Params, start: Params) -> dict[str, Any]:
        """The values of `params` that differ from those of a run with `start`, by dimension."""
        usual = {name: v for name, v in self._usual.items() if name not in self._by_model}
        before = usual | dict(dotted(start))
        return {name: value for name, value in dotted(params) if before.get(name) != value}

    def point(self, draw: Draw) -> Params:
        """A parameter table. Only what the algorithm and the operators in use read is drawn."""

        def value(name: str) -> Any:
            return (
                draw(name, self.dimensions[name]) if name in self.dimensions else self._values[name]
            )

        def group(prefix: str, declared: Mapping[str, Parameter]) -> Params:
            values: Params = {}
            for name in sorted(declared, key=lambda name: bool(declared[name].when)):
                if (declared[name].when or {}).items() <= values.items():
                    values[name] = value(f"{prefix}.{name}")
            return values

        algorithm = value("algorithm")
        point = {"algorithm": algorithm}
        active = [algorithm]
        if algorithm == "portfolio":
            point["portfolio"] = shares = group("portfolio", self._tables["portfolio"])
            active = [name for name in self._algorithms if shares[f"{name}_share"]]
        point |= {name: group(name, self._tables[name]) for name in active}
        searches = [self._algorithms[name] for name in active]
        kinds = kinds_used_by(searches)
        entries = [e for e in self._entries if configuration.pool_of(e.operator) in kinds]
        on = {e.operator for e in entries if value(f"operators.{e.operator.name}.on")}
        on |= self._indispensable(entries, on, {kind for a in searches for kind in a.needs})
        has_selector = any(op.kind == "selector" for op in on)
        point["adaptive"] = not has_selector and value("adaptive")
        point["operators"] = {entry.operator.name: {"weight": 0.0} for entry in entries}
        for op in (entry.operator for entry in entries if entry.operator in on):
            prefix = f"operators.{op.name}"
            rivals = (
                sum(configuration.pool_of(other) == configuration.pool_of(op) for other in on) > 1
            )
            rivals &= op.kind not in _ALL_CALLED
            weight = value(f"{prefix}.weight") if rivals else self._values[f"{prefix}.weight"]
            point["operators"][op.name] = {"weight": weight, **group(prefix, op.parameters)}
        return overlaid(self.params, point)

    def _indispensable(
        self, entries: Sequence[configuration.Entry], on: set[Operator], needed: set[str]
    ) -> set[Operator]:
        """If all of a kind that the search needs are off, its heaviest stays on."""
        added: set[Operator] = set()
        for problem in self._problems:
            for pool in sorted(needed):
                members = [
                    e
                    for e in configuration.in_use(entries, problem)
                    if configuration.pool_of(e.operator) == pool
                ]
                left = (
                    op
                    for op in on | added
                    if configuration.pool_of(op) == pool and op.applies_to(problem)
                )
                if members and not any(left):
                    added.add(max(members, key=lambda entry: entry.weight).operator)
        return added

    def _declarations(self, settings: Settings) -> Iterator[tuple[str, Parameter]]:
        if settings.algorithm not in (searches := ("portfolio", *self._algorithms)):
            raise InputError(f"only a search can be tuned, not {settings.algorithm}")
        yield "algorithm", Choice(searches, default=settings.algorithm)
        yield "adaptive", _starting(RUN["adaptive"], settings.adaptive)
        for name, declared in self._tables.items():
            for key, parameter in declared.items():
                yield f"{name}.{key}", _starting(parameter, settings.tables[name][key])
        for op, weight, values in self._entries:
            prefix = f"operators.{op.name}"
            start = weight or 1.0
            span = min(_WEIGHTS[0], start), max(_WEIGHTS[1], start)
            yield f"{prefix}.on", flag(weight > 0)
            yield f"{prefix}.weight", Float(*span, default=start, log=True)
            for key, parameter in op.parameters.items():
                yield f"{prefix}.{key}", _starting(parameter, values[key])


def _without(table: Mapping[str, Any], names: set[str], prefix: str = "") -> Params:
    return {
        key: _without(value, names, f"{prefix}{key}.") if isinstance(value, Mapping) else value
        for key, value in table.items()
        if prefix + key not in names
    }


def _starting(parameter: Any, value: Any) -> Parameter:
    return replace(parameter, default=value)


def suggest(trial: Trial, name: str, parameter: Any) -> object:
    """Draw a value for a dimension from an Optuna trial."""
    if isinstance(parameter, Choice):
        return trial.suggest_categorical(name, list(parameter.options))
    draw = trial.suggest_int if isinstance(parameter, Int) else trial.suggest_float
    return draw(name, parameter.low, parameter.high, log=parameter.log and parameter.low > 0)


def distribution_of(parameter: Any) -> BaseDistribution:
    """The one that `suggest` draws from."""
    if isinstance(parameter, Choice):
        return CategoricalDistribution(list(parameter.options))
    kind = IntDistribution if isinstance(parameter, Int) else FloatDistribution
    return kind(parameter.low, parameter.high, log=parameter.log and parameter.low > 0)
