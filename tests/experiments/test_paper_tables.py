import json
import math
import shutil
import subprocess
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from conftest import write
from pytest import approx
from samples import CASES, RIVALS
from scipy import stats

import hubmeta
from hubmeta.experiments import runs
from hubmeta.experiments.significance import chance_of_being_so_high, friedman
from hubmeta.report.tables import ReportTable

pytestmark = pytest.mark.slow

SHORT = CASES.replace("seeds = 5", "seeds = 2\nparams = { bound = false }")


def test_the_table_of_cases_and_the_ranks(monkeypatch):
    costs = {
        ("ga", 50): [100.0, 104.0],
        ("vns", 50): [101.0, 101.0],
        ("ga", 60): [200.0, None],
        ("vns", 60): [200.0, 202.0],
    }

    def solve(problem, params, **_):
        cost = costs[params["algorithm"], problem.size][params["seed"]]
        trace = [[1.0 + params["seed"], cost]] if cost else []
        return hubmeta.Result("median", "feasible", cost, seconds=3.0, trace=trace)

    monkeypatch.setattr(runs, "solve", solve)
    rivals = "[configurations]\nga = { algorithm = 'ga' }\nvns = { algorithm = 'vns' }"
    comparison = hubmeta.bench(write("suite.toml", SHORT + "best_known = 201\n" + rivals), "out")
    first, second = comparison.cases
    figures = [first[f"ga {name}"] for name in ("best", "mean", "deviation", "seconds")]
    assert figures == [100, 102, 2.828, 1.5]
    assert (first["best known"], second["best known"]) == (100, 201)
    assert (second["ga best"], second["ga mean"], second["ga failed"]) == (200, None, 1)
    assert [second[f"vns {name} %"] for name in ("best", "mean")] == [-0.498, 0]
    assert first["ga seconds to best"] == 1.5
    assert Path("out/cases.tex").read_text().splitlines()[-4:-2] == [
        r"cases 1 & 100.00 & \textbf{0} & 2 & 1.5 &  & 1 & \textbf{1} & 1.5 \\",
        r"cases 2 & 201.00 & \textbf{$-$0.498} &  &  & 1 & \textbf{$-$0.498} & \textbf{0} & 1.5 \\",
    ]
    chosen = "columns = ['best', 'mean', 'nodes']\n" + SHORT + rivals
    hubmeta.bench(write("suite.toml", chosen), "out")
    assert "| cases 1 | 50 | **100.00** | 102.00 |" in Path("out/cases.md").read_text()
    assert [(row["mean rank"], row["Friedman p"]) for row in comparison.ranks] == [
        (2, 0.5),
        (1, 0.5),
    ]
    for plot in ("convergence", "profile", "targets"):
        content = Path(f"out/{plot}.pdf").read_bytes()
        assert content.startswith(b"%PDF") and b"/Type3" not in content


def test_latex_has_no_empty_column_and_no_number_in_a_program_s_notation():
    rows = [["[a]_1", None, 6.104e-05, -0.5], ["1e-05", None, 0.25, -1234.5]]
    ReportTable(["name", "gap %", "p", "effect"], rows).write_all(Path("table"))
    assert Path("table.tex").read_text().splitlines()[2:-1] == [
        r"\begin{longtable}{@{}lrr@{}}",
        r"\toprule",
        r"name & p & effect \\",
        r"\midrule",
        r"\endhead",
        r"\bottomrule",
        r"\endfoot",
        r"{}[a]\_1 & $6.104 \times 10^{-5}$ & $-$0.5 \\",
        r"1e-05 & 0.25 & $-$1,234.50 \\",
        r"\end{longtable}",
    ]
    assert Path("table.csv").read_text().startswith("name,gap %,p,effect")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(
    "names",
    [
        ["default", "\N{GREEK SMALL LETTER ALPHA} = 0.5 | Δ ≤ \u039c", "bandit"],
        ["WWWWWW_MMMMMM_with_a_very_long_name_that_goes_on", "m" * 60, "without " + "x" * 20],
        [f"without operator {number}" for number in range(7)],
    ],
)
def test_pdflatex_sets_every_table_within_the_page(monkeypatch, names):
    rng = np.random.default_rng(0)

    def solve(problem, **_):
        cost = 1e10 * (1 + rng.random())
        return hubmeta.Result("median", "feasible", cost, seconds=1.0, trace=[[1e-5, cost]])

    monkeypatch.setattr(runs, "solve", solve)
    case = "data = { generate = 'planar', nodes = 5 }\nproblem = 'median'\nhubs = 2\n"
    cases = "".join(f"[[cases]]\nname = 'fixed-cost-capacities-{n}'\n{case}" for n in range(70))
    rivals = "".join(f"[configurations.'{name}']\n" for name in names)
    every_column = "columns = ['best known', 'best', 'mean', 'deviation', 'mean %']\n"
    budget = "seeds = 2\ntime_limit = 1\nclock = 'cpu'\n" + every_column * (len(names) > 3)
    hubmeta.bench(write("suite.toml", budget + cases + rivals), "out")
    inputs = "".join(f"\\input{{{file}}}\n" for file in Path("out").glob("*.tex"))
    packages = r"\documentclass{article}\usepackage{booktabs,longtable}"
    write("paper.tex", f"{packages}\\begin{{document}}\n{inputs}\\end{{document}}\n")
    for _ in range(2):  # the second time, longtable knows its widths
        subprocess.run(["pdflatex", "-halt-on-error", "paper"], check=True, capture_output=True)
        assert "Overfull" not in Path("paper.log").read_text(encoding="latin-1")
    assert inputs.count("input") == 4


def test_friedman():
    always_in_order = friedman([[1, 2, 3], [0, 5, 9], [0.1, 0.2, 0.3], [7, 8, 9]])
    assert always_in_order == (approx(math.exp(-4)), [1, 2, 3])  # chi-squared is 8, with 2 degrees
    assert friedman([[1, 1 + 1e-13, 1]] * 3) == (1, [2, 2, 2])
    assert friedman([[0, 1]] * 5 + [[2, 2]]).p == approx(2 / 2**5)


@pytest.mark.parametrize("seed", range(10))
def test_the_one_sided_test_against_every_choice_of_signs(seed):
    rng = np.random.default_rng(seed)
    differences = rng.integers(-2, 4, 1 + seed)
    ranks = stats.rankdata(abs(differences))
    sums = [ranks @ (differences * signs > 0) for signs in product((1, -1), repeat=1 + seed)]
    assert chance_of_being_so_high(differences) == approx(np.mean(np.array(sums) >= sums[0]))
    many = rng.integers(-3, 5, 80)
    expected = stats.wilcoxon(many, zero_method="pratt", alternative="greater").pvalue
    assert chance_of_being_so_high(many) == approx(expected)


def test_check_audits_a_folder_of_runs_and_results(run):
    hubmeta.bench(write("suite.toml", SHORT + RIVALS), "out")
    recipe = {"generate": "planar", "nodes": 12}
    hubmeta.solve(recipe, "median", hubs=3, iterations=1).save("out/single.json")
    write("out/other.json", "{}")
    ran = run("check", "out")
    assert ran.code == 0 and "9 valid, 0 invalid, 0 not checked" in ran.out
    assert run("check", "out", "--hubs", 3).refused("the data that its files name")

    cheaper, older, *_ = sorted(Path("out/runs").iterdir())
    stored = json.loads(older.read_text())
    assert stored["cpu_seconds"] > 0 and stored["versions"]["hubmeta"] == hubmeta.__version__
    older.write_text(json.dumps({key: stored[key] for key in stored.keys() - {"case"}}))
    ran = run("check", "out")
    assert ran.code == 2 and f"{older}: not checked: an earlier release" in ran.err

    cheaper.write_text(json.dumps(json.loads(cheaper.read_text()) | {"objective": 1.0}))
    ran = run("check", "out")
    assert ran.code == 1 and f"{cheaper}: invalid: the objective is given as 1," in ran.err
    assert "7 valid, 1 invalid, 1 not checked" in ran.out


def test_check_of_a_folder_whose_data_is_gone_or_that_is_empty(run, planar):
    Path("out").mkdir()
    assert run("check", "out").refused("no result")
    hubmeta.solve(planar, "median", hubs=3, iterations=1, bound=False).save("out/one.json")
    planar.unlink()
    assert run("check", "out").refused("one.json", "not checked", "planar.txt")


@pytest.mark.parametrize("error", [-0.4, 0.4])
def test_a_cost_within_the_rounding_of_a_best_known_value_reaches_it(error):
    optimum = hubmeta.solve(hubmeta.generate.planar(10), "median", hubs=2).objective
    case = '[[cases]]\ndata = { generate = "planar", nodes = 10 }\nproblem = "median"\nhubs = 2\n'
    suite = f"iterations = 9\nseeds = 1\n{case}best_known = {optimum + error}"
    exact = hubmeta.bench(write("suite.toml", suite), "out")
    assert exact.notes if error > 0 else not exact.summary[0]["on target"]
    rounded = hubmeta.bench(write("suite.toml", "rounding = 0.5\n" + suite), "out")
    assert rounded.summary[0]["on target"] == 1 and not rounded.notes
