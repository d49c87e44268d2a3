"""Tables as statistics offices, GIS tools and spreadsheets write them."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.sparse
import xlsxwriter
from conftest import ROOT, write
from numpy.testing import assert_allclose, assert_array_equal

import hubmeta

FIELD = ROOT / "tests/faults/field"
TOWNS = hubmeta.read(FIELD / "gis-export")
ROADS = pd.read_csv(FIELD / "banner/distance.csv", index_col=0).to_numpy()
NODES = "id,x,y\nA,0,0\nB,300,0\nC,0,400\n"


@pytest.fixture(params=["short", "long"])
def any_length(request, monkeypatch):
    """A long table is read in blocks, and must give the same."""
    if request.param == "long":
        monkeypatch.setattr("hubmeta.data.reading.delimited.LONG_TEXT", 0)
        monkeypatch.setattr("hubmeta.data.tables.long_columns._CELLS_A_BLOCK", 8)


def folder(**tables):
    for name, text in {"nodes": NODES, **tables}.items():
        write(f"data/{name}.csv", text)
    return "data"


def trips(header, *rows):
    """From A to B, B to C, C to A, A to C, B to A and C to B, as far as there are `rows`."""
    ends = "A,B", "B,C", "C,A", "A,C", "B,A", "C,B"
    lines = [f"{pair},{row}" for pair, row in zip(ends, rows, strict=False)]
    return folder(demand="\n".join([f"origin,destination,{header}", *lines]))


def says(data, words):
    return any(words in note for note in data.notes)


def refusal(path, **options):
    with pytest.raises(hubmeta.InputError) as raised:
        hubmeta.read(path, **options)
    return str(raised.value)


@pytest.mark.parametrize(
    ("name", "column", "note"),
    [
        ("banner", {}, "the columns the origins"),
        ("goods-and-money.csv", {"flow": "weight_kg"}, "did not use 'amount'"),
        ("unit-in-cells.csv", {}, "read flow in 't'"),
        ("by-mode", {}, "left out their 60 parts"),
        ("parts", {}, "as one table"),
        ("grouped", {}, None),
        ("autosum", {}, "row 32, which is the total"),
        ("engine-list", {}, "'InputID' as origin"),
        ("two-lists", {"origin": ["InputID", "home"], "destination": ["TargetID", "work"]}, None),
        ("bare-lists.xlsx", {}, "column 3 as distance"),
        ("gmns", {"id": "zone_id"}, "3 nodes that have no zone"),
        ("clock-times", {}, "in hours"),
        ("ids-from-r", {}, None),
        ("name-and-id", {"id": "Station_ID"}, None),
        ("skims.omx", {}, None),
    ],
)
def test_each_form_of_the_six_towns_gives_their_flows(name, column, note):
    data = hubmeta.read(FIELD / name, column=column)
    assert_array_equal(data.flows(), TOWNS.flows())
    assert data.distance is None or (data.distance == ROADS).all()
    assert note is None or says(data, note)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("formula-costs.xlsx", "sheet nodes, row 2: hub_cost is '#formula with no saved value'"),
        ("formula-flows.xlsx", "open the workbook and save it"),
        ("goods-and-money.csv", "--column flow=weight_kg"),
        ("nameless-ends.csv", "row 5: the destination is blank"),
        ("corner-gap", "the label of column 2 is blank"),
        ("gmns", "--column id=zone_id"),
        ("name-and-id", "--column id=Station_ID"),
        ("own-names", "'centroids.csv', 'cab_2024.parquet' (see --sheet)"),
    ],
)
def test_a_refusal_names_its_cause(name, words):
    assert words in refusal(FIELD / name)


def test_a_formula_counts_if_its_writer_has_worked_it_out():
    with xlsxwriter.Workbook("trips.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["origin", "destination", "flow", "unused"])
        sheet.write_row(1, 0, ["A", "B", None, "=1+1"])
        sheet.write_formula(1, 2, "=3+4", None, 7)
    assert hubmeta.read("trips.xlsx").flows().sum() == 7


@pytest.mark.parametrize(
    "command",
    [
        "solve --problem median --hubs 2 --iterations 1",
        "evaluate --problem median --hubs Arlow,Brenn --iterations 1",
        "export --problem median --hubs 2 --output m.lp",
        "sweep --problem median --vary hubs=2,3 --iterations 1",
        "front --problem median --hubs 2 --against longest-trip --iterations 1",
        "convert --output d.npz",
        "inspect",
    ],
)
def test_every_command_says_once_that_x_and_y_look_like_degrees(run, command):
    verb, *flags = command.split()
    ran = run(verb, FIELD / "gis-export", *flags)
    assert (ran.code, (ran.out + ran.err).count("look like degrees")) == (0, 1)


def test_an_index_is_no_flow():
    data = hubmeta.read(FIELD / "numbered-trips.csv")
    assert set(data.demand[:, 2]) == {1} and says(data, "counted each row")


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("order_id", [507, 931, 44]),
        ("Shipment No", [507, 931, 44]),
        ("seq", range(7, 13)),
        ("fare", [20, 35, 10]),
        ("paid", ["$20", "$35", "$10"]),
        ("year", [2020, 2020, 2020]),
        ("size", ["2 crates", "5 crates", "1 crate"]),
        ("value,Net (kg)", ["9,2", "8,1", "7,5"]),
        ("amount,Gewicht", ["9,2 t", "8,1 t", "7,5 t"]),
        ("amount,load_2024", ["9,2", "8,1", "7,5"]),
    ],
)
def test_it_asks_if_the_only_numbers_may_be_something_else(header, rows):
    assert "--column flow=" in refusal(trips(header, *rows))


def test_it_asks_if_the_first_column_only_rises():
    text = "Shipment,origin,destination\n41,A,B\n77,B,C\n102,C,A\n150,A,C\n201,B,A\n"
    assert "--column flow=" in refusal(folder(demand=text))


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("flow", ["2 t", "5t", "0", "1 T"]),
        ("flow", ["2 crates", "5 crates", "-", "1 crate"]),
        ("n", [2, 5, 0, 1]),
        ("flow,weight_kg", ["2,9", "5,9", "0,9", "1,9"]),
        ("tonnes,price_per_t", ["2,9", "5,9", "0,9", "1,9"]),
        ("flow", [2, 5, ":", 1]),
    ],
)
def test_a_column_of_flows_is_read(any_length, header, rows):
    assert hubmeta.read(trips(header, *rows)).demand[:, 2].tolist() == [2, 5, 0, 1]


@pytest.mark.parametrize("rows", [["2 t", "3 t", "5 kg"], ["2 t", "3 t", "5"], ["2", "3", "5 t"]])
def test_mixed_units_are_refused(any_length, rows):
    message = refusal(trips("flow", *rows))
    assert "row 4" in message and "mix units" in message


def test_a_unit_must_suit_its_quantity_and_its_number_may_have_a_decimal_comma():
    assert "not a number" in refusal(trips("flow", "2 km", "3 km"))
    assert "not a number" in refusal(folder(nodes="id,lat,lon\nA,10 S,3\nB,12 S,4\n"))
    data = hubmeta.read(folder(demand="origin;destination;flow\nA;B;1.200,5 t\nB;C;2 t\n"))
    assert data.demand[:, 2].tolist() == [1200.5, 2]


def test_a_matrix_may_have_units_clock_times_and_withheld_flows():
    data = hubmeta.read(
        folder(
            distance=",A,B,C\nA,0,3 km,4 km\nB,3 km,0,5 km\nC,4 km,5 km,0\n",
            time=",A,B,C\nA,0:00,1:30,26:15\nB,1:30,0:00,0:45:36\nC,26:15,0:45:36,0:00\n",
            flow=",A,B,C\n,t,t,t\nA,0,..,4\nB,(D),0,5\nC,1,<5,0\n",
        )
    )
    assert_allclose([data.distance[0], data.time[1]], [[0, 3, 4], [1.5, 0, 0.76]])
    assert data.time[0, 2] == 26.25 and data.flow.sum() == 10 and says(data, "3 withheld flows")


def test_withheld_flows_are_counted(any_length):
    data = hubmeta.read(FIELD / "withheld")
    assert data.flows().sum() == 16276 and says(data, "counted 2 withheld flows as 0")


@pytest.mark.parametrize("number_format", ["h:mm", "[h]:mm"])
def test_a_workbook_s_times_may_be_longer_than_a_day(number_format):
    book = openpyxl.Workbook()
    book.active.title = "time"
    book.active.append([None, "A", "B"])
    for row in (["A", 0, 1.25], ["B", 1, 0]):
        book.active.append(row)
    for cell in ("B2", "C2", "B3", "C3"):
        book.active[cell].number_format = number_format
    book.save("t.xlsx")
    assert hubmeta.read("t.xlsx").time.tolist() == [[0, 30], [24, 0]]


def test_a_time_of_day_beside_trips_is_no_flow():
    data = hubmeta.read(trips("departure", datetime.time(8, 15), datetime.time(9, 30)))
    assert data.flows().sum() == 2


@pytest.mark.parametrize(
    ("rows", "flow"),
    [
        (["Road,all,6", "Rail,all,4", "Total,all,10"], 10),
        (["Road,all,6", "Rail,all,:", "Total,all,10"], 10),
        (["Road,all,6", "Rail,all,4", "Total,all,c"], 10),
        (["Road,m,6", "Road,f,4", "Road,_T,10", "TOTAL,m,6", "TOTAL,f,4", "TOTAL,_T,10"], 10),
        (["Total Freight Ltd,all,6", "Bauer,all,1"], 7),
    ],
)
def test_totals_are_not_added_to_their_parts(any_length, rows, flow):
    lines = ["origin,destination,kind,sex,flow", *(f"A,B,{row}" for row in rows), "B,C,Road,all,3"]
    assert hubmeta.read(folder(demand="\n".join(lines))).demand[:, 2].tolist() == [flow, 3]


def test_a_total_below_its_parts_is_refused():
    text = "origin,destination,mode,flow\nA,B,Road,6\nA,B,Total,6\nA,B,Road,7\n"
    assert "row 3: 'mode' calls this row a total" in refusal(folder(demand=text))


def test_a_sum_with_no_label(any_length):
    text = "origin,destination,flow\nA,B,2\nB,C,5\nC,A,1\nA,C,4\n,,{}\n"
    assert hubmeta.read(folder(demand=text.format(12))).flows().sum() == 12
    assert "row 6: the origin is blank" in refusal(folder(demand=text.format(30)))


@pytest.mark.parametrize("has_nodes", [True, False])
def test_a_matrix_with_sums_that_have_no_labels(has_nodes):
    folder(flow=",A,B,C\nA,0,1,2,3\nB,3,0,4,7\nC,5,6,0,11\n,8,7,6,21\n")
    if not has_nodes:
        Path("data/nodes.csv").unlink()
    assert hubmeta.read("data").flow.tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]


@pytest.mark.parametrize(
    ("top", "is_transposed"),
    [
        (",Origin,,\n", True),
        (",From,From,From\n", True),
        ("Destination,Origin zone,,\n", True),
        ("Tonnes. Origins in columns,,,\n", True),
        ("Rows: destination; columns: origin,,,\n", True),
        (",Country of origin,,\n", True),
        (",Destination,,\n", False),
        ("Rows: origin; columns: destination,,,\n", False),
        ("Flows from the survey,,,\n", False),
    ],
)
def test_a_banner_says_which_side_has_the_origins(top, is_transposed):
    data = hubmeta.read(folder(flow=top + ",A,B,C\nA,0,1,2\nB,3,0,4\nC,5,6,0\n"))
    assert data.flow[0, 1] == (3 if is_transposed else 1)


def test_a_corner_may_say_so_in_words():
    text = "Origin (columns) / Destination (rows),A,B,C\nA,0,1,2\nB,3,0,4\nC,5,6,0\n"
    assert hubmeta.read(folder(flow=text)).flow[0, 1] == 3


def test_a_banner_that_disagrees_with_the_corner_is_refused():
    text = ",Origin,,\norigin,A,B,C\nA,0,1,2\nB,3,0,4\nC,5,6,0\n"
    assert "disagree" in refusal(folder(flow=text))


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_merged_ids_stand_in_each_of_their_rows(suffix):
    ends = pd.MultiIndex.from_tuples([(1, 2), (1, 3), (2, 3)], names=["origin", "destination"])
    pd.DataFrame({"flow": [4, 5, 6]}, ends).to_excel(f"trips.{suffix}", merge_cells=True)
    assert hubmeta.read(f"trips.{suffix}").demand[:, :3].tolist() == [
        [0, 1, 4],
        [0, 2, 5],
        [1, 2, 6],
    ]


def test_the_command_line_names_the_columns_of_two_tables(run):
    headers = "origin=InputID", "destination=TargetID", "origin=home", "destination=work"
    flags = [word for header in headers for word in ("--column", header)]
    case = FIELD / "two-lists", "--problem", "median", "--hubs", 2, "--alpha", 0.5, *flags
    assert run("solve", *case, "--iterations", 3, "--output", "r.json").code == 0
    assert hubmeta.Result.load("r.json").objective == 3996420 and run("check", "r.json").code == 0
    assert run("solve", *case, "--column", "origin=house").refused("'house'")
    assert run("solve", *case, "--column", "origin=year").refused("could each be the origin")


def test_trips_between_coordinates_are_served_from_a_table_of_sites():
    data = hubmeta.read(FIELD / "trips-and-sites")
    assert data.ids[:3] == ("S1", "S2", "S3") and data.candidate.tolist() == [1] * 3 + [0] * 6
    result = hubmeta.solve(data, "median", hubs=2, alpha=0.5, iterations=3)
    assert result.objective == pytest.approx(3415143.137)


def test_a_trip_that_starts_at_a_site_starts_at_that_node():
    demand = "from_x,from_y,to_x,to_y,flow\n300,0,7,7,5\n"
    data = hubmeta.read(folder(demand=demand))
    assert data.ids == ("A", "B", "C", "7 7") and data.demand[0, :3].tolist() == [1, 3, 5]
    assert "needs x and y" in refusal(folder(demand=demand, nodes="id,lat,lon\nA,1,2\n"))


def test_an_unused_column_of_the_trips_that_has_the_ids_is_named():
    message = refusal(folder(demand="origin,destination,flow,tail\nAarau,B,1,A\nBasel,C,2,B\n"))
    assert "known ids in 'tail': choose with --column origin=" in message


@pytest.mark.parametrize("units", [",,t", ",,-", "[id],[id],[t]"])
def test_a_row_of_units(any_length, units):
    data = hubmeta.read(folder(demand=f"origin,destination,flow\n{units}\nA,B,2\n"))
    assert data.flows().sum() == 2 and says(data, "row 2 as units")
    text = "origin,destination,flow\ntext,text,tonnes\nA,B,2\n"
    assert "row of units" in refusal(folder(demand=text))


def test_an_empty_workbook():
    book = openpyxl.Workbook()
    book.create_sheet()
    book.save("empty.xlsx")
    assert refusal("empty.xlsx") == "empty.xlsx: the workbook is empty"
    assert refusal(write("none.xlsx", "")) == "none.xlsx: the file is empty"


def test_nothing_in_a_folder_is_passed_over_with_no_note():
    trips("flow", 1, 2, 3)
    others = "distance.json", "roads.gpkg", "README.md", "skims.omx", "distance.csv.d/part-0.csv"
    for name in others:
        write(f"data/{name}", "?")
    Path("data/time.csv").symlink_to("nowhere")
    data = hubmeta.read("data")
    assert all(says(data, name.partition("/")[0]) for name in (*others, "time.csv"))


def test_repeated_pairs_of_a_sparse_matrix_do_not_overflow():
    flow = scipy.sparse.coo_array((np.array([200, 100], np.uint8), ([0, 0], [1, 1])), (2, 2))
    assert hubmeta.Data(flow=flow).flows()[0, 1] == 300


def test_in_a_frame_of_degrees_x_is_the_longitude():
    frame = pd.DataFrame({"x": [13.4, 14.8], "y": [58.4, 60.3]})
    assert hubmeta.Data(latlon=frame).latlon[0].tolist() == [58.4, 13.4]
    assert says(hubmeta.Data(xy=frame.set_axis(["lon", "lat"], axis=1)), "give it as latlon")


@pytest.mark.parametrize("blank", ["", None])
def test_a_blank_label_of_a_frame_is_no_node(blank):
    with pytest.raises(hubmeta.InputError, match="blank"):
        hubmeta.Data(xy=pd.DataFrame({"x": [1, 2], "y": [3, 4]}, ["A", blank]))
    with pytest.raises(hubmeta.InputError, match="blank"):
        hubmeta.Data(demand=pd.DataFrame({"origin": ["A"], "destination": [blank], "flow": [1]}))


@pytest.mark.slow
def test_a_benchmark_gives_the_doubts_about_its_cases(run):
    case = f"{{ data = '{FIELD / 'gis-export'}', problem = 'median', hubs = 2 }}"
    ran = run("bench", write("s.toml", f"seeds = 1\niterations = 1\ncases = [{case}]\n"))
    assert (ran.code, ran.err.count("gis-export: x and y look like degrees")) == (0, 1)
