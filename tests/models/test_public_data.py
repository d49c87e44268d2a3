"""Known optima and published files, held against a checker that shares no code with hubmeta."""

import csv
import subprocess
import sys

import pytest
from conftest import ROOT
from numpy.testing import assert_allclose
from pytest import approx

import hubmeta

pytestmark = pytest.mark.slow

SUITES = (
    "network", "median-small", "median", "fixed-cost", "large", "incomplete", "multiple",
    "capacitated-small", "center", "covering", "three-stop", "multimodal", "one-stop",
)  # fmt: skip


@pytest.mark.parametrize(("name", "folder"), [("sweden", "Real_Graph/Sweden")])
def test_a_line_haul_case_is_the_same_from_its_archive_and_beats_its_value(reference, name, folder):
    sources = f"data/line-haul/{name}", f"data/raw/line-haul.zip/Generated_Data/{folder}"
    clean, raw = (hubmeta.load(reference / s, "line-haul", vehicle_capacity=50) for s in sources)
    for table in ("flow", "vehicle_cost", "handling_cost", "capacity"):
        assert getattr(raw, table) == approx(getattr(clean, table))
    with (reference / "references.csv").open() as file:
        (value,) = (float(r["value"]) for r in csv.DictReader(file) if r["data"] == sources[0])
    result = hubmeta.solve(raw, iterations=200, target=value)
    assert result.objective <= value and hubmeta.check(result, raw) == []


@pytest.mark.parametrize("suite", SUITES)
def test_known_values_are_reached_and_never_undercut(run, reference, suite):
    with (reference / "references.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["suite"] == suite]
    for row in rows[1:6:4]:
        case, value = [reference / row["data"], *row["options"].split()], float(row["value"])
        target = value + max(0.011, 2e-7 * value)
        ran = run("solve", *case, "--iterations", 3000, "--target", target, "--output", "r.json")
        result = hubmeta.Result.load("r.json")
        assert ran.code == 0 and result.lower_bound <= result.objective <= target
        checker = [sys.executable, reference / "tools/check_result.py", "r.json", *case]
        assert subprocess.check_output(checker, text=True).startswith("valid")


def test_plain_dual_ascent(reference):
    case = reference / "data/network/xl-mid-f50-h3"
    result = hubmeta.solve(case, "network", algorithm="dual-ascent", iterations=1000)
    assert result.lower_bound <= 409075.62 <= result.objective + 0.01 and result.gap < 0.08


@pytest.mark.parametrize("name", ["cab25-pairs.txt", "cab25-header-matrices.txt"])
def test_both_cab_layouts(reference, name):
    raw, clean = hubmeta.read(reference / "data/raw" / name), hubmeta.read(reference / "data/cab25")
    assert_allclose(raw.flow / raw.flow.sum(), clean.flow / clean.flow.sum(), atol=1e-6)
    assert_allclose(raw.distance, clean.distance, atol=0.6)


def test_an_ap_file_with_its_cost_and_capacity_files(reference):
    raw = reference / "data/raw"
    files = {"hub_cost": raw / "FcostT.20", "hub_capacity": raw / "CapL.20"}
    result = hubmeta.solve(raw / "20.3", "fixed-cost", iterations=50, **files)
    assert result.objective == approx(271128.18, abs=0.011)


def test_the_workbook(run, reference):
    workbook, clean = reference / "data/raw/turkey.xlsx", hubmeta.read(reference / "data/turkey81")
    assert run("solve", workbook, "--problem", "median", "--hubs", 4).refused("--sheet flow=")
    data = hubmeta.read(workbook, sheet={"flow": "flow_original"})
    for table in ("flow", "distance", "link_cost", "hub_cost"):
        assert_allclose(getattr(data, table), getattr(clean, table), rtol=1e-4, atol=1e-4)
    assert any("mean of the two" in note for note in data.notes)


def test_the_trade_off_of_the_thesis(reference, monkeypatch):
    monkeypatch.setenv("HUBMETA_DATA", str(reference / "data"))
    params = {"iterations": 40, "time_limit": 600}
    sweep = hubmeta.sweep(ROOT / "problems/sweeps/cab-links.toml", params=params, regret=False)
    rise = [row["above cheapest %"] for row in sweep.scenarios]
    assert rise == sorted(rise) and (rise[0], rise[-1]) == (0, approx(3.87, abs=0.01))
