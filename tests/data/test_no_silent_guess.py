"""Where a file could be read in two ways, it is read as it says, or refused with the remedy."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, write
from numpy.testing import assert_array_equal
from pytest import approx

import hubmeta

FAULTS = ROOT / "tests" / "faults"
HALF = "--problem median --alpha 0.5"
MEDIAN = f"{HALF} --hubs 2"
RENT = "solve numbered-towns --problem fixed-cost --alpha 0.5 --hub-cost rent-sheet.xlsx"
TOWNS = hubmeta.Data(
    ids=["35", "34", "06", "21"],
    names=["İzmir", "İstanbul", "Ankara", "Diyarbak\u0131r"],
    xy=[[0, 0], [1, 4], [6, 2], [13, 0]],
    flow=np.arange(16).reshape(4, 4),
)


@pytest.fixture
def command(run, tmp_path, monkeypatch):
    """Run a command line among the faulty files."""
    monkeypatch.chdir(FAULTS)
    return lambda line: run(*line.split(), "--output", tmp_path / "r.json")


@pytest.mark.parametrize(
    ("line", "objective", "note"),
    [
        (f"solve named-like-a-total.csv {MEDIAN}", 259614.9767, ""),
        (f"solve named-like-a-footnote.csv {MEDIAN}", 259614.9767, ""),
        (f"solve od-distances-as-flow {MEDIAN}", 75123, "'od_km' as the distance"),
        (f"solve transposed {MEDIAN} --collection 3 --distribution 1", 109777, "destinations"),
        (f"{RENT} --column hub_cost=Rent", 65270.54204, "'Zone' as id"),
        (f"solve roads-unused {MEDIAN}", 74285.96627, "does not use the data's edges"),
        (f"solve failed-geocode {MEDIAN}", None, "not found: Cedar"),
        (f"solve na-for-no-road {MEDIAN}", 78969, "shortest"),
        (f"solve trip-records.csv {MEDIAN} --column flow=1", 8268.983981, "each row"),
        (f"solve intrazonal {MEDIAN}", 75123, "itself"),
        ("solve edges-both-ways --problem network", 293494, "listed twice"),
        (f"solve short-ids {MEDIAN}", 74285.96627, "leading zeros"),
        (f"solve distance-column.csv {MEDIAN}", 75123, "did not use 'UNIQUE_CARRIER', 'MONTH'"),
        (f"solve zone-headers {MEDIAN}", 74285.96627, "'x_coord' as x"),
        (f"evaluate five-towns {HALF} --allocation titled.csv", 82317.96361, ""),
        (f"evaluate five-towns {HALF} --hubs flagged-hubs.csv", 78516.60616, "is_hub"),
        (f"evaluate numbered-towns {HALF} --allocation row-numbers.csv", 82317.96361, "column 1"),
        (
            f"evaluate five-towns {HALF} --allocation hub-first.csv",
            82317.96361,
            "'customer' as node",
        ),
    ],
)
def test_the_right_value_and_its_note(command, tmp_path, line, objective, note):
    assert command(line).code == 0
    result = json.loads((tmp_path / "r.json").read_text())
    assert objective is None or result["objective"] == approx(objective, rel=1e-6)
    assert note in " ".join(result["notes"]) and hubmeta.check(tmp_path / "r.json") == []


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"solve one-name-two-places.csv {MEDIAN}", "'Ash' has other coordinates"),
        (f"solve two-matrices-and-a-row.txt {MEDIAN}", "layout"),
        (RENT, "--column hub_cost=HEADER"),
        (f"{RENT} --column hub_cost=Rnet", "--column hub_cost=HEADER"),
        (f"solve trip-records.csv {MEDIAN}", "each row as one trip with --column flow=1"),
        (f"solve bare-nodes {MEDIAN}", "no header"),
        ("solve tour-file.tsp --problem center --hubs 2", "TSPLIB"),
        (f"evaluate five-towns {HALF} --hubs first-hub-misspelt.txt", "'Ashh' is not the id"),
    ],
)
def test_one_line_says_what_settles_it(command, line, words):
    assert command(line).refused(words)


def read(**tables):
    for name, text in tables.items():
        write(f"d/{name}.csv", text)
    return hubmeta.read("d")


@pytest.mark.parametrize("name", ["SUM", "Total", "All", "Source 1", "Notes End", "#7", "NA"])
def test_a_complete_row_is_data_whatever_it_is_called(name):
    matrix = f",a,b,{name}\na,0,4,9\nb,4,0,7\n{name},9,7,0\n"
    ids, expected = ("a", "b", name), [[0, 4, 9], [4, 0, 7], [9, 7, 0]]
    trips = f"origin,destination,flow,km\na,b,3,4\nb,{name},8,7\n{name},a,2,9\n"
    data = hubmeta.read(write("trips.csv", trips))
    assert data.ids == ids and data.demand[:, 2].sum() == 13
    for data in (
        read(flow=matrix, distance=matrix),
        read(nodes=f"id,x,y\na,0,0\nb,1,1\n{name},2,5"),
    ):
        assert data.ids == ids
        assert_array_equal(data.distance, expected)


def test_rows_that_add_up_others_are_totals():
    rows = "a,b,3\na,c,4\na,Total,7\nb,a,5\nb Total,,5\nTotal,Total,12\nSource: our counts"
    data = read(
        demand=f"origin,destination,flow\n{rows}", nodes="id,hub_cost\na,1\nb,2\nc,3\nSum,6"
    )
    Path("d/nodes.csv").unlink()
    for each in (data, hubmeta.read("d")):
        assert each.ids == ("a", "b", "c") and each.demand[:, 2].tolist() == [3, 4, 5]


@pytest.mark.parametrize(
    ("text", "flow", "note"),
    [
        ("origin,destination,Sendungen\na,b,3\nb,a,4", [3, 4], "'Sendungen' as flow"),
        ("von,nach,flow\na,b,3\nb,a,4", [3, 4], "'von' as origin, 'nach' as destination"),
        ("von,nach,Menge\na,b,3\nb,a,4", [3, 4], "by position"),
        ("a,b,3\nb,a,4", [3, 4], "column 3 as flow"),
        ("flow,destination,origin\n3,b,a\n4,a,b", [3, 4], ""),
        ("origin,destination,van\na,b,red\na,b,blue\nb,a,red", [2, 1], "each row as one trip"),
        ("origin,destination,year,Menge\na,b,2019,3\nb,a,2019,4", None, "--column flow=HEADER"),
        ("von,nach,Jahr,Menge" + "\na,b,2019,3" * 9, None, "--column origin=HEADER"),
        ("a,b,2019,3\n" * 9, None, "no header"),
    ],
)
def test_position_counts_only_for_just_as_many_columns(text, flow, note):
    if flow is None:
        with pytest.raises(hubmeta.InputError, match=note):
            read(nodes="id\na\nb", demand=text)
    else:
        data = read(nodes="id\na\nb", demand=text)
        assert data.flows().tolist() == [[0, flow[0]], [flow[1], 0]] and note in " ".join(
            data.notes
        )


@pytest.mark.parametrize("index_name", [None, "origin"])
@pytest.mark.parametrize("has_nodes", [False, True])
def test_a_matrix_that_pandas_saved_twice(index_name, has_nodes):
    flow = pd.DataFrame(TOWNS.flow, pd.Index(TOWNS.names, name=index_name), TOWNS.names)
    flow.to_csv(write("d/flow.csv", ""))
    pd.read_csv("d/flow.csv").to_csv("d/flow.csv")
    data = read(**{"nodes": "\n".join(["id", *TOWNS.names])} if has_nodes else {})
    assert data.ids == TOWNS.names
    assert_array_equal(data.flow, TOWNS.flow)


def test_null_is_no_road_and_no_capacity():
    distance = "0,1,null\n1,0,2\nnull,2,0"
    assert read(distance=distance).distance[0, 2] == 3
    assert read(distance="from,to,km\n1,2,1\n2,3,2\n1,3,NA").distance[2, 0] == 3
    with pytest.raises(hubmeta.InputError, match="capacity is 'NA'"):
        read(nodes="id,capacity\n1,4\n2,NA\n3,5")


def test_an_edge_that_costs_more_one_way_is_refused():
    with pytest.raises(hubmeta.InputError, match=r"row 3.*different costs"):
        read(edges="from,to,unit_cost,link_cost\na,b,1,5\nb,a,2,5")


def test_gmns_zones_that_are_not_the_nodes_are_not_taken_for_them():
    nodes, demand = (
        "node_id,zone_id,x_coord,y_coord\n1,2,0,0\n2,1,5,5",
        "o_zone_id,d_zone_id,volume\n1,2,7",
    )
    with pytest.raises(hubmeta.InputError, match="--column id=zone_id"):
        read(nodes=nodes, demand=demand)
    assert hubmeta.read("d", column={"id": "zone_id"}).flows().tolist() == [[0, 0], [7, 0]]


def test_names_match_regardless_of_case_and_accents_wherever_an_id_is_taken():
    spelt = ["IZMIR", "\u0131stanbul", "ankara", "DİYARBAKIR"]
    costs = write("costs.csv", "".join(f"{name},{at}\n" for at, name in enumerate(spelt)))
    problem = hubmeta.load(TOWNS, "fixed-cost", hub_cost=costs, force_open=["izmir", 6])
    assert problem.hub_cost.tolist() == [0, 1, 2, 3] and problem.forced.tolist() == [0, 2]
    mine = hubmeta.evaluate(problem, hubs=spelt[::2], allocation={"Diyarbakir": "ANKARA"})
    assert mine.route("izmir", "diyarbakir") == ["35", "06", "21"]
    hubmeta.write(TOWNS, "d")
    Path("d/flow.csv").unlink()
    assert read(demand=f"origin,destination,flow\n{spelt[0]},{spelt[3]},5").flows()[0, 3] == 5


def test_all_unknown_names_are_listed_with_their_nearest():
    problem = hubmeta.load(TOWNS, "median", hubs=2)
    both = r"'Izmr'.*'İzmir'.*'Ankra'.*'Ankara'"
    hubmeta.write(TOWNS, "d")
    for attempt in (
        lambda: hubmeta.evaluate(problem, hubs=["Izmr", "Ankra"]),
        lambda: hubmeta.load(TOWNS, "median", hubs=2, force_closed=["Izmr", "Ankra"]),
        lambda: hubmeta.evaluate(problem, hubs=["35", "34"]).route("Izmr", "Ankra"),
        lambda: read(demand="origin,destination,flow\nIzmr,34,1\n34,Ankra,1"),
    ):
        with pytest.raises(hubmeta.InputError, match=both):
            attempt()


def test_a_name_that_two_nodes_have_is_refused():
    data = hubmeta.Data(names=["Perth", "Perth", "Ayr"], xy=TOWNS.xy[:3], flow=np.ones((3, 3)))
    with pytest.raises(hubmeta.InputError, match="several nodes are called 'Perth'"):
        hubmeta.load(data, "median", hubs=1, force_open="Perth")


def test_an_edited_name_that_disagrees_with_its_id():
    problem = hubmeta.load(TOWNS, "median", hubs=2)
    with pytest.raises(hubmeta.InputError, match=r"row 3: the id '34' is 'İstanbul'.*'Ankara'"):
        hubmeta.evaluate(problem, hubs=write("hubs.csv", "id,name\n35,İzmir\n34,Ankara"))
    served = write("served.csv", "node,hub,name,hub_name\n21,35,Amed,İzmir\n06,34,Ankara,İstanbul")
    assert "'Amed': went by the id" in " ".join(hubmeta.evaluate(problem, allocation=served).notes)


@pytest.mark.parametrize(
    ("text", "hubs"),
    [
        ("Our depots\nİzmir\nAnkara", ["35", "06"]),
        ("id,hub\n35,yes\n34,no\n06,yes", ["35", "06"]),
        ("name,Is hub\nİzmir,x\nİstanbul,\nAnkara,x", ["35", "06"]),
        ("node,hub\n35,35\n34,35\n21,06", ["35", "06"]),
        ("id,chosen\n35,1\n34,0\n06,1", "call it is_hub"),
        ("Atlantis\nİzmir\nAnkara", "'Atlantis' is not the id"),
    ],
)
def test_ways_of_listing_hubs(text, hubs):
    problem, table = hubmeta.load(TOWNS, "median", hubs=2), write("hubs.csv", text)
    if isinstance(hubs, str):
        with pytest.raises(hubmeta.InputError, match=hubs):
            hubmeta.evaluate(problem, hubs=table)
    else:
        assert hubmeta.evaluate(problem, hubs=table).hubs == hubs


def test_each_table_comes_from_the_sheet_of_its_name():
    with pd.ExcelWriter("mine.xlsx") as book:
        pd.DataFrame({"hub": ["35", "06"]}).to_excel(book, sheet_name="hubs", index=False)
        pd.DataFrame({"node": ["21"], "hub": ["35"]}).to_excel(book, sheet_name="Allocation")
        pd.DataFrame({"id": TOWNS.ids, "rent": 7}).to_excel(
            book, sheet_name="Hub costs", index=False
        )
    problem = hubmeta.load(TOWNS, "fixed-cost", hub_cost="mine.xlsx")
    mine = hubmeta.evaluate(problem, hubs="mine.xlsx", allocation="mine.xlsx")
    assert mine.allocation["21"] == "35" and mine.costs["hubs"] == 14
    with pytest.raises(hubmeta.InputError, match="--sheet links="):
        hubmeta.evaluate(problem, hubs="mine.xlsx", links="mine.xlsx")


def test_the_columns_of_a_frame_go_by_name_and_its_whole_numbers_are_ids():
    xy = pd.DataFrame({"stop_lon": [4, 13, 2], "stop_lat": [51, 52, 48]}, index=[1, 2, 3])
    demand = pd.DataFrame({"origin": [1, 2], "destination": [2, 1], "year": 2019, "flow": [10, 20]})
    data = hubmeta.Data(latlon=xy, demand=demand)
    assert data.latlon[:, 0].tolist() == [51, 52, 48] and "did not use 'year'" in data.notes[-1]
    assert data.demand[:, :3].tolist() == [[0, 1, 10], [1, 0, 20]]
    with pytest.raises(hubmeta.InputError, match="'0' is unknown"):
        hubmeta.Data(latlon=xy, demand=demand - 1)
    summed = demand.groupby(["origin", "destination"]).flow.sum()
    assert_array_equal(hubmeta.Data(latlon=xy, demand=summed).demand, data.demand)


@pytest.mark.parametrize("xy", [np.eye(3, 2), pd.DataFrame(np.eye(3, 2))], ids=["array", "frame"])
def test_a_frame_still_counts_nodes_that_have_no_ids_from_0(xy):
    demand = pd.DataFrame([[0, 2, 5]])
    assert hubmeta.Data(xy=xy, demand=demand).flows()[0, 2] == 5


def test_a_graph_s_direction_counts_and_what_it_lacks_is_said():
    graph = nx.DiGraph(demand=[(2, 1, 10)])
    graph.add_edges_from([(1, 2, {"unit_cost": 1}), (2, 3, {"unit_cost": 10, "lanes": 2})])
    graph.add_edge(3, 1, unit_cost=10)
    graph.nodes[1]["hub_cost"] = 5
    result = hubmeta.solve(graph, "median", hubs=1, iterations=1)
    notes = " ".join(result.notes)
    assert result.objective == 200 and "no hub_cost for 2, 3" in notes and "'lanes'" in notes


def test_labels_at_the_right_of_a_matrix_are_not_taken_for_remarks(tmp_path):
    (tmp_path / "distance.csv").write_text("C,B,A,\n7,4,0,A\n5,0,4,B\n0,5,7,C\n")
    (tmp_path / "demand.csv").write_text("origin,destination,flow\nA,B,1\nB,C,1\n")
    with pytest.raises(hubmeta.InputError, match="column 4 has the rows' labels"):
        hubmeta.read(tmp_path)
