import codecs
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from conftest import write
from numpy.testing import assert_allclose, assert_array_equal

import hubmeta
from hubmeta.data.dataset import ARRAYS

NODES = "id,name,hub_cost\nNA,Zürich,1200.5\n007,Genève,30\nc,Málaga,4\n"
FLOW = "id,NA,007,c\nNA,0,1500.25,2\n007,3,0,4\nc,5,6,0\n"
DISTANCE = "id,NA,007,c\nNA,0,7.5,8\n007,7.5,0,9\nc,8,9,0\n"
CLEAN = {"nodes": NODES, "flow": FLOW, "distance": DISTANCE}


def folder(encoding="utf-8", **changes):
    Path("data").mkdir(exist_ok=True)
    for name, text in (CLEAN | changes).items():
        Path("data", f"{name}.csv").write_bytes(text.encode(encoding))
    return "data"


def assert_clean(data):
    assert (data.ids, data.names) == (("NA", "007", "c"), ("Zürich", "Genève", "Málaga"))
    assert_array_equal(data.hub_cost, [1200.5, 30, 4])
    assert_array_equal(data.flow, [[0, 1500.25, 2], [3, 0, 4], [5, 6, 0]])
    assert_array_equal(data.distance, [[0, 7.5, 8], [7.5, 0, 9], [8, 9, 0]])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(encoding):
    assert_clean(hubmeta.read(folder(encoding)))


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", ";").replace(".", ",").replace("1500", "1.500"),
        lambda text: text.replace("1500.25", '"1,500.25"').replace("1200.5", "1 200.5"),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace("\n", "\r\n\r\n"),
        lambda text: "Cargo study 2026\n\n" + text + ",,\n",
        lambda text: text.replace("id,name,hub_cost", "ID,Name,Hub Cost"),
    ],
)
def test_spellings_of_every_table(change):
    assert_clean(hubmeta.read(folder(**{name: change(text) for name, text in CLEAN.items()})))


@pytest.mark.parametrize(
    ("distance", "note"),
    [
        ("0,7.5,8\n7.5,0,9\n8,9,0\n", "no labels"),
        ("id,NA,007,c\nNA,0,7.5,8\n007,,0,9\nc,,,0\n", "triangular"),
        ("id,NA,007,c\nNA,0\n007,7.5,0\nc,8,9,0\n", "triangular"),
        ("id,c,NA,007\n007,9,7.5,0\nc,0,8,9\nNA,8,0,7.5\n", ""),
        (",Zürich,Genève,Málaga\nZürich,0,7.5,8\nGenève,7.5,0,9\nMálaga,8,9,0\n", ""),
    ],
)
def test_forms_of_a_matrix(distance, note):
    data = hubmeta.read(folder(distance=distance))
    assert_clean(data)
    assert note in " ".join(data.notes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"flow": FLOW.replace("3,0", "-3,0")}, ["flow.csv, row 3", "negative"]),
        ({"nodes": NODES.replace(",30", ",")}, ["nodes.csv, row 3", "missing"]),
        ({"flow": FLOW.replace("5,6", "5,six")}, ["flow.csv, row 4", "'six'"]),
        ({"flow": FLOW.replace("\nc,", "\nd,")}, ["flow.csv, row 4", "'d' is unknown"]),
        ({"flow": FLOW[:-5]}, ["flow.csv, row 4", "cut off"]),
        ({"flow": FLOW.replace("3,0,4", "3,0,4,1")}, ["flow.csv, row 3", "found 4"]),
        ({"nodes": NODES.replace("c,", "NA,")}, ["nodes.csv, row 4", "repeated"]),
        ({"nodes": NODES.replace(",30", "")}, ["nodes.csv, row 3", "cells"]),
        ({"nodes": "id;hub_cost\nNA;1.200\n007;3\nc;4\n"}, ["nodes.csv, row 2", "--decimal"]),
        ({"demand": "origin,destination,flow\nNA,x,1\n"}, ["demand.csv, row 2", "'x'"]),
    ],
)
def test_a_fault_is_one_line_with_file_row_and_cause(run, changes, words):
    assert run("solve", folder(**changes), "--problem", "median", "--hubs", 2).refused(*words)


def test_ids_that_were_written_as_floats():
    write("data/nodes.csv", "id\n7\n8\n")
    write("data/demand.csv", "origin,destination,flow\n8.0,7.0,3\n")
    assert_array_equal(hubmeta.read("data").flows(), [[0, 0], [3, 0]])


def test_the_user_chooses_a_column_or_a_file():
    folder(nodes=NODES.replace("hub_cost", "Rent"), flow_2019=FLOW, flow_2020=DISTANCE)
    Path("data/flow.csv").unlink()
    with pytest.raises(hubmeta.InputError, match="--sheet flow="):
        hubmeta.read("data")
    assert_clean(hubmeta.read("data", sheet={"flow": "flow_2019"}, column={"hub_cost": "Rent"}))


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (hubmeta.generate.planar(7), "a.txt"),
        (hubmeta.generate.mixed(7), "a.npz"),
        (hubmeta.generate.mixed(7), "tables"),
        (hubmeta.generate.network(6, 3, max_hops=[2, 0]), "tables"),
    ],
)
def test_what_is_written_reads_back(data, name):
    hubmeta.write(data, name)
    back = hubmeta.read(name)
    for array in (array for array in ARRAYS if getattr(data, array) is not None):
        assert_allclose(getattr(back, array), getattr(data, array))


def test_a_header_of_a_billion_nodes_is_refused(run):
    ran = run("solve", write("huge.txt", "1000000000\n1 2\n"), "--problem", "median")
    assert ran.refused("huge.txt, line 1", "20,000")


def test_a_cut_off_benchmark_file_is_refused(run, planar):
    planar.write_bytes(planar.read_bytes()[:2000])
    assert run("solve", planar, "--problem", "median").refused("planar.txt, line", "ends after")


def test_a_workbook_that_unpacks_to_too_much_is_refused():
    archive = zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("xl/sharedStrings.xml", "w") as part:
        for _ in range(33):
            part.write(bytes(2**24))
    with pytest.raises(hubmeta.InputError, match="unpacks to 528 MiB"):
        hubmeta.read("bomb.xlsx")


def test_a_binary_file_with_a_pickle_is_refused():
    hubmeta.write(hubmeta.generate.planar(3), "a.npz")
    np.savez("b.npz", **{**np.load("a.npz"), "flow": np.array([codecs.encode], object)})
    with pytest.raises(hubmeta.InputError, match=r"b\.npz"):
        hubmeta.read("b.npz")


def test_arrays_are_checked_and_copied():
    flow = np.ones((2, 2))
    data = hubmeta.Data(xy=[[0, 0], [3, 4]], flow=flow)
    flow[0, 0] = 9
    assert (data.flow[0, 0], data.distances()[0, 1]) == (1, 5)
    with pytest.raises(hubmeta.InputError, match="flow of 1 to 2 is missing"):
        hubmeta.Data(flow=[[0, np.nan], [1, 0]])


def test_great_circle_distances():
    equator_to_pole = hubmeta.Data(latlon=[[0, 20], [90, 0]]).distances()[0, 1]
    assert equator_to_pole == pytest.approx(10_007.6, abs=0.1)


def test_a_graph_is_a_network_case():
    graph = nx.Graph(demand=[("a", "c", 2)])
    graph.add_nodes_from("abc", hub_cost=5)
    graph.add_edges_from(["ab", "bc"], unit_cost=3, link_cost=1)
    result = hubmeta.solve(graph, "network", iterations=1)
    assert (result.hubs, result.objective) == (["b"], 5 + 2 * 1 + 2 * 6)
