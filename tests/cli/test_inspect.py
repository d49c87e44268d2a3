import os
import subprocess
from dataclasses import replace

import pytest
from conftest import HUBMETA, ROOT, write

import hubmeta
from hubmeta.data.doubts import doubts_about
from hubmeta.models.catalogue import models

FAULTS = ROOT / "tests" / "faults"
DATA = hubmeta.generate.mixed(9)


def test_it_says_what_became_what_and_compiles_nothing(tmp_path):
    write("d/cities.csv", "City,Latitude,Longitude,Rent,Mayor\na,50,8,2,x\nb,51,9,1,y\nc,0,0,2,z\n")
    write("d/flows.csv", "from,to,pax\na,b,3000000\nb,a,5\n")
    write("d/staff.csv", "name\nx\n")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    command = [*HUBMETA, "inspect", "d", "--column", "hub_cost=Rent"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    for words in (
        "cities.csv: the nodes table, 'Rent' as hub_cost, 'City' as name",
        "flows.csv: the demand table, 'from' as origin, 'to' as destination, 'pax' as flow",
        "flow: 3,000,005.00 in all, between 2 pairs",
        "great circles",
        "did not use 'staff.csv'",
        "did not use 'Mayor'",
        "not found: c",
        "have no flow: c",
        "are they in the same units?",
        "fixed-cost: the data suffices",
        "multimodal: needs air_time",
    ):
        assert words in done.stdout
    assert not done.stderr and not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (FAULTS / "tables.ods", "sheet flow: the flow table, a matrix"),
        (FAULTS / "scaled.txt", "--distance-scale 0.001"),
        (FAULTS / "five-towns", "planar"),
        (FAULTS / "five-towns", "covering: needs hub_cost or --hub-cost"),
        (ROOT / "problems/network.toml", "network: the data suffices"),
    ],
)
def test_any_source(run, source, words):
    ran = run("inspect", source)
    assert ran.code == 0 and words in ran.out


def test_bad_data_gets_the_usual_line(run):
    assert run("inspect", FAULTS / "header-only").refused("demand.csv, row 1", "no rows")


@pytest.mark.parametrize("lacking", [None, "flow", "xy", "hub_cost", "air_time"])
def test_the_models_that_it_names_are_those_that_load(run, lacking):
    data = replace(DATA, **{lacking: None}) if lacking else DATA
    hubmeta.write(data, "data.npz")
    said = run("inspect", "data.npz").out
    for name, model in models().items():
        try:
            loads = bool(model(data, **model.samples[0]))
        except hubmeta.InputError:
            loads = False
        assert (f"  {name}: the data suffices" in said) == loads, name


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"xy": DATA.xy[[0, 0, *range(2, 9)]]}, "share a place with another: 1, 2"),
        ({"xy": [[1e6, 0], *DATA.xy[1:]], "hub_cost": None}, "far from all the others: 1"),
        ({"xy": DATA.xy / 100 + (8, 50), "hub_cost": None}, "look like degrees"),
        ({"distance": DATA.distances(), "flow": DATA.distances(), "capacity": None}, "the same as"),
        ({"capacity": [1] * 9}, "less than the flow"),
        ({"hub_cost": DATA.hub_cost * 1e6}, "same units"),
    ],
)
def test_each_doubt(changes, words):
    (doubt,) = doubts_about(replace(DATA, **changes))
    assert words in doubt and doubts_about(DATA) == []
