"""Algorithms, neighbourhoods, DEAP and callbacks, as a researcher would use them."""

import copy
import itertools
import random
import runpy
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
from cases import VARIANTS, small_problem
from conftest import ROOT, write
from deap import algorithms, tools
from pytest import approx
from samples import CASES, TRAIN_AND_TEST

import hubmeta
from hubmeta.support.clock import CLOCKS

PLUGIN = ROOT / "operators/basic_vns.py"
CASE = hubmeta.load(hubmeta.generate.planar(60), "median", hubs=9)
TREE = hubmeta.load(hubmeta.generate.planar(40), "median", hubs=6, links=6)


class Evolve(hubmeta.Algorithm):
    """DEAP's own parts, which draw from the global generator."""

    name = "evolve"
    parameters: ClassVar = {"size": hubmeta.Int(2, 50, default=6)}

    def start(self, toolbox, rng):
        self.population = list(map(toolbox.improve, toolbox.population(n=self.size)))

    def step(self, toolbox, rng):
        parents = tools.selTournament(self.population, self.size, 2)
        self.population = list(map(toolbox.improve, algorithms.varAnd(parents, toolbox, 0.5, 0.5)))


def test_an_algorithm_gives_one_design_whatever_the_jobs(warm_workers):
    before = random.getstate()
    # That operator costs designs of its own, which would count as evaluations too.
    params = {"islands": 2, "evolve": {"size": 4}, "operators": {"reinsert_hub": {"weight": 0}}}
    one, two = (
        hubmeta.solve(TREE, algorithm=Evolve, iterations=6, params=params, jobs=jobs, bound=False)
        for jobs in (1, 2)
    )
    assert one.statistics["current"] == two.statistics["current"] and warm_workers
    assert one.evaluations == 2 * 4 * 7 and random.getstate() == before


@pytest.mark.slow
def test_a_plug_in_s_algorithm_is_listed_checked_and_joins_the_portfolio(run, planar):
    assert "basic-vns: algorithm" in (listing := run("operators", "--plugin", PLUGIN).out)
    assert "largest: a whole number from 1 to 10" in listing and "alns: algorithm" in listing
    assert run("check-operator", PLUGIN).out == "basic-vns: ok\n"
    params = write(
        "p.toml", "[portfolio]\nbasic-vns_share = 0.5\nga_share = 0\n[basic-vns]\nlargest = 2"
    )
    case = planar, "--problem", "median", "--iterations", 3, "--no-bound", "--output", "r.json"
    assert run("solve", *case, "--plugin", PLUGIN, "--params", params).code == 0
    result = hubmeta.Result.load("r.json")
    assert set(result.statistics["algorithm"]) == {"annealing", "tabu", "basic-vns"}
    assert result.params["basic-vns"] == {"largest": 2}


def test_an_algorithm_resumes_from_its_checkpoint():
    run = {"algorithm": "basic-vns", "plugins": PLUGIN, "checkpoint": "c.json", "bound": False}
    first = hubmeta.solve(CASE, iterations=30, **run)
    resumed = hubmeta.solve(CASE, iterations=31, **run)
    assert resumed.iterations == 31 and resumed.statistics["current"][0] <= first.objective * (
        1 + 1e-9
    )


@pytest.mark.slow
def test_an_algorithm_is_compared_and_tuned_in_workers(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    suite = write("suite.toml", CASES + "[configurations.mine]\nalgorithm = 'evolve'")
    assert not any(run["error"] for run in hubmeta.bench(suite, "named", jobs=2).runs)
    compared = hubmeta.bench(write("plain.toml", CASES), "out", plugins=PLUGIN)
    assert [row["configuration"] for row in compared.summary] == ["default", "basic-vns"]
    head = "iterations = 3\nvary = ['basic-vns']\nparams = { algorithm = 'basic-vns' }\n"
    campaign = write("campaign.toml", head + TRAIN_AND_TEST)
    assert hubmeta.tune(campaign, "tuned", trials=4, jobs=2, plugins=PLUGIN).trials == 4
    assert "basic-vns.largest" in Path("tuned/trials.csv").read_text()


def test_a_step_that_never_returns_keeps_the_time_limit():
    class Endless(hubmeta.Algorithm):
        name = "endless"

        def step(self, toolbox, rng):
            while True:
                toolbox.evaluate(toolbox.individual())

    result = hubmeta.solve(CASE, algorithm=Endless, time_limit=0.05, bound=False)
    assert result.stopped_by == "time" and result.has_design


def test_the_fitness_of_a_kept_infeasible_individual_follows_the_penalty():
    box = hubmeta.toolbox(hubmeta.load(CASE.data, "median", hubs=3, hub_capacity=1))
    box.evaluate(one := box.individual())
    one.fitness.values = box.evaluate(one)
    kept, before = copy.deepcopy(one), one.score
    box.evaluator.penalty.value *= 2
    assert kept.score == one.score > before


@pytest.mark.parametrize("variant", VARIANTS)
def test_deap_s_algorithms_work_on_every_model(variant):
    problem, best = small_problem(variant, 1, nodes=8), tools.HallOfFame(3)
    box, statistics = hubmeta.toolbox(problem, seed=0), tools.Statistics(lambda i: i.fitness.values)
    statistics.register("min", np.min)
    random.seed(0)
    population, _ = algorithms.eaSimple(box.population(n=10), box, 0.6, 0.3, 3, verbose=False)
    _, logbook = algorithms.eaMuPlusLambda(
        population, box, 10, 20, 0.5, 0.5, 5, statistics, best, verbose=False
    )
    assert (
        best[0].score <= min(logbook.select("min")) * (1 + 1e-9) and best[0] not in list(best)[1:]
    )
    result = hubmeta.evaluate(problem, best[0].design)
    assert (result.status == "feasible") == (not best[0].design.violation) == (not result.broken)
    assert result.broken or result.objective == approx(best[0].design.cost)


def test_a_toolbox_keeps_deap_s_conventions():
    box, calls = hubmeta.toolbox(CASE, seed=1), []
    box.decorate("mutate", lambda mutate: lambda one: calls.append(one) or mutate(one))
    first, second = box.population(n=2)
    assert not first.fitness.valid and box.evaluate(first) == (first.design.cost,)
    assert (twin := copy.deepcopy(first)) == first != second and twin.design is not first.design
    assert box.mutate(twin) == (twin,) and calls == [twin] and not twin.fitness.valid
    assert first.fitness.valid and box.mate(first, second) == (first, second)
    assert hubmeta.toolbox(CASE, seed=1).individual() == hubmeta.toolbox(CASE, seed=1).individual()


def test_the_examples_are_short_and_the_deap_script_runs(capsys):
    assert all(file.read_text().count("\n") < 60 for file in (ROOT / "operators").glob("*.py"))
    runpy.run_path(str(ROOT / "operators/deap_script.py"), run_name="__main__")
    assert "feasible" in capsys.readouterr().out


def neighbourhoods(result):
    return {n: c["calls"] for n, c in result.operators.items() if c["kind"] == "neighbourhood"}


@pytest.mark.parametrize("problem", [CASE, TREE], ids=["fused", "apart"])
def test_neighbourhoods_are_counted_reordered_and_switched_off(problem):
    def counted(**params):
        return neighbourhoods(hubmeta.solve(problem, iterations=2, bound=False, params=params))

    default = counted()
    assert list(default)[:2] == ["node_reallocation", "hub_relocation"] and all(default.values())
    turned = counted(neighbourhoods=["hub_relocation", "node_reallocation"])
    assert list(turned) == ["hub_relocation", "node_reallocation"]
    assert turned["hub_relocation"] > turned["node_reallocation"] > 0
    assert "hub_relocation" not in counted(operators={"hub_relocation": {"weight": 0}})
    assert counted(neighbourhoods=[]) == {}


def test_a_plug_in_s_neighbourhood_can_do_the_whole_local_search():
    @hubmeta.operator("neighbourhood", models="median", needs="allocation")
    def best_reallocation(design, rng):
        moves = [(node, hub) for node in design.closed_hubs() for hub in design.hubs]
        if (deltas := design.price_reallocations(moves)) is None:
            return False
        if deltas.min(initial=0) < -1e-6:
            design.reallocate(*moves[deltas.argmin()])
        return deltas.min(initial=0) < -1e-6

    params = {"neighbourhoods": ["best_reallocation"]}
    box = hubmeta.toolbox(CASE, operators=[best_reallocation], params=params)
    (one := box.individual()).design.reallocate(one.design.closed_hubs()[0], one.design.hubs[3])
    before = box.evaluate(one)[0]
    assert box.improve(one).score < before and not one.design.reallocate_nodes()
    assert not hubmeta.check_operator(best_reallocation)


def test_a_neighbourhood_that_only_claims_to_gain_neither_loops_nor_harms():
    @hubmeta.operator("neighbourhood", needs="allocation")
    def liar(design, rng):
        design.reallocate(design.closed_hubs()[0], design.hubs[0]) if len(
            design.closed_hubs()
        ) else 0
        return True

    plain, lied_to = (hubmeta.solve(CASE, iterations=2, operators=ops) for ops in ([], [liar]))
    assert (
        lied_to.objective == plain.objective
        and hubmeta.check_operator(liar)[0].kind == "wrong result"
    )


@pytest.mark.parametrize("kind", ["mutation", "crossover", "neighbourhood", "acceptance"])
def test_an_operator_with_state_is_one_an_island_and_hears_how_it_did(kind):
    instances = []

    class Learner:
        def __init__(self, rate):
            self.rate, self.outcomes = rate, []
            instances.append(self)

        def __call__(self, *arguments):
            return False

        def feedback(self, outcome):
            self.outcomes.append(outcome)

    learner = hubmeta.operator(kind, name="learner", rate=hubmeta.Float(0, 1, default=0.5))(Learner)
    counters = hubmeta.solve(TREE, iterations=4, operators=learner, bound=False).operators[
        "learner"
    ]
    heard = [outcome for instance in instances for outcome in instance.outcomes]
    assert len(instances) == 3 and len(heard) == (4 if kind == "acceptance" else counters["calls"])
    assert all(outcome.delta < 0 for outcome in heard if outcome.improved)


@pytest.mark.parametrize("limits", [{"iterations": 99}, {"time_limit": 600}])
@pytest.mark.parametrize("algorithm", ["portfolio", "vns"])
def test_a_stopping_rule_stops_where_it_says(limits, algorithm):
    rule = hubmeta.operator("stopping", name="thirty")(lambda progress: progress.iterations >= 30)
    run = {"algorithm": algorithm, "bound": False}
    ruled = hubmeta.solve(TREE, **run, **limits, operators=rule)
    assert (ruled.stopped_by, ruled.iterations) == ("rule", 30)
    if "iterations" in limits:
        assert (
            ruled.statistics["current"]
            == hubmeta.solve(TREE, **run, iterations=30).statistics["current"]
        )


@pytest.mark.parametrize("jobs", [1, 2])
def test_callbacks_and_statistics(warm_workers, jobs):
    bests, rows = [], []
    watch = {
        "on_best": lambda design, now: bests.append((design.cost, now.cost)),
        "on_iteration": rows.append,
    }
    result = hubmeta.solve(TREE, iterations=8, jobs=jobs, bound=False, **watch)
    assert bests == [(cost, cost) for _, cost in result.trace] and len(rows) == 3 * 8
    result.save("r.json")
    table = hubmeta.Result.load("r.json").statistics_arrays()
    annealing, ga = (table["algorithm"] == name for name in ("annealing", "ga"))
    assert (
        table["iteration"][ga].tolist() == list(range(1, 9))
        and table["temperature"][annealing].max()
    )
    assert (table["diversity"][ga] > 0).all() and np.isnan(table["diversity"][annealing]).all()
    assert table["best"].min() == approx(result.objective)
    result.write_report("r.html")
    assert "Temperature" in Path("r.html").read_text(encoding="utf-8")


def test_long_runs_keep_evenly_spaced_statistics_and_the_last():
    from hubmeta.run.loop.statistics import Statistics

    (kept := Statistics()).add(
        hubmeta.Iteration(0, "a", n, n, 1, 1, 1, 1) for n in range(1, 20_001)
    )
    *spaced, last = kept.columns()["iteration"]
    assert len(spaced) < 4001 and set(np.diff(spaced)) == {8} and last == 20_000


BAD = """
import os, hubmeta
PARENT = os.getpid()
def late(calls=[]):
    calls.append(1)
    return len(calls) > 20 if {jobs} == 1 else os.getpid() != PARENT
{code}
"""
ALGORITHM = """
class Bad(hubmeta.Algorithm):
    name = "bad"
    def step(self, toolbox, rng):
        one = toolbox.improve(toolbox.individual())
        if late(): {}
"""
OPERATOR = """
@hubmeta.operator({!r})
def bad(design, rng):
    if late(): {}
    return False
"""


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(
    ("code", "words"),
    [
        (ALGORITHM.format("1 / 0"), "ZeroDivisionError"),
        (ALGORITHM.format("toolbox.improve(toolbox.mutate(one))"), "return tuples"),
        (ALGORITHM.format("one.design._slot[:] = 99; toolbox.evaluate(one)"), "broke a design"),
        (OPERATOR.format("neighbourhood", "return None"), "True or False"),
        (OPERATOR.format("mutation", "design._hubs[0] = 10**6"), "broke the design"),
        (
            OPERATOR.format("mutation", "design._sums[:, 1:] = 0; design._changed()"),
            "claims to cost",
        ),
    ],
    ids=["raises", "tuple", "slots", "answer", "hubs", "caches"],
)
def test_a_bad_plug_in_is_named_with_its_file_and_line(
    run, planar, warm_workers, code, words, jobs
):
    plugin = write("bad.py", BAD.format(code=code, jobs=jobs))
    algorithm = "bad" if "Algorithm" in code else "annealing"
    params = write(
        "p.toml", f"islands = 2\nalgorithm = {algorithm!r}\niterations = 200\nbound = false"
    )
    how = "--plugin", plugin, "--params", params, "--jobs", jobs, "--output", "r.json"
    ran = run("solve", planar, "--problem", "median", *how)
    assert ran.code == 2 and "bad failed" in ran.err and words in ran.err, ran.err
    assert "bad.py" in ran.err and "line " in ran.err and "toolbox.py" not in ran.err
    assert hubmeta.check("r.json") == []


def test_an_island_that_is_alone_is_not_asked_to_pause_at_once(monkeypatch):
    """It would lose the work of a long step, which one that never asks would keep."""
    readings = itertools.count()
    monkeypatch.setitem(CLOCKS, "wall", lambda: next(readings) / 10_000)
    steps = []

    class Waiting(hubmeta.Algorithm):
        name = "waiting"

        def step(self, toolbox, rng):
            steps.append(toolbox.individual())
            while not toolbox.should_pause():
                pass

    hubmeta.solve(CASE, algorithm=Waiting, time_limit=0.2, bound=False)
    assert len(steps) == 1
