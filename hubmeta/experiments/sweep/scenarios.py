"""The grid of a sweep: a problem for each named scenario and each combination of values."""

import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hubmeta.core.captions import take_captions
from hubmeta.core.options import NodeList, amount
from hubmeta.core.problem import Problem
from hubmeta.data.reading.other_flows import with_flows_from
from hubmeta.data.site_tables import LinkTable
from hubmeta.models import catalogue
from hubmeta.run.case import Case
from hubmeta.run.settings import RUN
from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.files import about
from hubmeta.support.parameters import Parameter, checked
from hubmeta.terms.options import TermList

SCALES = {  # what each multiplies: tables of the data, a column of a list, and options
    "demand_scale": (("flow",), ("demand", 2), ()),
    "hub_cost_scale": (("hub_cost",), None, ("hub_cost",)),
    "link_cost_scale": (("link_cost",), ("edges", 3), ("link_cost",)),
    "capacity_scale": (("capacity", "arc_capacity"), None, ("hub_capacity", "link_capacity")),
}
NAME = "name"
"""The key of a scenario's `values` that has its name."""
DEMAND = "demand"
"""The key of a named scenario for a file with other flows."""
_SETTINGS = {**dict.fromkeys(SCALES, amount()), "time_limit": RUN["time_limit"]}
_MOST_SCENARIOS = 10_000


class Scenario(NamedTuple):
    """`build` makes its problem, or says why its values do not go together: its `fault`."""

    values: dict[str, object]
    place: tuple[int, ...]  # in the grid
    build: Callable[[], Problem | str]
    time_limit: float | None = None  # its own
    fault: str | None = None


def scenarios(
    case: Case, vary: Mapping[str, Any], named: Mapping[str, Mapping[str, Any]]
) -> list[Scenario]:
    """Each of the `named` ones with each combination of `vary`, whose last name varies fastest."""
    recipe = case.source if isinstance(case.source, dict) else {}
    model = catalogue.model(case.problem)
    all_options = model.options_with(case.options or {})
    own_options = {
        name: option
        for name, option in all_options.items()
        if name in model.options or not isinstance(option, NodeList | TermList)
    }
    _check_varied(vary, own_options | _SETTINGS, f"option of {model.name}", bool(recipe))
    for name, changes in named.items():
        with about(f"scenario {name}"):
            _check_changes(changes, all_options | _SETTINGS, vary)
    axes = {NAME: list(named), **vary} if named else vary
    if not axes or math.prod(map(len, axes.values())) > _MOST_SCENARIOS:
        raise InputError(
            f"give scenarios, or values to vary, in at most {_MOST_SCENARIOS:,} combinations"
        )
    options = dict(case.options or {})
    captions = take_captions(options, but=all_options)
    data, origin = catalogue.data_of(case.source, options)

    def build(values: Mapping[str, Any], settings: Mapping[str, Any]) -> Problem | str:
        changes = {name[5:]: value for name, value in values.items() if name.startswith("data.")}
        own, own_origin = catalogue.data_of(recipe | changes, {}) if changes else (data, origin)
        if DEMAND in settings and DEMAND not in all_options:
            own = with_flows_from(Path(settings[DEMAND]), own)
            own_origin = {}  # its result does not belong to the data file
        varied = {name: value for name, value in settings.items() if name in all_options}
        try:
            problem = model(own, **options | varied)
        except InputError as error:
            if named and not vary:  # in a grid, some combinations may well be impossible
                raise InputError(f"scenario {values[NAME]}: {error}") from None
            return str(error)
        problem.record_origin(own_origin, _titled(captions, values[NAME]) if named else captions)
        for name in sorted(settings.keys() & SCALES):
            problem = _scaled(problem, name, settings[name])
        return problem

    grid = []
    for place in product(*(range(len(values)) for values in axes.values())):
        values = {name: axes[name][at] for name, at in zip(axes, place, strict=True)}
        settings = {**named[values[NAME]], **values} if named else values
        time_limit = settings.get("time_limit")
        grid.append(Scenario(values, place, partial(build, values, settings), time_limit))
    return grid


def _check_varied(
    vary: Mapping[str, Any], declared: Mapping[str, Parameter], what: str, is_generated: bool
) -> None:
    for name, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise InputError(f"vary: {name} must be a list of values, not {values!r}")
        if not (is_generated and name.startswith("data.")):
            if name not in declared:
                raise InputError(f"vary: {unknown(what, name, declared)}")
            for value in values:
                checked(f"vary: {name}", declared[name], value)


def _check_changes(
    changes: Mapping[str, Any], declared: Mapping[str, Parameter], varied: Collection[str]
) -> None:
    for name, value in changes.items():
        if name in varied:
            raise InputError(f"it sets {name}, which also varies; leave one of the two out")
        if name in declared:
            checked(name, declared[name], value)
        elif name != DEMAND:
            raise InputError(unknown("key", name, [*declared, DEMAND]))
        elif not isinstance(value, str | os.PathLike):
            raise InputError(f"{DEMAND} must be the path of a table, not {value!r}")


def _titled(captions: Mapping[str, str], name: str) -> dict[str, str]:
    return {**captions, "title": f"{captions['title']}: {name}" if "title" in captions else name}


def _times(table: Floats | LinkTable, factor: float) -> Floats | LinkTable:
    """What is infinite stays so, even with a factor of 0."""
    if isinstance(table, LinkTable):
        return table._replace(values=frozen(table.values * factor))
    return np.multiply(table, factor, table.copy(), where=table < np.inf)


def _scaled(problem: Problem, scale: str, factor: float) -> Problem:
    """The problem on scaled data. Its result no longer belongs to the data file."""
    tables, listed, names = SCALES[scale]
    data = problem.given_data
    options = dict(problem.given)
    changes = {name: getattr(data, name) for name in tables if getattr(data, name) is not None}
    for name in options.keys() & names:
        if isinstance(options[name], str):
            changes[tables[0]] = problem.node_values(name, tables[0])
            options[name] = None
            if name == "hub_capacity" and "capacitated" in problem.options:
                options["capacitated"] = True
        else:
            options[name] *= factor
    changes = {name: _times(table, factor) for name, table in changes.items()}
    if listed and getattr(data, listed[0]) is not None:
        changes[listed[0]] = getattr(data, listed[0]).copy()
        changes[listed[0]][:, listed[1]] *= factor
    if not (changes or options.keys() & names) or (
        scale == "demand_scale" and options.get("normalize_flow")
    ):
        raise InputError(f"vary: {scale} would change nothing in this case")
    return problem.changed(replace(data, **changes), **options)
