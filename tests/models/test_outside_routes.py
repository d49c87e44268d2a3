"""A model from outside that only lists its routes gets all that reads them."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from conftest import ROOT, write
from pytest import approx

import hubmeta

DATA = hubmeta.generate.planar(14, seed=2)
HUBS = np.array([0, 5])


@pytest.fixture
def relays():
    """The model of the manual, whose trips stop at nodes that are no hubs."""
    page = (ROOT / "docs/new-model.md").read_text(encoding="utf-8")
    for name, code in re.findall(r'title="(\w+\.py)"\n(.*?)```', page, re.S):
        write(name, code)
    return hubmeta.operators.discovery.plugin_modules(Path("relays.py"))[0].Relays


@hubmeta.cost("trip")
def waiting(flow, time):
    return flow * time**2


def evaluated(model, **options):
    """The problem, its result for `HUBS`, and the path and the time of each node's trip."""
    problem = hubmeta.load(DATA, model, hubs=2, **options)
    paths = problem.paths(HUBS)
    assert any(len(path) == 3 and path[1] not in HUBS for path in paths)
    times = np.array([sum(problem.distance[leg] for leg in pairwise(path)) for path in paths])
    return problem, hubmeta.evaluate(problem, hubs=HUBS + 1), paths, times


def test_it_has_service_figures(relays):
    problem, result, paths, times = evaluated(relays)
    assert result.service["longest_trip"] == approx(times.max())
    assert result.service["mean_trip"] == approx(np.average(times, weights=problem.demand))
    longest = [DATA.ids[node] for node in max(paths, key=len)]
    assert result.route(longest[0], longest[-1]) == longest


def test_a_trip_term_is_costed_and_searched(relays):
    problem, result, _, times = evaluated(relays, costs=[waiting])
    assert result.costs["waiting"] == approx(problem.demand @ times**2)
    best = hubmeta.solve(problem, iterations=1)
    assert best.objective < result.objective and hubmeta.check(best, problem) == []


def test_its_workbook_adds_up_and_its_map_has_each_lane(relays):
    problem, result, paths, _ = evaluated(relays, costs=[waiting])
    expected = Counter()
    for path, flow in zip(paths, problem.demand, strict=True):
        expected.update({(DATA.ids[a], DATA.ids[b]): flow for a, b in pairwise(path)})
    lanes = result.to_pandas("lanes").dropna(subset="flow").set_index(["from", "to"])["flow"]
    assert {ends: lanes[ends] for ends in expected} == approx(expected)

    result.write_report("r.xlsx")
    book = openpyxl.load_workbook("r.xlsx")
    total = 0.0
    for sheet in ("hubs", "lanes"):
        header, *rows = book[sheet].values
        total += sum(row[header.index("cost")] or 0 for row in rows)
    assert total == approx(result.objective)

    result.write_report("r.html")
    drawn = re.findall(r'data-ends="(\d+) (\d+)"', Path("r.html").read_text(encoding="utf-8"))
    legs = {frozenset(leg) for path in paths for leg in pairwise(path)}
    assert {frozenset(map(int, ends)) for ends in drawn} == legs


def test_each_lane_has_the_mode_of_its_link():
    problem = hubmeta.load(hubmeta.generate.mixed(7), "multimodal", hubs=3, air_links=1)
    design = problem.design([0, 1, 2])
    design.repair(np.random.default_rng(0))
    plan = design.plan()
    traffic = hubmeta.Traffic(problem, plan, problem.audit(plan))
    by_air = traffic.mode == "air"
    ((a, b),) = plan.air_links
    assert set(zip(traffic.start[by_air], traffic.end[by_air], strict=True)) == {(a, b), (b, a)}
    assert set(traffic.mode[~by_air]) == {"ground"}
