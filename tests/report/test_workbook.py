"""The workbook of a result, its tables as CSV, and the way back into `evaluate`."""

import csv
import json
import math
import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from conftest import write
from pytest import approx
from term_samples import bulk, congestion, late

import hubmeta
from hubmeta.core.inheritance import is_built_in
from hubmeta.models.catalogue import models
from hubmeta.run.results import accounts
from hubmeta.support import spreadsheet

MIXED = hubmeta.generate.mixed(9, seed=2)
VEHICLES = {"vehicle_capacity": 30, "vehicle_cost": 20}
AIR = {"air_links": 1, "air_cost_factor": 3, "air_alpha": 0.1, "max_time": 260, "tight_time": 200}


@hubmeta.cost("spoke")
def long_spokes(distance):
    return 3 + distance**1.5


CASES = {
    "median": ("median", {"hubs": 3, "alpha": 0.6, "collection": 3, "distribution": 2}),
    "tree": ("median", {"hubs": 4, "links": 3, "alpha": 0.5}),
    "multiple": ("median", {"hubs": 4, "links": 3, "allocation": "multiple", "alpha": 0.7}),
    "hub capacities": ("median", {"hubs": 3, "capacitated": True}),
    "link capacities": ("median", {"hubs": 4, "link_capacity": 60, "alpha": 0.2}),
    "vehicles": ("median", {"hubs": 3, "handling_cost": 2, **VEHICLES}),
    "terms": (
        "median",
        {"hubs": 3, "costs": [congestion, bulk, long_spokes], "beta": 0.1, "power": 0.7},
    ),
    "trip term": ("median", {"hubs": 3, "costs": [late], "promise": 70}),
    "fixed-cost": ("fixed-cost", {"alpha": 0.3}),
    "center": ("center", {"hubs": 4, "links": 3, "alpha": 0.5}),
    "covering": ("covering", {"max_time": 90, "alpha": 0.4}),
    "three-stop": ("three-stop", {"max_time": 90, "alpha": 0.4}),
    "multimodal": ("multimodal", {"hubs": 3, **AIR}),
    "one-stop": ("one-stop", {"hubs": 3}),
    "network": ("network", {"alpha": 0.5, "hub_cost": 200, "link_cost": 400}),
    "line-haul": ("line-haul", {"hub_cost": 0, "handling_cost": 1, **VEHICLES}),
}


def solved(name, **more):
    model, options = CASES[name]
    problem = hubmeta.load(MIXED, model, **options, **more)
    return problem, hubmeta.solve(problem, iterations=3, bound=False)


def sheets(file="r.xlsx"):
    """Each sheet but the summary, as a list of rows by the names of their columns."""
    tables = {}
    for sheet in openpyxl.load_workbook(file).worksheets[1:]:
        header, *rows = sheet.values
        tables[sheet.title] = [dict(zip(header, row, strict=True)) for row in rows]
    return tables


def total(rows, column):
    return sum(row[column] or 0 for row in rows)


def summary():
    return [cell for row in openpyxl.load_workbook("r.xlsx")["summary"].values for cell in row]


def test_every_model_is_among_the_cases():
    built_in = {name for name, model in models().items() if is_built_in(model)}
    assert {model for model, _ in CASES.values()} == built_in


@pytest.mark.parametrize("name", CASES)
def test_its_costs_add_up_and_evaluate_gives_the_objective_again(name):
    problem, result = solved(name)
    result.save("r.json")
    hubmeta.Result.load("r.json").write_report("r.xlsx")
    tables = sheets()
    assert list(tables) == ["hubs", "nodes", "lanes", "trips"]
    assert total(tables["hubs"] + tables["lanes"], "cost") == approx(result.objective, rel=1e-9)
    assert "other" not in {lane["kind"] for lane in tables["lanes"]}
    again = hubmeta.evaluate(problem, "r.xlsx")
    assert again.objective == approx(result.objective, rel=1e-7) and not again.broken
    assert not [note for note in again.notes if "r.xlsx" in note or "again" in note]
    assert hubmeta.check("r.json", problem) == []


@pytest.mark.parametrize("name", [name for name in CASES if name != "link capacities"])
def test_the_trips_account_for_the_lanes_the_hubs_and_the_service(name):
    problem, result = solved(name)
    result.write_report("r.xlsx")
    tables = sheets()
    trips = tables["trips"]
    on_lane = Counter()
    at_hub = Counter()
    for trip in trips:
        via = trip["via"].split(" > ") if trip["via"] else []
        legs = [
            leg
            for leg in pairwise([trip["origin"], *via, trip["destination"]])
            if len(set(leg)) == 2
        ]
        on_lane.update(dict.fromkeys(legs, trip["flow"]))
        at_hub.update(dict.fromkeys(via, trip["flow"]))
        lengths = [MIXED.distances()[int(a) - 1, int(b) - 1] for a, b in legs]
        assert (
            trip["distance"] == approx(sum(lengths))
            and trip["direct_distance"] <= trip["distance"] + 1e-9
        )
    for lane in tables["lanes"]:
        on_lane[lane["from"], lane["to"]] -= lane["flow"]
    assert max(map(abs, on_lane.values())) < 1e-7
    assert [hub["throughput"] for hub in tables["hubs"]] == approx([at_hub[h] for h in result.hubs])
    assert total(trips, "flow") == approx(problem.trip_flows().sum())
    assert max(trip["time"] for trip in trips) == approx(result.service["longest_trip"])
    if name != "center":
        running = sum(cost for part, cost in result.costs.items() if part not in ("hubs", "links"))
        assert [total(trips, "cost"), total(tables["nodes"], "cost")] == approx([running] * 2)


def test_each_lane_and_trip_of_a_median_has_its_own_cost():
    _, result = solved("median")
    result.write_report("r.xlsx")
    tables = sheets()
    for lane in tables["lanes"]:
        factor = 0.6 if lane["kind"] == "hub" else 2 if lane["from"] in result.hubs else 3
        assert lane["cost"] == approx(factor * lane["flow"] * lane["distance"])
    distance = MIXED.distances()
    for trip in tables["trips"]:
        ends = trip["origin"], trip["destination"]
        i, j, k, m = (int(node) - 1 for node in (*ends, *map(result.allocation.get, ends)))
        a_unit = 3 * distance[i, k] + 0.6 * distance[k, m] + 2 * distance[m, j]
        assert trip["cost"] == approx(MIXED.flow[i, j] * a_unit)
    assert [hub["originating_flow"] for hub in tables["hubs"]] == approx(result.flows["hub_load"])


@pytest.mark.parametrize("name", ["vehicles", "line-haul"])
def test_lanes_have_their_vehicles_and_fill(name):
    solved(name)[1].write_report("r.xlsx")
    for lane in sheets()["lanes"]:
        assert lane["vehicles"] == math.ceil(lane["flow"] / 30 - 1e-6)
        assert lane["fill"] == approx(lane["flow"] / (30 * lane["vehicles"]))
        assert lane["cost"] == approx(20 * lane["vehicles"] * lane["distance"])


def test_a_variant_s_extra_cost_has_a_row_of_its_own():
    class Taxed(hubmeta.FixedCost):
        def extra_cost(self, design):
            return 77.0

    problem = hubmeta.load(MIXED, Taxed)
    result = hubmeta.solve(problem, iterations=1)
    result.write_report("r.xlsx")
    tables = sheets()
    assert (tables["lanes"][-1]["from_name"], tables["lanes"][-1]["cost"]) == ("extra", 77)
    assert total(tables["hubs"] + tables["lanes"], "cost") == approx(result.objective)
    assert hubmeta.evaluate(problem, "r.xlsx").objective == approx(result.objective)


def test_with_no_flows_every_pair_is_a_trip():
    result = hubmeta.solve(hubmeta.Data(xy=MIXED.xy), "center", hubs=2, iterations=2)
    result.write_report("r.xlsx")
    tables = sheets()
    assert len(tables["trips"]) == 9 * 8 and "flow" not in tables["trips"][0]
    assert total(tables["hubs"] + tables["lanes"], "cost") == approx(result.objective)
    assert "share of the pairs" in summary()


def test_text_stays_text_and_sheets_are_ready_to_read():
    ids = ["=1+1", "007", "1e3", "İzmir", "-5", "@a", "1-2", "TRUE", "a,b"]
    data = hubmeta.Data(ids=ids, xy=MIXED.xy, flow=MIXED.flow * 1e7)
    captions = {"title": "=Plan", "currency": "EUR", "flow_unit": "t", "distance_unit": "km"}
    problem = hubmeta.load(data, "median", hubs=2, force_open=["=1+1"], **captions)
    result = hubmeta.solve(problem, iterations=2)
    result.write_report("r.xlsx")
    book = openpyxl.load_workbook("r.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert [row["id"] for row in sheets()["nodes"]] == ids and book["summary"][
        "A1"
    ].value == "=Plan"
    assert {sheet.freeze_panes for sheet in book} == {"A2"}
    formats = {
        title.value: cell.number_format for title, cell in zip(*book["lanes"][1:2], strict=True)
    }
    assert [formats[name][-4:] for name in ("cost", "flow", "time")] == ['EUR"', '" t"', ' km"']
    assert book["summary"]["B5"].number_format.endswith(',,," bn EUR"')
    assert hubmeta.evaluate(problem, "r.xlsx").objective == approx(result.objective)
    result.to_csv("out")
    assert Path("out/routes.csv").read_bytes().startswith(b"\xef\xbb\xbforigin,")


def edit(sheet, change):
    book = openpyxl.load_workbook("r.xlsx")
    change(book[sheet])
    book.save("r.xlsx")


def test_an_edited_workbook_is_evaluated(run):
    problem, result = solved("median")
    hubmeta.write(MIXED, "data.xlsx")
    result.write_report("r.xlsx")
    node = next(node for node in result.allocation if node not in result.hubs)
    other = next(hub for hub in result.hubs if hub != result.allocation[node])
    edit("nodes", lambda sheet: [sheet.cell(int(node) + 1, column, other) for column in (3, 4)])
    moved = hubmeta.evaluate(problem, allocation=result.allocation | {node: other})
    flags = "--problem", "median", "--alpha", 0.6, "--collection", 3, "--distribution", 2
    for tables in (
        ["--design", "r.xlsx"],
        ["--hubs", "r.xlsx", "--allocation", "r.xlsx", "--links", "r.xlsx"],
    ):
        assert run("evaluate", "data.xlsx", *flags, *tables, "--output", "e.json").code == 0
        assert hubmeta.Result.load("e.json").objective == approx(moved.objective)
    assert moved.objective > result.objective

    edit("hubs", lambda sheet: sheet.delete_rows(2))
    ran = run("evaluate", "data.xlsx", *flags, "--design", "r.xlsx", "--output", "e.json")
    fewer = hubmeta.Result.load("e.json")
    assert (fewer.hubs, fewer.status) == (result.hubs[1:], "feasible")
    assert "get other hubs" in ran.out


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tree", "network"])
def test_with_another_hub_the_links_are_chosen_again(name):
    problem, result = solved(name)
    result.write_report("r.xlsx")
    new = next(node for node in MIXED.ids if node not in result.hubs)
    edit("hubs", lambda sheet: [sheet.cell(2, column, new) for column in (1, 2)])
    again = hubmeta.evaluate(problem, "r.xlsx", iterations=2)
    assert again.status == "feasible" and set(again.hubs) == {new, *result.hubs[1:]}
    assert any("links are chosen again" in note for note in again.notes)


def test_a_result_file_is_a_design_and_a_template_is_none(run):
    hubmeta.write(MIXED, "data.xlsx")
    _, result = solved("tree")
    result.save("r.json")
    command = "evaluate", "data.xlsx", "--problem", "median", "--alpha", 0.5, "--design"
    assert run(*command, "r.json", "--hubs", 4, "--output", "e.json").code == 0
    assert hubmeta.Result.load("e.json").objective == approx(result.objective)
    assert run(*command, "data.xlsx").refused("data.xlsx", "the sheets hubs, nodes")


def test_too_many_rows_are_said(run, monkeypatch):
    _, result = solved("median")
    result.save("r.json")
    monkeypatch.setattr(spreadsheet, "MOST_ROWS", 31)
    ran = run("report", "r.json", "--output", "r.xlsx")
    said = f"only the 30 of {np.count_nonzero(MIXED.flow)} trips"
    assert ran.code == 0 and said in ran.err and any(said in str(cell) for cell in summary())
    assert min(trip["flow"] for trip in sheets()["trips"]) == np.sort(MIXED.flow, None)[-30]
    monkeypatch.setattr(spreadsheet, "MOST_ROWS", 5)
    assert run("generate", "regional", "--nodes", 9, "--output", "d.xlsx").refused("does not fit")
    assert not Path("d.xlsx").exists()


@pytest.mark.slow
def test_a_large_result_takes_its_accounts_from_its_data(run, monkeypatch):
    hubmeta.write(MIXED, "data")
    solve = "solve", "data", "--problem", "median", "--hubs", 3, "--iterations", 2, "--output"
    run(*solve, "small.json")
    run("report", "small.json", "--output", "small.xlsx")
    monkeypatch.setattr(accounts, "MOST_STORED_TRIPS", 5)
    run(*solve, "r.json")
    assert json.loads(Path("r.json").read_text())["accounts"] is None
    report = "report", "r.json", "--output", "r.xlsx"
    assert run(*report).code == 0 and sheets() == sheets("small.xlsx")

    Path("data").rename("moved")
    assert run(*report).refused("its data is needed", "--data")
    assert run(*report, "--data", "moved").code == 0
    assert "lack flows" in run("report", "r.json", "--csv", "out").err
    assert "are not shown" in Path("r.html").read_text(encoding="utf-8")
    hubmeta.write(hubmeta.generate.mixed(9, seed=3), "data")
    assert run(*report).refused("is not the data that the result was solved on")


def test_sparse_storage_has_the_same_accounts():
    data = hubmeta.generate.national(1_200, candidates=10, partners=2)
    problem = hubmeta.load(data, "median", hubs=3, alpha=0.5)
    result = hubmeta.evaluate(problem, problem.design(problem.candidates[:3]))
    trips = result.to_pandas("trips")
    assert problem.has_sparse_storage and len(trips) == len(data.demand)
    assert [trips["cost"].sum(), result.to_pandas("lanes")["cost"].sum()] == approx(
        [result.objective] * 2
    )
    ends = data.xy[data.demand[:, :2].astype(int)]
    assert list(trips["direct_distance"]) == approx(list(np.hypot(*(ends[:, 0] - ends[:, 1]).T)))


def test_check_finds_false_accounts():
    problem, result = solved("median")
    result.accounts["lanes"]["cost"][0] += 1
    assert hubmeta.check(result, problem) == ["the accounts are not those of the design"]


def test_the_csv_files_keep_their_released_columns_and_gain_the_workbook_s():
    _, result = solved("line-haul")
    result.to_csv("out")
    result.write_report("r.xlsx")
    released = {
        "hubs": ("hubs", ["id", "name", "mode", "load", "capacity"]),
        "lanes": ("lanes", ["from", "to", "vehicles", "flow", "fill"]),
        "routes": ("trips", ["origin", "destination", "via", "flow"]),
    }
    for file, (sheet, columns) in released.items():
        header, *rows = csv.reader(Path(f"out/{file}.csv").read_text().splitlines())
        assert header[: len(columns)] == columns and header == list(result.to_pandas(file))
        assert sheets()[sheet][0].keys() <= set(header) and len(rows) == len(sheets()[sheet])
    nodes = result.to_pandas("allocation")
    assert list(nodes) == [
        "node",
        "hub",
        "name",
        "hub_name",
        "distance",
        "outflow",
        "inflow",
        "cost",
    ]


@pytest.mark.parametrize("kind", ["regional", "network", "line-haul", "national"])
def test_generated_and_converted_workbooks_hold_the_data(run, kind):
    size = {"network": [], "national": ["--nodes", 150, "--candidates", 5]}.get(
        kind, ["--nodes", 8]
    )
    assert run("generate", kind, *size, "--output", "data.xlsx").code == 0
    assert run("generate", kind, *size, "--output", "data").code == 0
    assert run("convert", "data", "--output", "again.xlsx").code == 0
    one, *others = map(hubmeta.read, ("data", "data.xlsx", "again.xlsx"))
    for other in others:
        assert other.ids == one.ids and other.distances() == approx(one.distances(), rel=1e-14)
        assert other.flows() == approx(one.flows(), rel=1e-14)
        assert repr(other) == repr(one)


def test_units_come_from_a_problem_file_or_flags_and_change_no_number(run):
    hubmeta.write(hubmeta.Data(xy=MIXED.xy, flow=MIXED.flow * 2e6), "data")
    case = 'data = "data"\nproblem = "median"\nhubs = 2\niterations = 2\n'
    plain = run("solve", write("plain.toml", case), "--checkpoint", "run.json")
    assert "median on data" in plain.out and " bn\n" in plain.out and ",000," not in plain.out
    file = write("p.toml", case + 'title = "Parcels"\ncurrency = "EUR"\nflow-unit = "t"')
    ran = run(
        "solve", file, "--distance-unit", "km", "--checkpoint", "run.json", "--output", "r.json"
    )
    result = hubmeta.Result.load("r.json")
    assert ran.out.startswith("Parcels\n") and f"{result.objective / 1e9:.3g} bn EUR" in ran.out
    assert " km\n" in ran.out and " mn t " in ran.out and result.options == {"hubs": 2}
    run("report", "r.json", "--currency", "USD")
    page = Path("r.html").read_text(encoding="utf-8")
    assert "<h1>Parcels</h1>" in page and "bn USD" in page and "EUR" not in page
    assert not re.search(r">[^<]*(\de\+?\d|\d{3},\d{3},\d{3})[^<]*</(text|td)>", page)
    assert run("solve", write("bad.toml", case + "currency = 5")).refused("bad.toml", "--currency")


def test_the_share_within_a_time_and_the_worst_trips(run):
    _, result = solved("tree")
    distance = MIXED.distances()

    def time(i, j):
        return sum(
            distance[int(a) - 1, int(b) - 1] for a, b in pairwise(result.route(i + 1, j + 1))
        )

    times = np.array([[time(i, j) for j in range(9)] for i in range(9)])
    for limit in (0, 40, times[0, 1], 1e9):
        share = MIXED.flow[times <= limit + 1e-9].sum() / MIXED.flow.sum()
        assert result.share_within(limit) == approx(share)
    result.save("r.json")
    assert run("report", "r.json", "--output", "r.xlsx", "--within", "40,55").code == 0
    cells = [cell for cell in summary() if cell is not None]
    assert cells[cells.index(55) + 1] == approx(result.share_within(55))
    i, j = np.unravel_index((times * (MIXED.flow > 0)).argmax(), times.shape)
    worst = cells[cells.index("direct distance") + 1 :]
    assert worst[4:7] == approx([times[i, j], times[i, j], distance[i, j]])
    assert run("report", "r.json", "--within", "soon").refused("--within")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["covering", "center"])
def test_a_longest_trip_above_the_model_s_own_is_explained(name):
    _, result = solved(name)
    result.write_report("r.xlsx")
    result.write_report("r.html")
    assert result.service["longest_trip"] > result.options.get("max_time", result.objective)
    texts = " ".join(result.summary().split()), str(summary()), Path("r.html").read_text("utf-8")
    assert all(f"between hubs by alpha = {result.options['alpha']}" in text for text in texts)
