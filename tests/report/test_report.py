import csv
import json
from itertools import pairwise
from pathlib import Path

import pytest
from browser import facts_of
from conftest import ROOT, write
from pytest import approx

import hubmeta
from hubmeta.report.edges import counts

NAMES = ["<script>alert(1)</script>", "=SUM(A1)", r"$\frac{$", "[red]\x1b[31mé", "東京 & co"]
PROBE = """<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const map = document.querySelector(".map"), box = map.getBoundingClientRect();
const at = {bubbles: true, cancelable: true, clientX: box.x + 300, clientY: box.y + 200};
const facts = {
  pictures: all("svg").filter(svg => svg.getBoundingClientRect().width > 200).length,
  wide: document.documentElement.scrollWidth > window.innerWidth,
  fetched: performance.getEntriesByType("resource").length,
  scripts: document.scripts.length,
  labels: [...map.querySelectorAll("text")].map(text => text.textContent),
};
all(".point").at(-1)?.dispatchEvent(new MouseEvent("click", at));
facts.shown = all(".design").map(design => getComputedStyle(design).display !== "none");
const hub = map.querySelector(".design:not(.hidden) .hub"), whole = map.viewBox.baseVal.width;
map.dispatchEvent(new WheelEvent("wheel", {...at, deltaY: -400}));
facts.zoom = whole / map.viewBox.baseVal.width;
hub.dispatchEvent(new PointerEvent("pointermove", at));
facts.tip = document.querySelector(".tip:not(.hidden)").textContent;
hub.dispatchEvent(new MouseEvent("click", at));
facts.lit = all(".design:not(.hidden) .node:not(.hub):not(.faded)").length;
facts.members = document.querySelector(".members").textContent;
document.body.textContent = "FACTS" + encodeURIComponent(JSON.stringify(facts)) + "FACTS";
</script>"""


@pytest.fixture(scope="module")
def hostile():
    data = hubmeta.generate.mixed(5)
    named = hubmeta.Data(
        ids=[*NAMES[:2], "+1", "@a", "-b"], names=NAMES, distance=data.distances(), flow=data.flow
    )
    return hubmeta.solve(named, "median", hubs=5, iterations=1)


def in_chromium(file):
    """What the rendered page is like, from a probe that is added to a copy of it."""
    return facts_of(Path(file).read_text(encoding="utf-8") + PROBE, window_width=1200)


def assert_renders(result):
    result.write_report("page.html")
    facts, names = in_chromium("page.html"), result.names()
    assert facts["pictures"] >= 4 and (facts["wide"], facts["fetched"], facts["scripts"]) == (
        False,
        0,
        2,
    )
    assert {names[hub] for hub in result.hubs} <= set(facts["labels"])
    hub = min(result.hubs, key=list(names).index)
    assert facts["zoom"] > 2 and facts["tip"].startswith(names[hub]) and "handles" in facts["tip"]
    if result.allocation:
        served = list(result.allocation.values()).count(hub) - 1
        assert facts["lit"] == served and f"Its {served} nodes" in facts["members"]


@pytest.mark.slow
def test_a_large_map_has_one_element_for_the_nodes_of_each_hub():
    data = hubmeta.generate.national(4_000, candidates=10, partners=2)
    problem = hubmeta.load(data, "median", hubs=3)
    result = hubmeta.evaluate(problem, problem.design(problem.candidates[:3]))
    result.write_report("page.html")
    facts = in_chromium("page.html")
    served = list(result.allocation.values()).count(result.hubs[0]) - 1
    assert (
        facts["zoom"] > 2 and facts["lit"] == 1 and f"serves {served:,} nodes" in facts["members"]
    )


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted((ROOT / "problems").glob("*.toml")), ids=lambda f: f.stem)
def test_each_model_s_routes_graph_and_page(file):
    hubmeta.solve(file, iterations=3).save("r.json")
    result = hubmeta.Result.load("r.json")
    graph = result.to_networkx()
    result.to_csv("out")
    routes = list(csv.DictReader(Path("out/routes.csv").read_text(encoding="utf-8").splitlines()))
    for row in routes[:: len(routes) // 20]:
        route = result.route(row["origin"], row["destination"])
        assert (route[0], route[-1]) == (row["origin"], row["destination"])
        assert set(route[1:-1]) <= set(result.hubs) and all(
            graph.has_edge(*leg) for leg in pairwise(route)
        )
    figures = counts(result)
    assert sum(figures[f"{kind} links"] for kind in ("hub", "spoke", "direct")) == len(graph.edges)
    assert_renders(result)


@pytest.mark.slow
def test_picking_a_point_of_a_front_shows_its_network():
    data = hubmeta.generate.air_cargo()
    front = hubmeta.front(data, "median", hubs=3, alpha=0.5, iterations=2, output="out")
    others = len(front.results) - 1
    assert others and in_chromium("out/front.html")["shown"] == [False] * others + [True]


@pytest.mark.slow
def test_a_thousand_nodes_in_a_browser():
    assert_renders(hubmeta.solve(hubmeta.generate.planar(1000), "median", hubs=25, iterations=1))


def test_routes_add_up_to_the_cost():
    problem = hubmeta.load(
        hubmeta.generate.mixed(9), "median", hubs=4, links=3, allocation="multiple"
    )
    result, total = hubmeta.solve(problem, iterations=2), 0
    for i, j in ((i, j) for i in range(9) for j in range(9)):
        legs = pairwise(int(node) - 1 for node in result.route(i + 1, j + 1))
        total += problem.flow[i, j] * sum(problem.distance[leg] for leg in legs)
    assert total == approx(result.objective)


def test_names_stay_text_on_a_terminal_in_csv_and_in_a_notebook(hostile):
    assert "\x1b" not in hostile.summary() and "[red]" in hostile.summary()
    assert "<script>" not in hostile._repr_html_() and "<svg" in hostile._repr_html_()
    hostile.to_csv("out")
    for file in Path("out").iterdir():
        rows = csv.reader(file.read_text(encoding="utf-8").splitlines())
        assert not [cell for row in rows for cell in row if cell.startswith(tuple("=+-@"))]


@pytest.mark.slow
def test_names_stay_text_in_a_browser(hostile):
    hostile.write_report("page.html")
    facts = in_chromium("page.html")
    assert facts["tip"].startswith(NAMES[0]) and facts["members"].startswith(NAMES[0])
    assert facts["scripts"] == 2 and {NAMES[1], NAMES[2], NAMES[4]} <= set(facts["labels"])


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_figures(run, hostile, suffix, start):
    hostile.save("r.json")
    assert run("report", "r.json", "--output", f"r.{suffix}").code == 0
    assert Path(f"r.{suffix}").read_bytes().startswith(start)


def test_a_result_with_only_the_fixed_keys_or_with_no_design(run):
    bare = {
        "problem": "median",
        "status": "feasible",
        "objective": 1,
        "hubs": ["a"],
        "allocation": {"b": "a"},
    }
    assert run("report", write("bare.json", json.dumps(bare))).code == 0
    none = {"problem": "covering", "status": "infeasible", "message": "too slow"}
    assert run("report", write("none.json", json.dumps(none))).code == 0
    assert "too slow" in Path("none.html").read_text()


def test_bad_input(run, hostile):
    hostile.save("r.json")
    assert run("report", "r.json", "--output", "r.doc").refused(".html")
    assert run("report", write("x.json", "[1")).refused("x.json", "JSON")
    damaged = json.loads(Path("r.json").read_text(encoding="utf-8")) | {"hubs": ["nowhere"]}
    assert run("report", write("y.json", json.dumps(damaged))).refused("y.json", "do not fit")
