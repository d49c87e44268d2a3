"""Parquet as databases and pandas write it, and OMX."""

import shutil
import sys
from decimal import Decimal
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import write

import hubmeta

TRIPS = {"origin": ["1", "2"], "destination": ["2", "3"], "flow": [4, 5]}
ROADS = np.array([[0, 7, 8], [7, 0, 9], [8, 9, 0]])


@pytest.fixture
def data_folder():
    write("data/nodes.csv", "id,x,y\n1,0,0\n2,3,4\n3,6,9\n")
    return Path("data")


def read_table(columns):
    pq.write_table(pa.table(columns), "trips.parquet")
    return hubmeta.read("trips.parquet")


@pytest.mark.parametrize("name", ["distance.parquet", "distance"])
@pytest.mark.parametrize("partitions", [None, ["origin"]])
def test_a_folder_of_parts_is_one_table(data_folder, name, partitions):
    roads = {"origin": ["1", "1", "2"], "destination": ["2", "3", "3"], "distance": [7, 8, 9]}
    pq.write_to_dataset(pa.table(roads), data_folder / name, partition_cols=partitions)
    write(data_folder / name / "_SUCCESS", "")
    assert (hubmeta.read("data").distance == ROADS).all()
    if name.endswith(".parquet"):
        assert (hubmeta.read(shutil.make_archive("all", "zip", "data")).distance == ROADS).all()


def test_a_folder_of_parts_may_be_the_whole_data_and_its_parts_must_agree():
    pq.write_to_dataset(pa.table(TRIPS), "trips.parquet", partition_cols=["origin"])
    assert hubmeta.read("trips.parquet").flows().sum() == 9
    pq.write_table(pa.table({"other": [1]}), "trips.parquet/z.parquet")
    with pytest.raises(hubmeta.InputError, match=r"z\.parquet: its columns are not those"):
        hubmeta.read("trips.parquet")


@pytest.mark.parametrize("name", ["origin", None])
def test_a_range_index_labels_the_rows(data_folder, name):
    index = pd.RangeIndex(3, 0, -1, name=name)
    flow = pd.DataFrame([[31, 32, 0], [21, 0, 23], [0, 12, 13]], index, ["1", "2", "3"])
    flow.to_parquet(data_folder / "flow.parquet")
    assert hubmeta.read("data").flow[0].tolist() == [0, 12, 13]


def test_a_range_index_may_be_the_ids_of_the_nodes():
    write("data/demand.csv", "origin,destination,flow\n10,20,5\n")
    nodes = pd.DataFrame({"x": [0, 3], "y": [0, 4]}, pd.RangeIndex(10, 30, 10, name="id"))
    nodes.to_parquet("data/nodes.parquet")
    assert hubmeta.read("data").ids == ("10", "20")


def test_decimals_keep_their_digits():
    ids = [Decimal(10**17 + k) for k in range(3)]
    ends = {"origin": ids[:2], "destination": ids[1:]}
    columns = {name: pa.array(values, pa.decimal128(38, 2)) for name, values in ends.items()}
    flow = pa.array([Decimal("0.3"), Decimal("0.7")], pa.decimal128(38, 18))
    data = read_table(columns | {"flow": flow})
    assert data.ids == tuple(map(str, ids)) and data.demand[:, 2].tolist() == [0.3, 0.7]


def test_a_column_that_cannot_be_read_matters_only_if_it_is_used():
    never = pa.array([0, 2**63 - 1], pa.timestamp("us"))
    odd = {"a": pa.array([bytes(16)] * 2, pa.uuid()), "b": pa.array(["{}"] * 2, pa.json_())}
    assert read_table(TRIPS | odd | {"c": never}).flows().sum() == 9
    with pytest.raises(hubmeta.InputError, match="flow is '#unreadable timestamp"):
        read_table(TRIPS | {"flow": never})
    with pytest.raises(hubmeta.InputError, match="origin is '#unreadable timestamp"):
        read_table(TRIPS | {"origin": never})


def write_omx(path, matrices, **lookups):
    with h5py.File(path, "w") as file:
        for name, values in matrices.items():
            file[f"data/{name}"] = values
        for name, values in lookups.items():
            file[f"lookup/{name}"] = values


def test_an_omx_file_in_a_folder_is_matched_to_the_nodes_by_its_ids(data_folder):
    write("data/demand.csv", "origin,destination,flow\n1,2,5\n")
    matrices = {"DIST": ROADS[::-1, ::-1], "toll": ROADS, "trips": ROADS}
    write_omx("data/skims.omx", matrices, taz=[3, 2, 1], district=[1, 1, 2])
    data = hubmeta.read("data")
    assert (data.distance == ROADS).all() and data.flows().sum() == 5
    assert all(f"did not use '{name}'" in " ".join(data.notes) for name in ("toll", "trips"))


def test_an_omx_file_asks_where_it_is_ambiguous():
    matrices = {"am_time": ROADS, "pm_time": 2 * ROADS}
    write_omx("s.omx", matrices, taz=[5, 6, 7], code=np.array([b"a", b"b", b"c"]))
    with pytest.raises(hubmeta.InputError, match="--sheet time=am_time"):
        hubmeta.read("s.omx")
    with pytest.raises(hubmeta.InputError, match="--column id=code"):
        hubmeta.read("s.omx", sheet={"time": "pm_time"})
    data = hubmeta.read("s.omx", sheet={"time": "pm_time"}, column={"id": "code"})
    assert data.ids == ("a", "b", "c") and data.time[0, 1] == 14


def test_an_omx_file_s_mark_for_no_value_is_a_missing_road():
    write_omx("s.omx", {"distance": np.where(ROADS == 9, -1, ROADS)})
    with h5py.File("s.omx", "a") as file:
        file["data/distance"].attrs["NA"] = -1
    assert hubmeta.read("s.omx").distance[1, 2] == 15


def test_a_bad_omx_file_and_a_missing_extra(monkeypatch):
    write_omx("wide.omx", {"distance": ROADS[:2]})
    write_omx("link.omx", {"distance": h5py.ExternalLink("wide.omx", "data/distance")})
    write("text.omx", "no")
    for name, words in [("wide", "square"), ("link", "no matrix"), ("text", "not a readable")]:
        with pytest.raises(hubmeta.InputError, match=words):
            hubmeta.read(f"{name}.omx")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(hubmeta.InputError, match="`omx` extra"):
        hubmeta.read("wide.omx")
