import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from cases import VARIANTS, small_data, small_problem
from conftest import write
from numpy.testing import assert_allclose

import hubmeta
from hubmeta.checks.trials import random_design
from hubmeta.experiments.front.measures import Measure

pytestmark = pytest.mark.usefixtures("mips_in_this_process")


def enumerated(data, hubs, alpha, against):
    """Every design's cost and measure by the plain formulas, and those that none beats."""
    d, w, n, found = data.distances(), data.flow, len(data), []
    nodes = np.arange(n)
    for chosen in itertools.combinations(range(n), hubs):
        h = np.array(list(itertools.product(*([i] if i in chosen else chosen for i in range(n)))))
        spokes, between = (
            d[nodes, h][:, :, None] + d[h, nodes][:, None],
            d[h[:, :, None], h[:, None]],
        )
        measures = {
            "longest-trip": ((spokes + between) * (w > 0)).max((1, 2)),
            "mean-trip": ((spokes + between) * w).sum((1, 2)) / w.sum(),
            "busiest-hub": ((h[:, :, None] == nodes) * w.sum(1)[:, None]).sum(1).max(1),
        }
        found += zip(((spokes + alpha * between) * w).sum((1, 2)), measures[against], strict=True)
    front = []
    for cost, value in sorted(np.round(found, 8).tolist()):
        if not front or value < front[-1][1] - 1e-7:
            front.append((cost, value))
    return front


@pytest.mark.slow
@pytest.mark.parametrize(
    ("against", "seed", "iterations"),
    [
        *(("longest-trip", seed, 40) for seed in range(3)),
        ("mean-trip", 1, 40),
        ("busiest-hub", 2, 160),
    ],
)
def test_the_front_is_the_enumerated_one(against, seed, iterations):
    data = hubmeta.generate.mixed(8, seed=seed)
    found = hubmeta.front(data, "median", hubs=3, alpha=0.4, against=against, iterations=iterations)
    assert_allclose(found.points, enumerated(data, 3, 0.4, against))


@pytest.mark.slow
@pytest.mark.parametrize("variant", VARIANTS)
def test_every_model_has_a_front_or_says_why_not(variant):
    problem, tried = small_problem(variant, 0), 0
    best = hubmeta.solve(problem, algorithm="exact", iterations=1)
    for against in ("longest-trip", "mean-trip", "hubs", "busiest-hub"):
        try:
            found = hubmeta.front(problem, against=against, iterations=1)
        except hubmeta.InputError as error:
            assert "has no meaning" in str(error)
            continue
        tried += 1
        assert bool(found.results) == best.has_design != bool(found.message)
        assert all(hubmeta.check(result, problem) == [] for result in found.results)
        assert all(a[0] < b[0] and a[1] > b[1] for a, b in itertools.pairwise(found.points))
        error = 0.02 if problem.model_traits.decides_paths else 1e-6  # those take more iterations
        assert not found.results or found.points[0][0] == pytest.approx(best.objective, rel=error)
    assert tried


@pytest.mark.slow
def test_the_command_with_a_function_of_the_user_s_on_two_jobs(run, planar):
    write("mine.py", "def spread(design):\n    return float(design.hubs.max())\n")
    write("out/point-999.json", "{}")
    flags = "--problem", "median", "--against", "mine.py:spread", "--iterations", 2
    assert run("front", planar, *flags, "--jobs", 2, "--output", "out").code == 0
    assert run("front", planar, *flags, "--output", "alone").code == 0
    assert Path("out/front.csv").read_text() == Path("alone/front.csv").read_text()
    rows = list(csv.DictReader(Path("out/front.csv").read_text().splitlines()))
    files = sorted(Path("out").glob("point-*.json"))
    assert list(rows[0]) == ["cost", "spread"] and len(rows) == len(files) > 1
    for row, result in zip(rows, map(hubmeta.Result.load, files), strict=True):
        assert float(row["cost"]) == result.objective and hubmeta.check(result) == []
        assert float(row["spread"]) == max(map(int, result.hubs)) - 1


@pytest.mark.parametrize(
    ("against", "words"),
    [("hubs", "number of hubs is fixed"), ("longest", "longest-trip"), ("no.py:f", "no such file")],
)
def test_a_measure_that_cannot_be_used(run, planar, against, words):
    assert run("front", planar, "--problem", "median", "--against", against).refused(words)


@pytest.mark.parametrize("against", ["longest-trip", "mean-trip", "busiest-hub"])
def test_the_value_after_each_reallocation_is_foreseen(against):
    problem = hubmeta.load(small_data(2, 9), "median", hubs=3)
    design = random_design(problem, np.random.default_rng(0))
    measure = Measure(problem, against)
    foreseen = measure.moves(design, np.inf).value
    for node in design.closed_hubs():
        for slot, hub in enumerate(design.hubs):
            moved = design.copy()
            moved.reallocate(node, hub)
            assert foreseen[node, slot] == pytest.approx(measure(moved))
