"""The grid of a sweep: one problem for each combination of the values that vary."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from hubmeta.core.options import NodeList, amount
from hubmeta.core.problem import Problem
from hubmeta.data.site_tables import LinkTable
from hubmeta.models import catalogue
from hubmeta.run.case import Case
from hubmeta.run.settings import RUN
from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.parameters import checked
from hubmeta.terms.options import TermList

SCALES = {  # what each multiplies: tables of the data, a column of a list, and options
    "demand_scale": (("flow",), ("demand", 2), ()),
    "hub_cost_scale": (("hub_cost",), None, ("hub_cost",)),
    "link_cost_scale": (("link_cost",), ("edges", 3), ("link_cost",)),
    "capacity_scale": (("capacity", "arc_capacity"), None, ("hub_capacity", "link_capacity")),
}
_MOST_SCENARIOS = 10_000


class Scenario(NamedTuple):
    """`problem` is None, and `fault` says why, if these values do not go together."""

    values: dict[str, object]
    place: tuple[int, ...]  # in the grid
    problem: Problem | None
    fault: str | None = None


def scenarios(case: Case, vary: Mapping[str, Any]) -> list[Scenario]:
    """In the order of the grid, whose last name varies fastest."""
    recipe = case.source if isinstance(case.source, dict) else {}
    model = catalogue.model(case.problem)
    own_options = model.options_with(case.options or {})
    for name in own_options.keys() - model.options.keys():
        if isinstance(own_options[name], NodeList | TermList):
            del own_options[name]
    declared = {**own_options, **dict.fromkeys(SCALES, amount()), "time_limit": RUN["time_limit"]}
    for name, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise InputError(f"vary: {name} must be a list of values, not {values!r}")
        if not (recipe and name.startswith("data.")):
            if name not in declared:
                raise InputError(f"vary: {unknown(f'option of {model.name}', name, declared)}")
            for value in values:
                checked(f"vary: {name}", declared[name], value)
    if not vary or math.prod(map(len, vary.values())) > _MOST_SCENARIOS:
        raise InputError(f"give values to vary, in at most {_MOST_SCENARIOS:,} combinations")
    options = dict(case.options or {})
    grid = []
    data, origin = catalogue.data_of(case.source, options)
    for place in product(*(range(len(values)) for values in vary.values())):
        values = {name: vary[name][at] for name, at in zip(vary, place, strict=True)}
        changes = {name[5:]: value for name, value in values.items() if name.startswith("data.")}
        own, own_origin = catalogue.data_of(recipe | changes, {}) if changes else (data, origin)
        varied = {name: value for name, value in values.items() if name in own_options}
        try:
            problem = model(own, **options | varied)
        except InputError as error:
            grid.append(Scenario(values, place, None, str(error)))
            continue
        problem.read_from = own_origin
        for name in sorted(values.keys() & SCALES):
            problem = _scaled(problem, name, values[name])
        grid.append(Scenario(values, place, problem))
    if not any(scenario.problem for scenario in grid):
        raise InputError(grid[0].fault or "")
    return grid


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
    return type(problem)(replace(data, **changes), **options)
