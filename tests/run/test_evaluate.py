import itertools
from pathlib import Path

import pytest
from cases import VARIANTS, small_problem
from conftest import ROOT, write
from pytest import approx

import hubmeta
from hubmeta.checks.enumeration import hub_sets, plans

pytestmark = pytest.mark.usefixtures("mips_in_this_process")


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_result_s_own_design_has_its_objective(variant):
    for seed in range(3):
        problem = small_problem(variant, seed)
        best = hubmeta.solve(problem, algorithm="exact", iterations=1)
        if not best.has_design:
            continue
        whole = {"allocation": best.allocation, "links": best.links, "air_links": best.air_links}
        best.to_csv("out")
        tables = {"hubs": "out/hubs.csv", "links": "out/links.csv"}
        if problem.model_traits.decides_paths:
            whole = {"routes": best.routes}
            tables = {"hubs": "out/hubs.csv", "routes": "out/routes.csv"}
        if best.allocation:
            tables["allocation"] = best.to_pandas("allocation")
        for given in ({"design": best}, {"hubs": best.hubs, **whole}, tables if best.hubs else {}):
            result = hubmeta.evaluate(problem, **given) if given else best
            assert (result.objective, result.broken) == (approx(best.objective), [])
            assert result.service == approx(best.service) and hubmeta.check(result, problem) == []


@pytest.mark.parametrize("file", sorted((ROOT / "problems").glob("*.toml")), ids=lambda f: f.stem)
def test_hubs_alone_are_completed_as_well_as_a_solve_does(file):
    problem = hubmeta.load(file)
    found = hubmeta.solve(problem, iterations=2, bound=False)
    result = hubmeta.evaluate(problem, hubs=found.hubs, iterations=2)
    assert sorted(result.hubs) == sorted(found.hubs) and not result.broken
    assert result.objective <= 1.02 * found.objective


def test_what_is_given_stays_and_the_rest_is_the_best():
    problem = hubmeta.load(hubmeta.generate.mixed(7), "median", hubs=3, links=2, alpha=0.8)
    hubs, links, given = ["1", "2", "3"], [("1", "3"), ("3", "2")], {"4": "1", "5": "2"}
    result = hubmeta.evaluate(problem, hubs=hubs, allocation=given, links=links)
    every = (given | {"6": a, "7": b} for a, b in itertools.product(hubs, repeat=2))
    costs = [hubmeta.evaluate(problem, hubs=hubs, allocation=a, links=links) for a in every]
    assert result.objective == approx(min(cost.objective for cost in costs))
    assert given.items() <= result.allocation.items() and result.links == [["1", "3"], ["2", "3"]]
    assert "the hubs of 2 nodes" in result.notes[-1]


def test_each_broken_limit_is_listed_with_its_amount_and_a_solve_can_start_there():
    data = hubmeta.Data(xy=[[0, 0], [3, 0], [9, 0]], flow=[[0, 4, 1], [2, 0, 1], [7, 0, 0]])
    problem = hubmeta.load(data, "median", hubs=3, hub_capacity=7)
    mine = hubmeta.evaluate(problem, allocation={"1": "1", "2": "1", "3": "3"})
    assert mine.broken == ["there are 2 hubs, not 3", "hub capacity: 1 takes 8, over its 7"]
    assert (mine.status, mine.objective) == ("infeasible", 6 * 3 + 8 * 9 + 1 * 12)
    assert mine.service == {"longest_trip": 12, "mean_trip": 102 / 15, "busiest_hub": 8}
    assert hubmeta.solve(problem, start=mine, iterations=1).objective == 96


def test_a_route_with_too_many_hops_is_costed_and_listed():
    edges = [[0, 1, 1, 0], [1, 2, 1, 0], [2, 3, 1, 0]]
    problem = hubmeta.load(hubmeta.Data(ids="abcd", edges=edges, demand=[[0, 3, 5, 2]]), "network")
    mine = hubmeta.evaluate(problem, hubs=["b", "c"], links=[tuple("ab"), tuple("bc"), tuple("cd")])
    assert mine.objective == 15 and mine.broken[0].endswith("2 hops: the nearest has 3 hops")


def test_late_trips_are_costed_and_listed():
    options = {"hubs": 2, "air_links": 0, "max_time": 20}
    problem = hubmeta.load(hubmeta.generate.mixed(6), "multimodal", **options)
    mine = hubmeta.evaluate(problem, hubs=["1", "2"], iterations=2)
    assert mine.objective > 0 and all("late by" in rule for rule in mine.broken) and mine.broken


def test_the_commands_evaluate_and_compare(run):
    hubmeta.write(data := hubmeta.generate.air_cargo(), "cargo")
    hubs = [data.names[node] for node in data.candidate.nonzero()[0][:3]]
    model = "cargo", "--problem", "median", "--alpha", 0.6
    links = write("links.csv", f"From;To\n{hubs[0]};{hubs[1]}\n{hubs[1]};{hubs[2]}\n")
    mine = "--hubs", ",".join(hubs), "--links", links, "--output", "mine.json"
    assert run("evaluate", *model, *mine).code == 0 and run("check", "mine.json").code == 0
    better = "--hubs", 3, "--start", "mine.json", "--iterations", 2, "--output", "best.json"
    assert run("solve", *model, *better).code == 0
    ran, change = (
        run("compare", "mine.json", "best.json", "--output", "c.html"),
        hubmeta.compare("mine.json", "best.json"),
    )
    assert (
        ran.code == 0 and "Longest trip" in ran.out and "Hubs opened" in Path("c.html").read_text()
    )
    assert change.figures[0]["change"] < 0 and len(change.opened) == len(change.closed) > 0
    assert all(after == [change.second.allocation[n]] for n, (_, after) in change.moved.items())
    assert run("evaluate", *model, "--hubs", "Atlantis").refused("'Atlantis' is not the id")
    write("links.csv", f"from,to\n{hubs[0]},Atlantis\n")
    assert run("evaluate", *model, *mine).refused("links.csv, row 2", "'Atlantis'")


@pytest.mark.parametrize(
    "variant",
    ["median-capacitated", "median-link-capacity", "covering", "three-stop", "multimodal"],
)
def test_a_completion_is_infeasible_only_if_every_one_is(variant, monkeypatch):
    """The search is cut short, so that the proof decides."""
    monkeypatch.setattr("hubmeta.run.given.completion._STALE_ROUNDS", 0)
    statuses = set()
    for seed in range(5):
        problem = small_problem(variant, seed)
        for hubs in [hubs for hubs in hub_sets(problem) if len(hubs) in (2, 3)][:3]:
            node = next(node for node in range(problem.size) if node not in hubs)
            completions = (p for p in plans(problem, hubs) if p.allocation[node] == hubs[0])
            exists = any(not problem.audit(plan).broken for plan in completions)
            ids = [problem.data.ids[hub] for hub in hubs]
            given = {"hubs": ids, "allocation": {problem.data.ids[node]: ids[0]}}
            statuses.add(status := hubmeta.evaluate(problem, **given, iterations=2).status)
            assert status == ("feasible" if exists else "infeasible")
    assert "infeasible" in statuses


def test_a_failed_completion_with_no_proof_is_unknown():
    class Picky(hubmeta.Median):
        def extra_violation(self, design):
            return 1.0

    mine = hubmeta.evaluate(Picky(hubmeta.generate.mixed(40), hubs=2), hubs=[1, 2], iterations=1)
    assert mine.status == "unknown" and mine.broken and "may be one" in mine.message


@pytest.mark.parametrize(
    "given",
    [
        {"hubs": [1, 2, 3], "allocation": dict.fromkeys(range(4, 38), 1)},  # over the capacity
        {"hubs": [1, 2, 3], "allocation": {4: 5}},
        {"hubs": [1, 2, 3], "links": [(1, 2), (2, 4)]},
    ],
)
def test_a_part_that_breaks_a_rule_by_itself_is_infeasible(given):
    data = hubmeta.generate.mixed(60)
    problem = hubmeta.load(data, "median", hubs=3, links=2, hub_capacity=0.4 * data.flow.sum())
    assert hubmeta.evaluate(problem, **given, iterations=1).status == "infeasible"
