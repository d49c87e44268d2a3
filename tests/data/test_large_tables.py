"""Long tables, Parquet, sparse flows, and tables that have only the candidates."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import write
from scipy import sparse

import hubmeta
from hubmeta.data import site_tables
from hubmeta.data.reading import delimited
from hubmeta.data.site_tables import SiteTable
from hubmeta.data.tables import frames, long_columns

NODES = "id,x,y,candidate\n" + "".join(f"n{i},{i},{i * i},{int(i in (1, 4))}\n" for i in range(6))
ROWS = [f"n{a},n{b},{a + b / 2}" for a in range(6) for b in range(6) if a != b]
HEADER = "origin,destination,flow"
IDS = [f"n{i}" for i in range(6)]
SITES = [1, 4]
SPOKES = abs(np.subtract.outer(np.arange(6.0), SITES)) ** 1.5


def text(rows, header=HEADER):
    return "\n".join([header, *rows]) + "\n"


def with_row(row, at=17):
    return text([*ROWS[:at], row, *ROWS[at:]])


DEMANDS = {
    "plain": text(ROWS),
    "no header": "\n".join(ROWS),
    "title and footnote": "Parcels of 2026\n\n" + text([*ROWS, "Source: the sales ledger"]),
    "blank rows": text([*ROWS[:9], "", " , ,", *ROWS[9:]]),
    "total": text([*ROWS, "Total,,112.5"]),
    "subtotal": with_row("n3 Total,,21"),
    "a place called Total": with_row("Total,n2,3"),
    "quoted": text('"{}", "{}",{}'.format(*row.split(",")) for row in ROWS),
    "decimal comma": text(ROWS).replace(",", ";").replace(".", ","),
    "late decimal comma": text(["n0,n0,2"] * 20 + ROWS).replace(",", ";").replace(".", ","),
    "thousands or decimals": text(["n0,n1,2"] * 20 + ["n1,n2,1.200"]).replace(",", ";"),
    "tabs": text(ROWS).replace(",", "\t"),
    "blank hop limits": text((row + "," for row in ROWS), HEADER + ",max_hops"),
    "remarks": text((row + ",seen" for row in ROWS), HEADER + ",remark"),
    "trailing commas": text((row + ",," for row in ROWS), HEADER + ",,"),
    "repeated pair": with_row(ROWS[0]),
    "blank flow": with_row("n0,n0,"),
    "missing flow": with_row("n0,n0,NaN"),
    "currency": with_row("n0,n0,$3"),
    "unknown node": with_row("n0,nowhere,1"),
    "no number": with_row("n0,n0,many"),
    "negative": with_row("n0,n0,-1"),
    "short row": with_row("n0,n0"),
    "long row": with_row("n0,n0,1,1"),
    "each row a trip": text((row.rpartition(",")[0] for row in ROWS), "origin,destination"),
}


def outcome(path):
    try:
        data = hubmeta.read(path)
    except hubmeta.InputError as error:
        return str(error)
    return data.ids, data.demand.tolist(), sorted(data.notes)


@pytest.fixture
def in_small_blocks(monkeypatch):
    def switch():
        monkeypatch.setattr(delimited, "LONG_TEXT", 0)
        monkeypatch.setattr(frames, "LONG_FRAME", 0)
        monkeypatch.setattr(long_columns, "_CELLS_A_BLOCK", 24)

    return switch


@pytest.fixture
def kept_partial(monkeypatch):
    monkeypatch.setattr(site_tables, "MOST_COMPLETED", 0)


def folder(**tables):
    Path("case").mkdir(exist_ok=True)
    for name, content in tables.items():
        write(f"case/{name}.csv", content)
    return "case"


@pytest.mark.parametrize("has_nodes", [True, False])
@pytest.mark.parametrize("name", DEMANDS)
def test_a_long_table_is_read_as_a_short_one_is(name, has_nodes, in_small_blocks):
    path = folder(demand=DEMANDS[name], **{"nodes": NODES} if has_nodes else {})
    expected = outcome(path)
    in_small_blocks()
    assert outcome(path) == expected


def test_a_long_data_frame_is_read_as_a_short_one_is(in_small_blocks):
    frame = pd.read_csv(write("demand.csv", with_row("n0,n0,")))
    expected = hubmeta.Data(demand=frame)
    in_small_blocks()
    data = hubmeta.Data(demand=frame)
    assert (data.fingerprint(), data.notes) == (expected.fingerprint(), expected.notes)


@pytest.mark.parametrize("kind", [str, "category", "int"])
def test_parquet_tables_are_read_as_csv_files_are(kind):
    tables = {"nodes": NODES, "demand": text(ROWS)}
    if kind == "int":
        tables = {
            name: table.replace("\nn", "\n").replace(",n", ",") for name, table in tables.items()
        }
    expected = hubmeta.read(folder(**tables))
    for file in sorted(Path("case").iterdir()):
        frame = pd.read_csv(file)
        frame.astype({frame.columns[0]: kind}).to_parquet(file.with_suffix(".parquet"))
        file.unlink()
    assert hubmeta.read("case").fingerprint() == expected.fingerprint()
    assert len(hubmeta.read("case/demand.parquet").demand) == len(ROWS)


def test_faults_of_a_parquet_file(run, monkeypatch):
    pd.read_csv(write("demand.csv", with_row("n0,n0,-1"))).to_parquet("trips.parquet")
    assert run("inspect", "trips.parquet").refused("trips.parquet, row 18", "flow", "-1")
    Path("cut.parquet").write_bytes(Path("trips.parquet").read_bytes()[:-20])
    assert run("inspect", "cut.parquet").refused("cut.parquet", "not a readable Parquet file")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert run("inspect", "trips.parquet").refused("`parquet` extra")


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.coo_matrix, sparse.dok_array])
def test_a_sparse_matrix_of_flows(form):
    flow = np.triu(np.arange(36).reshape(6, 6) % 4)
    assert np.array_equal(hubmeta.Data(flow=form(flow)).flows(), flow)
    with pytest.raises(hubmeta.InputError, match=r"flow has shape \(6, 6\), and 5 nodes"):
        hubmeta.Data(flow=form(flow), xy=np.ones((5, 2)))
    with pytest.raises(hubmeta.InputError, match="not negative"):
        hubmeta.Data(flow=form(-flow))


def spokes_frame():
    return pd.DataFrame(SPOKES, IDS, [IDS[site] for site in SITES]).iloc[::-1, ::-1]


SPOKE_TABLES = {
    "nodes by candidates": lambda: spokes_frame().to_csv(),
    "candidates by nodes": lambda: spokes_frame().T.to_csv(),
    "with a title": lambda: "Road km\n" + spokes_frame().to_csv(sep=";", decimal=","),
    "a row for each pair": lambda: (
        spokes_frame().stack().rename_axis(["origin", "destination"]).rename("km").to_csv()
    ),
}


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize("form", SPOKE_TABLES)
def test_distances_of_nodes_by_candidates(form, is_long, kept_partial, in_small_blocks):
    if is_long:
        in_small_blocks()
    data = hubmeta.read(folder(nodes=NODES, demand=text(ROWS), distance=SPOKE_TABLES[form]()))
    assert isinstance(data.distance, SiteTable) and np.allclose(data.distance[:, SITES], SPOKES)
    assert np.allclose(data.distances()[SITES], SPOKES.T)
    assert data.distances()[0, 2] == 2, "the shortest path, by the site 1"
    for path in ("copy", "copy.npz"):
        hubmeta.write(data, path)
        assert hubmeta.read(path).fingerprint() == data.fingerprint()


def test_such_distances_in_memory_and_in_parquet(kept_partial):
    candidate = np.isin(range(6), SITES)
    spokes_frame().to_parquet(Path(folder(nodes=NODES), "distance.parquet"))
    for data in (
        hubmeta.Data(candidate=candidate, distance=SPOKES),
        hubmeta.Data(ids=IDS, candidate=candidate, distance=spokes_frame()),
        hubmeta.read("case"),
    ):
        assert np.array_equal(data.distance[:, SITES], SPOKES)
        with pytest.raises(hubmeta.InputError, match="lacks the candidate"):
            replace(data, candidate=np.ones(6))


def test_a_small_data_set_completes_them_at_once():
    data = hubmeta.Data(candidate=np.isin(range(6), SITES), distance=SPOKES)
    assert data.distance.shape == (6, 6) and data.distance[0, 2] == 2


def test_spokes_that_differ_by_direction_are_kept_apart(kept_partial):
    table = SiteTable.part_of(np.arange(36.0).reshape(6, 6) * (1 - np.eye(6)), np.array(SITES))
    data = hubmeta.Data(candidate=np.isin(range(6), SITES), distance=table)
    for path in ("copy", "copy.npz"):
        hubmeta.write(data, path)
        copy = hubmeta.read(path).distance
        assert (copy[2, 4], copy[4, 2], copy[1, 4], copy[4, 1]) == (16, 26, 10, 25)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda table: table.rpartition("n0")[0], "no row for the node 'n0'; is the file cut off"),
        (lambda table: table.replace("n5,1.0", "n5,"), "row 2: distance to n4 is missing"),
        (lambda table: table.replace("n5,1.0", "n5,far"), "row 2: a value of distance is 'far'"),
        (lambda table: table.replace("n5,", "n3,"), "the id 'n3' is repeated"),
        (lambda table: table.replace(",n4,", ",n3,", 1), "no column for the node"),
    ],
)
def test_faults_in_such_a_table(edit, words):
    with pytest.raises(hubmeta.InputError, match=words):
        hubmeta.read(folder(nodes=NODES, distance=edit(spokes_frame().to_csv())))


@pytest.mark.parametrize("table", ["id,n4,n1\nn1,7,0\nn4,0,7\n", "from,to,link_cost\nn1,n4,7\n"])
def test_link_costs_between_the_candidates_only(table):
    path = folder(nodes=NODES, demand=text(ROWS), link_cost=table)
    problem = hubmeta.load(path, "fixed-cost", hub_cost=0)
    assert hubmeta.evaluate(problem, hubs=["n1", "n4"]).costs["links"] == 7
    with pytest.raises(hubmeta.InputError, match="link_cost of every pair"):
        hubmeta.load(path, "network")


def test_a_checkpoint_of_a_list_that_a_release_completed(monkeypatch):
    path = folder(nodes=NODES, demand=text(ROWS), distance=SPOKE_TABLES["a row for each pair"]())
    first = hubmeta.solve(path, "median", hubs=1, iterations=2, checkpoint="run.json")
    monkeypatch.setattr(site_tables, "MOST_COMPLETED", 0)
    again = hubmeta.solve(path, "median", hubs=1, iterations=2, checkpoint="run.json")
    assert again.objective == first.objective and again.evaluations == 0


@pytest.mark.slow
def test_a_study_and_a_bench_of_a_list_that_a_release_completed(monkeypatch):
    path = folder(nodes=NODES, demand=text(ROWS), distance=SPOKE_TABLES["a row for each pair"]())
    case = f'data = "{path}"\nproblem = "median"\nhubs = 1\n'
    campaign = write("c.toml", f"iterations = 1\n[[train]]\n{case}[[test]]\n{case}")
    suite = write("s.toml", f"iterations = 1\nseeds = 2\n[[cases]]\n{case}")
    hubmeta.tune(campaign, "study", trials=2)
    first = hubmeta.bench(suite, "bench")
    monkeypatch.setattr(site_tables, "MOST_COMPLETED", 0)
    resumed = hubmeta.tune(campaign, "study", trials=3)
    assert resumed.trials == 3 and not resumed.notes
    assert hubmeta.bench(suite, "bench").runs == first.runs
