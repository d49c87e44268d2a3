"""No false cost, bound, proof or `infeasible`, whatever the units and beside a huge entry.

The optimum comes from enumeration in ordinary units. `HUBMETA_TEST_CASES=2000` runs more cases.
"""

import os
from dataclasses import replace

import brute
import numpy as np
import pytest
from cases import VARIANTS, small_problem
from pytest import approx

import hubmeta

CASES = int(os.environ.get("HUBMETA_TEST_CASES", 2 * len(VARIANTS)))
NUMBERS = [pytest.param(n, marks=pytest.mark.slow if n % 7 else ()) for n in range(CASES)]
TIMES = "xy", "distance", "air_time", "handling_time"
pytestmark = [
    pytest.mark.filterwarnings("error::hubmeta.BoundWarning"),
    pytest.mark.usefixtures("mips_in_this_process"),
]


def rebuilt(problem, options=(), **tables):
    return hubmeta.load(
        replace(problem.data, **tables), problem.name, **problem.given | dict(options)
    )


def with_ties(problem):
    """Few different numbers, many of them 0."""
    data, tables = problem.data, {}
    for name, step in {
        "xy": 50,
        "distance": 40,
        "flow": 6,
        "hub_cost": 400,
        "link_cost": 400,
    }.items():
        if getattr(data, name) is not None:
            tables[name] = (getattr(data, name) / step).round() * step
    if data.edges is not None:
        steps = 1, 1, 40, 200, 40
        tables["edges"] = (data.edges / steps).round() * steps
    return rebuilt(problem, **tables)


def with_one_raised(problem, seed, factor):
    """One distance, time or fixed cost is `factor` times the usual."""
    data, rng = problem.data, np.random.default_rng(seed)
    a, b = rng.permutation(len(data))[:2]
    name = rng.choice(["distance", "distance", "hub_cost", "link_cost"])
    if name == "hub_cost":
        return rebuilt(
            problem, hub_cost=np.where(np.arange(len(data)) == a, 1e3 * factor, data.hub_cost)
        )
    if data.edges is not None:
        edges = data.edges.copy()
        edges[a, rng.integers(2, 5)] = 1e3 * factor
        return rebuilt(problem, edges=edges)
    table = (data.distances() if name == "distance" else data.link_cost).copy()
    table[a, b] = 1e3 * factor
    table[b, a] = table[a, b] if rng.random() < 0.5 or name == "link_cost" else table[b, a]
    return rebuilt(problem, **{name: table})


def in_units(problem, length, flow):
    data, options = problem.data, {}
    factors = dict.fromkeys(TIMES, length) | dict.fromkeys(
        ("flow", "capacity", "arc_capacity"), flow
    )
    factors |= dict.fromkeys(("hub_cost", "link_cost"), length * flow)
    factors |= {"edges": (1, 1, length, length * flow, length), "demand": (1, 1, flow, 1)}
    tables = {n: getattr(data, n) * f for n, f in factors.items() if getattr(data, n) is not None}
    if data.latlon is not None and data.distance is None:
        options["distance_scale"] = length
    units = dict.fromkeys(("max_time", "tight_time", "handling_cost"), length)
    units |= dict.fromkeys(("vehicle_capacity", "vehicle_cost", "hub_capacity"), flow)
    options |= {n: problem.given[n] * f for n, f in units.items() if n in problem.given}
    return rebuilt(problem, options, **tables), length * (1 if problem.name == "center" else flow)


def odd_case(number):
    """A problem, and its optimum."""
    rng, seed = np.random.default_rng(number), number // len(VARIANTS) + number % 7
    problem = small_problem(list(VARIANTS)[number % len(VARIANTS)], seed)
    if rng.random() < 0.3:
        problem = with_ties(problem)
    if problem.data.capacity is not None and rng.random() < 0.2:
        factor = rng.choice([0, 1e-9, 0.5, 1e12])
        name = rng.choice(["capacity", "arc_capacity"])
        problem = rebuilt(problem, **{name: getattr(problem.data, name) * factor})
    optimum = brute.optimum(problem)
    # If a high entry leaves the optimum as it is, so does a huge one.
    if rng.random() < 0.5 and brute.optimum(with_one_raised(problem, number, 100)) == approx(
        optimum, rel=1e-12
    ):
        problem = with_one_raised(problem, number, 10.0 ** rng.choice([6, 9, 12]))
    problem, factor = in_units(problem, *10.0 ** rng.choice([-9, -5, 0, 6, 12], 2))
    return problem, optimum * factor, factor


@pytest.mark.parametrize("number", NUMBERS)
def test_nothing_false_is_said(number):
    problem, optimum, unit = odd_case(number)
    ceiling = optimum * (1 + 1e-8) + 1e-9 * unit
    slack = 1e-5 if problem.name == "line-haul" else 1e-8  # its enumeration overloads no lane
    assert hubmeta.lower_bound(problem, time_limit=2) <= ceiling
    for algorithm in ("portfolio", "exact"):
        result = hubmeta.solve(problem, algorithm=algorithm, iterations=3, seed=number)
        assert (result.lower_bound or 0) <= ceiling
        assert (result.status == "infeasible") <= (optimum == np.inf)
        if result.has_design:
            assert hubmeta.check(result, problem) == []
            assert result.objective >= optimum * (1 - slack)
            assert result.status != "optimal" or result.objective <= ceiling * (1 + 1e-6)
    assert result.status == ("optimal" if optimum < np.inf else "infeasible"), result.notes
