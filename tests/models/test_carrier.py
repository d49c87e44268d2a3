"""A carrier's vehicles, hub sizes, lanes and promise, in the three models that take them."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import brute
import numpy as np
import pandas as pd
import pytest
from cases import CARRIER, CARRIER_VARIANTS, FLEET, KEPT_FLEET, SIZES, small_data, small_problem
from pytest import approx

import hubmeta
from hubmeta.checks.enumeration import hub_sets, plans
from hubmeta.models.line_haul.annealer import RouteAnnealer
from hubmeta.models.line_haul.cooling import RouteCooling
from hubmeta.models.line_haul.rerouting.walk import RouteWalk
from hubmeta.support.shares import share_text

pytestmark = pytest.mark.usefixtures("mips_in_this_process")
TOWNS = small_data(7, 9, "plane")
DATA = replace(TOWNS, flow=TOWNS.flow * (1 - np.eye(9)), capacity=None, link_cost=None)
WHOLE_CASE = {**CARRIER, "hub_sizes": [*SIZES, ["depot", 500, 900]]}
VEHICLES = "name,capacity,cost_per_trip,use\n"


def solved(model, data=DATA, **options):
    result = hubmeta.solve(data, model, **{"iterations": 3, "bound": False} | options)
    assert hubmeta.check(result, data) == []
    return result


def cheapest_vehicles(table, flow, distance, is_link):
    kept_off = "spokes" if is_link else "links"
    kinds = np.array([row[1:4] for row in table[1:] if kept_off not in row], float)
    capacity, per_distance, per_trip = kinds.T
    counts = np.array(list(product(*(range(int(flow // size) + 2) for size in capacity))))
    return (counts @ (per_trip + per_distance * distance))[counts @ capacity >= flow].min()


def plain_cost(problem, plan, vehicles):
    """That of `CARRIER` with one hub a node and all links; infinite if it breaks a limit."""
    data, distance = problem.data, problem.distance
    on_lane, handled, late = Counter(), dict.fromkeys(plan.hubs.tolist(), 0), 0
    for (a, b), flow in np.ndenumerate(data.flow):
        hubs = plan.allocation[[a, b]].tolist()
        lanes = [(start, end) for start, end in pairwise([a, *hubs, b]) if start != end]
        for lane in lanes:
            on_lane[lane] += flow
        for hub in set(hubs):
            handled[hub] += flow
        time = sum(distance[lane] for lane in lanes) + data.handling_time[list(set(hubs))].sum()
        late += flow * (time > CARRIER["max_time"])
    if late > (1 - CARRIER["on_time"]) * data.flow.sum():
        return np.inf
    cost = data.hub_cost[plan.hubs].sum() if problem.name == "fixed-cost" else 0
    for flow in handled.values():
        cost += min((price for _, holds, price in SIZES[1:] if holds >= flow), default=np.inf)
    for lane, flow in on_lane.items():
        cost += cheapest_vehicles(vehicles, flow, distance[lane], set(lane) <= set(handled))
    return cost


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ["median-carrier", "fixed-cost-carrier"])
def test_every_design_costs_what_the_plain_formula_says(name, seed):
    problem = small_problem(name, seed)
    vehicles = CARRIER_VARIANTS[name][1]["vehicles"]
    costs = []
    for plan in (plan for hubs in hub_sets(problem) for plan in plans(problem, hubs)):
        audit = problem.audit(plan)
        costs.append(np.inf if audit.broken else audit.objective)
        assert costs[-1] == approx(plain_cost(problem, plan, vehicles))
    assert min(costs) < np.inf


@pytest.mark.parametrize("seed", range(5))
def test_a_lane_runs_the_cheapest_mix(seed):
    rng = np.random.default_rng(seed)
    kinds = [[f"kind {k}", *rng.integers((3, 0, 1), (25, 5, 90)).tolist()] for k in range(4)]
    fleet = hubmeta.load(DATA, "line-haul", vehicles=[FLEET[0], *kinds]).fleet
    flows = rng.integers(0, 60, 30).astype(float)
    distances = rng.choice(DATA.distances().ravel(), 30)
    counts = fleet.counts(flows, distances, np.zeros(30, bool))
    assert (counts @ fleet.capacity >= flows).all()
    lanes = zip(flows, distances, strict=True)
    least = [cheapest_vehicles([FLEET[0], *kinds], *lane, False) for lane in lanes]
    assert (counts * fleet.prices(distances)).sum(1) == approx(least)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", CARRIER_VARIANTS)
def test_bounds_proofs_and_the_search_against_brute_force(name, seed):
    problem = small_problem(name, seed)
    optimum = brute.optimum(problem)
    assert hubmeta.lower_bound(problem, time_limit=5) <= optimum * (1 + 1e-9) + 1e-9
    found = hubmeta.solve(
        problem, iterations=60, target=min(optimum, 1e9) * (1 + 1e-7), bound=False
    )
    if optimum == np.inf:
        assert not found.has_design and found.message
        return
    assert optimum * (1 - 1e-6) <= found.objective <= optimum * 1.03
    assert hubmeta.check(found, problem) == []
    exact = hubmeta.solve(problem, algorithm="exact", iterations=1)
    assert hubmeta.check(exact, problem) == []
    if name == "line-haul-promise":  # it has no MIP
        assert exact.status != "optimal" or exact.objective == approx(optimum)
    else:
        assert (exact.status, exact.objective) == ("optimal", approx(optimum, rel=2e-6))


@pytest.mark.parametrize(
    ("flag", "table", "words"),
    [
        ("vehicles", VEHICLES + "van,2,1,\nvan,3,1,", ["row 3", "'van' is used twice"]),
        ("vehicles", VEHICLES + "van,0,1,", ["row 2", "capacity must be above 0"]),
        ("vehicles", VEHICLES + "van,,1,", ["row 2", "capacity is missing"]),
        ("vehicles", VEHICLES + "van,2,-1,", ["row 2", "cost_per_trip"]),
        ("vehicles", VEHICLES + "van,2,1,town", ["row 2", "spokes, links or any"]),
        ("vehicles", VEHICLES + "van,2,1,links", ["every kind is kept to links"]),
        ("vehicles", "name,capacity\nvan,2", ["no vehicle costs anything"]),
        ("vehicles", "name,cost_per_trip\nvan,2", ["no column 'capacity'; rename one"]),
        ("hub-sizes", "name,capacity,cost\nsmall,5,dear", ["row 2", "dear"]),
        ("hub-sizes", "name,capacity,cost\n", []),
        ("lanes", "from,to\n1,2\n1,2", ["row 3", "listed twice"]),
        ("lanes", "from,to\n1,1", ["row 2", "two different nodes"]),
        ("lanes", "from,to\n1,2\n1,Oz", ["row 3", "Oz"]),
    ],
)
def test_a_bad_table_is_refused_with_its_place(run, tmp_path, flag, table, words):
    hubmeta.write(DATA, "towns")
    (tmp_path / "bad.csv").write_text(table)
    trucks = [] if flag == "vehicles" else ["--vehicle-capacity", 9, "--vehicle-cost", 1]
    ran = run("solve", "towns", "--problem", "line-haul", *trucks, f"--{flag}", "bad.csv")
    assert ran.refused("bad.csv", *words)


@pytest.mark.parametrize("model", ["median", "fixed-cost", "line-haul"])
def test_options_that_cannot_hold(model):
    case = {"hubs": 2} if model == "median" else {}
    case["vehicles"] = FLEET
    with pytest.raises(hubmeta.InputError, match="--vehicles and --vehicle-capacity"):
        hubmeta.load(DATA, model, **case, vehicle_capacity=5)
    with pytest.raises(hubmeta.InputError, match="--on-time needs --max-time"):
        hubmeta.load(DATA, model, **case, on_time=0.9)
    result = hubmeta.solve(DATA, model, **case, max_time=30, on_time=0.9, iterations=1)
    share = DATA.flow[DATA.distances() <= 30].sum() / DATA.flow.sum()
    assert result.status == "infeasible"
    assert f"even by direct trips, only {share_text(share, 2)}" in result.message


def test_a_path_is_as_long_as_the_lanes_need():
    data = hubmeta.Data(xy=[[x, 0] for x in range(15)], demand=[[0, 14, 3], [2, 9, 1]])
    chain = [["from", "to", "unit_cost"], *([a, a + 1, 2] for a in range(1, 15))]
    case = {"vehicle_capacity": 4, "vehicle_cost": 10}
    result = solved("line-haul", data, **case, lanes=chain)
    assert result.route("1", "15") == list(data.ids)
    assert result.objective == approx(14 * 10 + 2 * (14 * 3 + 7 * 1))
    cut = hubmeta.solve(data, "line-haul", **case, lanes=chain[:-1], iterations=1)
    assert cut.status == "infeasible" and "from 1 to 15, and no path" in cut.message


def test_a_very_dear_lane_is_left_alone():
    ring = np.abs(np.subtract.outer(range(12), range(12))) % 10 == 1
    data = hubmeta.Data(vehicle_cost=np.where(ring, 10, 1e7), flow=np.full((12, 12), 0.7))
    result = solved("line-haul", data, vehicle_capacity=4)
    assert result.objective < 1e4


def test_line_haul_keeps_the_limit_of_a_plug_in_and_still_shares_trucks():
    @hubmeta.limit("trip")
    def deadline(time):
        return max(0.0, time - 160)

    case = {"vehicle_capacity": 40, "vehicle_cost": 8, "iterations": 30}
    limited = solved("line-haul", **case, limits=[deadline])
    promised = solved("line-haul", **case, max_time=160)
    assert limited.service["longest_trip"] <= 160
    assert limited.objective <= 1.05 * promised.objective
    assert limited.objective < 0.6 * solved("line-haul", **case, max_hops=1).objective


@pytest.mark.parametrize("file", ["spokes.json", "spokes.xlsx"])
def test_line_haul_takes_a_design_of_fixed_cost_with_its_routes(file):
    spokes = solved("fixed-cost", **WHOLE_CASE)
    spokes.save(file) if file.endswith("json") else spokes.write_report(file)
    problem = hubmeta.load(DATA, "line-haul", **WHOLE_CASE)
    same = hubmeta.evaluate(problem, file)
    assert (same.status, same.hubs) == ("feasible", spokes.hubs)
    assert same.objective <= spokes.objective
    assert same.costs["vehicles"] == approx(
        sum(cost for part, cost in spokes.costs.items() if "vehicles" in part)
    )
    assert same.route("1", "5") == list(dict.fromkeys(spokes.route("1", "5")))
    better = hubmeta.solve(problem, start=file, iterations=1, bound=False)
    assert better.objective <= same.objective


def test_reports_name_vehicles_and_sizes_and_compare_in_a_workbook():
    results = [solved(model, **WHOLE_CASE) for model in ("fixed-cost", "line-haul")]
    for result in results:
        result.write_report("report.xlsx")
        sheets = pd.read_excel("report.xlsx", sheet_name=None, engine="calamine")
        assert set(sheets["hubs"]["size"]) <= {"small", "medium", "large", "depot"}
        lanes = sheets["lanes"].dropna(subset="vehicle_kinds")
        assert lanes["vehicle_kinds"].str.contains("semi|van").all()
        summary = {row[0]: row[1] for row in sheets["summary"].itertuples(index=False)}
        assert summary["vehicle distance"] == approx((lanes["vehicles"] * lanes["distance"]).sum())
        assert summary["cost a unit"] > 0
        assert share_text(result.share_within(130), 2) in str(result)
    hubmeta.compare(*results).write_report("change.xlsx")
    sheets = pd.read_excel("change.xlsx", sheet_name=None, engine="calamine")
    change = sheets["hubs"]["cost: change"].sum() + sheets["lanes"]["cost: change"].sum()
    assert change == approx(results[1].objective - results[0].objective)


def test_a_share_is_never_rounded_up_to_all():
    assert [share_text(share) for share in (0.5, 0.99999, 1)] == ["50.0%", "99.9%", "100.0%"]


def test_a_failure_names_the_broken_limit_and_keeps_the_rent():
    large = [["name", "capacity", "cost"], ["only", 0.9 * DATA.flow.sum(), 70]]
    problem = hubmeta.load(DATA, "fixed-cost", vehicles=FLEET, hub_sizes=large)
    network = hubmeta.evaluate(problem, hubs=["1", "2"])
    for row in hubmeta.sweep(problem, fail_hubs=network, iterations=1).failures:
        rent = DATA.hub_cost[DATA.ids.index(row["hub"])] + 70
        assert row["increase with rent"] == approx(row["increase"] + rent)
        assert "size" in row["broken limit"]


@pytest.mark.slow
def test_the_whole_case_on_two_jobs(warm_workers):
    options = WHOLE_CASE | {"vehicles": KEPT_FLEET}
    assert solved("line-haul", **options, hubs=3, jobs=2, algorithm="ga").has_design


@pytest.mark.parametrize("chosen", [{"only": ["anneal_flows"]}, {"algorithm": "anneal_flows"}])
def test_soft_costs_can_be_asked_for_where_they_are_off(chosen):
    case = {"vehicle_capacity": 200, "vehicle_cost": 8}
    assert "anneal_flows" not in solved("line-haul", **case).operators
    assert solved("line-haul", **case, params=chosen).operators["anneal_flows"]["calls"]


def test_the_last_cooling_does_not_pause_near_the_end_of_the_run(monkeypatch):
    design = hubmeta.load(DATA, "line-haul", **WHOLE_CASE).design([0, 1])
    rng, annealer, clock = np.random.default_rng(0), RouteAnnealer(1e9, 0.3), [20.0]

    def run(walk, steps, temperature):
        clock[0] -= 0.001

    monkeypatch.setattr(RouteWalk, "run", run)
    monkeypatch.setattr("hubmeta.models.line_haul.cooling.seconds_left", lambda: clock[0])
    annealer._cooling = RouteCooling(annealer._next_cooling(design, rng).walk, (1, 1), np.inf, 0.3)
    while not annealer.advance(design, rng):
        assert clock[0] > 2
    assert clock[0] == approx(0.3, abs=0.01)
