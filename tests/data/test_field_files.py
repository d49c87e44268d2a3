"""One small input for each way in which a real file was misread or refused."""

import gzip
import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from conftest import ROOT, write
from numpy.testing import assert_array_equal

import hubmeta

FAULTS = ROOT / "tests" / "faults"
MEDIAN = "--problem", "median", "--hubs", 2, "--alpha", 0.5
FIXED_COST = "--problem", "fixed-cost", "--alpha", 0.5
BY_TABLE, BY_GLOBE = 23510, 134945.73


@pytest.mark.parametrize(
    ("name", "flags", "objective", "note"),
    [
        ("id-cost", (*FIXED_COST, "--hub-cost", FAULTS / "id-cost.csv"), 30513.5, ""),
        ("distance-workbook", MEDIAN, BY_TABLE, ""),
        ("two-coordinates", MEDIAN, BY_GLOBE, "lat"),
        ("yes-or-blank", MEDIAN, 26220, "blank candidate as no"),
        ("scaled.txt", MEDIAN, 20.43424, "--distance-scale"),
        ("flow-cost-and-demand", MEDIAN, BY_GLOBE, "did not use 'flow_cost.csv'"),
        ("tab-thousands", (*MEDIAN, "--decimal", "comma"), 2351000, ""),
        ("two-matrices-4.txt", MEDIAN, 13225, "two matrices"),
        ("zero-road", MEDIAN, 8462, "travel for free"),
        ("two-matrices.txt", MEDIAN, BY_TABLE, "two matrices"),
        ("pair-lines.txt", MEDIAN, BY_TABLE, "each pair"),
        ("monthly-rows", MEDIAN, 269891.46, "added up"),
        ("routes.csv", MEDIAN, BY_GLOBE, ""),
        ("flows-list", MEDIAN, BY_GLOBE, "flows"),
        ("node-count-sheet.xlsx", MEDIAN, BY_TABLE, "did not use"),
        ("totals", MEDIAN, BY_TABLE, "totals"),
        ("blank-flows", MEDIAN, 23050, "blank flows as 0"),
        ("no-road", MEDIAN, BY_TABLE, "shortest paths"),
        ("volume", MEDIAN, BY_GLOBE, "as flow"),
        ("city", MEDIAN, BY_GLOBE, ""),
        ("cost-table", (*MEDIAN, "--sheet", "distance=cost.csv"), BY_TABLE, ""),
        ("tables.zip", MEDIAN, BY_TABLE, ""),
        ("tables.ods", MEDIAN, BY_TABLE, ""),
        ("labels-on-top", MEDIAN, BY_TABLE, ""),
        ("float-ids", MEDIAN, BY_GLOBE, ""),
        ("currency", FIXED_COST, 30513.5, ""),
        ("header-coordinates.txt", (*MEDIAN, "--distance-scale", 1), 20434.24, ""),
        ("remarks", MEDIAN, BY_TABLE, "as remarks"),
    ],
)
def test_the_right_value_and_its_note(run, name, flags, objective, note):
    assert run("solve", FAULTS / name, *flags, "--output", "r.json").code == 0
    result = json.loads(Path("r.json").read_text())
    assert result["objective"] == pytest.approx(objective, rel=1e-6)
    assert note in " ".join(result["notes"])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("error-cell.xlsx", ["sheet nodes, row 3", "capacity is '#N/A'"]),
        ("tab-thousands", ["demand.tsv, row 2", "--decimal"]),
        ("header-only", ["demand.csv, row 1", "no rows"]),
        ("cost-table", ["needs distance", "cost.csv", "--sheet"]),
        ("sections.dat", ["sections.dat, line 5", "layout"]),
    ],
)
def test_one_line_says_what_settles_it(run, name, words):
    assert run("solve", FAULTS / name, *MEDIAN).refused(*words)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1254", ["İzmir", "Muğla", "Ş\u0131rnak"]),
        ("cp1254", ["Ankara", "Eskişehir", "Çorum"]),
        ("cp1250", ["Łódź", "Kraków", "Gdańsk"]),
        ("cp1250", ["Plzeň", "Brno", "České Budějovice"]),
        ("cp1250", ["Győr", "Pécs", "Budapest"]),
        ("cp1252", ["São Paulo", "A Coruña", "Tromsø"]),
        ("cp1252", ["Genève", "Liège", "Køge"]),
        ("cp1251", ["Москва", "Казань", "Новосибирск"]),
    ],
)
def test_code_pages(encoding, names):
    rows = "".join(f"{at},{name},{at},0\n" for at, name in enumerate(names))
    write("d/nodes.csv", "").write_bytes(f"id,name,x,y\n{rows}".encode(encoding))
    assert list(hubmeta.read("d").names) == names


def test_pandas_tables_are_aligned_by_label():
    ids = list("abc")
    flow = pd.DataFrame(np.arange(9.0).reshape(3, 3), ids, ids)
    xy = pd.DataFrame({"y": [0, 1, 2], "x": [5, 6, 7]}, ids)
    data = hubmeta.Data(
        ids=ids,
        flow=flow.loc[list("cab"), list("bca")],
        xy=xy[::-1],
        hub_cost=pd.Series({"b": 2, "c": 3, "a": 1}),
    )
    assert_array_equal(data.flow, flow)
    assert_array_equal(data.xy, [[5, 0], [6, 1], [7, 2]])
    assert_array_equal(data.hub_cost, [1, 2, 3])
    assert hubmeta.Data(flow=flow, link_cost=flow[::-1]).ids == ("a", "b", "c")
    with pytest.raises(hubmeta.InputError, match="'z'"):
        hubmeta.Data(flow=flow, hub_cost=pd.Series({"a": 1, "b": 2, "z": 3}))


def book(rows):
    workbook = openpyxl.Workbook()
    workbook.active.title = "nodes"
    for row in rows:
        workbook.active.append(row)
    workbook.save("book.xlsx")
    return "book.xlsx"


def test_a_formula_with_no_saved_value_is_refused():
    with pytest.raises(hubmeta.InputError, match=r"row 3.*formula"):
        hubmeta.read(book([["id", "capacity"], ["a", 5], ["b", "=B2*2"]]))


def test_a_text_cell_does_not_change_the_numeric_ones():
    data = hubmeta.read(book([["id", "hub_cost"], ["a", 1.234], ["b", "2,5"]]))
    assert_array_equal(data.hub_cost, [1.234, 2.5])


def test_an_old_workbook():
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("flow")
    for row, cells in enumerate([["", "a", "b"], ["a", 0, 1.5], ["b", 2, 0]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    workbook.save("old.xls")
    assert_array_equal(hubmeta.read("old.xls").flow, [[0, 1.5], [2, 0]])


def test_a_matrix_with_0_in_its_corner():
    write("d/flow.csv", "0,1,2,3\n1,0,5,6\n2,7,0,8\n3,9,4,0\n")
    assert_array_equal(hubmeta.read("d").flow, [[0, 5, 6], [7, 0, 8], [9, 4, 0]])


def test_an_archive_is_measured_before_it_is_unpacked(monkeypatch):
    monkeypatch.setattr("hubmeta.data.reading.files.MAX_TEXT_BYTES", 1000)
    with zipfile.ZipFile("big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("flow.csv", "0," * 2000)
    Path("big.txt.gz").write_bytes(gzip.compress(b"0 " * 2000))
    for name in ("big.zip", "big.txt.gz"):
        with pytest.raises(hubmeta.InputError, match=f"{name}.*limit"):
            hubmeta.read(name)


@pytest.mark.parametrize(
    ("name", "options", "nodes"),
    [
        ("orlib-CAB25.txt", {}, 25),
        ("orlib-okelly.txt", {}, 25),
        ("orlib-USA423.zip", {}, 423),
        ("plotly-flight-paths.csv", {}, 78),
        ("turkey.xlsx", {"sheet": {"flow": "flow_original"}}, 81),
    ],
)
def test_files_as_they_are_published(reference, name, options, nodes):
    data = hubmeta.read(reference / "data" / "raw" / name, **options)
    assert data.flows().shape == data.distances().shape == (nodes, nodes)


def test_totals_before_the_nodes():
    write("d/flow.csv", ",Total,a,b\nTotal,3,2,1\nA,1,0,1\nB,2,2,0\n")
    assert_array_equal(hubmeta.read("d").flow, [[0, 1], [2, 0]])
