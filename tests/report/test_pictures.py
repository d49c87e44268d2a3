"""Pictures fit for a slide, and pages that fit a screen."""

from html import escape
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from browser import facts_of
from matplotlib.transforms import Bbox
from pytest import approx

import hubmeta
from hubmeta.report import charts
from hubmeta.report.highlights import over_limit
from hubmeta.report.scene import Scene
from hubmeta.report.units import brief

AIR_CARGO = hubmeta.generate.air_cargo()
NEIGHBOURS = ["Hong Kong", "Guangzhou", "Tokyo", "Singapore"]
# A window cannot be as narrow as a phone, so each page is shown in frames of both widths.
PROBE = """<script>addEventListener("load", () => {
  const facts = [...document.querySelectorAll("iframe")].map(({contentDocument: page, width}) => {
    const all = (selector) => [...page.querySelectorAll(selector)];
    const isFolded = all("details").every((details) => !details.open);
    all("details").forEach((details) => { details.open = true; });
    const sticksOut = (part) => {
      const box = part.getBoundingClientRect();
      const room = (part.closest("section") ?? page.body).getBoundingClientRect();
      const overflows = part.scrollWidth > part.clientWidth + 1;
      return box.width > 0 && (box.right > room.right + 1 || overflows);
    };
    const covered = all(".design:not(.hidden)").flatMap((design) => {
      const names = [...design.querySelectorAll(".name")].filter((name) => !name.style.visibility);
      return [...design.querySelectorAll(".hub")].flatMap((hub) => {
        const {x, y} = hub.getPointAtLength(0).matrixTransform(hub.getScreenCTM());
        return names.map((name) => name.lastChild).filter((text) => {
          const box = text.getBoundingClientRect();
          return box.left < x && x < box.right && box.top < y && y < box.bottom;
        }).map((text) => text.textContent);
      });
    });
    return {
      width: Number(width), tables: all("table").length, isFolded, covered,
      clipped: all("table, td, th").filter(sticksOut).map((part) => part.textContent.slice(0, 60)),
      scrolls: page.documentElement.scrollWidth > page.documentElement.clientWidth,
      named: all(".design:not(.hidden) .name:not([style*=hidden]) .hub-name").length,
      hubs: all(".design:not(.hidden) .hub").length,
    };
  });
  document.body.textContent = "FACTS" + encodeURIComponent(JSON.stringify(facts)) + "FACTS";
});</script>"""


def at_both_widths(*files):
    frames = (
        f'<iframe width="{width}" height="900" srcdoc="{escape(Path(file).read_text("utf-8"))}">'
        "</iframe>"
        for file, width in product(files, (1280, 390))
    )
    return facts_of('<meta charset="utf-8">' + "".join(frames) + PROBE, window_width=1400)


@pytest.fixture(scope="module")
def problem():
    captions = {"title": "Air cargo", "currency": "US dollars", "flow_unit": "tonnes"}
    return hubmeta.load(AIR_CARGO, "median", hubs=4, alpha=0.6, distance_unit="km", **captions)


@pytest.fixture(scope="module")
def today(problem):
    return hubmeta.evaluate(problem, hubs=NEIGHBOURS)


@pytest.fixture(scope="module")
def best(problem):
    return hubmeta.solve(problem, iterations=3)


@pytest.mark.slow
def test_no_table_of_the_three_pages_is_clipped_and_no_name_covers_a_hub(problem, today, best):
    long_name = "the_network_as_it_was_in_the_third_quarter_of_last_year.json"
    today.save(long_name)
    best.save("best.json")
    best.write_report("best.html")
    hubmeta.compare(long_name, "best.json").write_report("change.html")
    hubmeta.front(problem, iterations=1, today=today, output="front")
    for page in at_both_widths("best.html", "change.html", "front/front.html"):
        assert page["tables"] and (page["clipped"], page["scrolls"]) == ([], False)
        assert page["covered"] == [] and page["isFolded"]
        assert page["named"] == page["hubs"] or page["width"] == 390


@pytest.mark.slow
def test_the_page_leads_with_what_a_planner_asks(best):
    best.write_report("best.html")
    page = Path("best.html").read_text(encoding="utf-8").partition("<h1>")[2]
    parts = (
        "Air cargo",
        'class="map"',
        ">Hubs<",
        ">Lanes<",
        ">Service<",
        "How it was",
        ">Operators<",
    )
    places = [page.index(part) for part in parts]
    assert places == sorted(places)


@pytest.mark.slow
def test_a_page_s_title_is_no_path():
    hubmeta.write(AIR_CARGO, Path("cargo.npz").resolve())
    hubmeta.solve(Path("cargo.npz").resolve(), "median", hubs=2, iterations=1).write_report(
        "r.html"
    )
    assert "<h1>Hub network for cargo</h1>" in Path("r.html").read_text(encoding="utf-8")


def hub_boxes(axes):
    (hubs,) = [each for each in axes.collections if each.get_label() == "hub"]
    radii = np.sqrt(hubs.get_sizes()) / 2 * axes.figure.dpi / 72
    middles = axes.transData.transform(hubs.get_offsets())
    return [
        Bbox([middle - radius, middle + radius])
        for middle, radius in zip(middles, radii, strict=True)
    ]


def test_in_a_figure_each_hub_is_named_and_in_view_and_sized_by_what_it_handles(today):
    figure = today.plot()
    figure.draw_without_rendering()
    (axes,) = figure.axes
    names = {t.get_text(): t.get_window_extent() for t in axes.texts if t.get_text()}
    assert names.keys() >= set(NEIGHBOURS)
    assert not [name for name, box in names.items() if box.count_overlaps(hub_boxes(axes))]
    assert not [pair for pair in combinations(names.values(), 2) if pair[0].overlaps(pair[1])]
    radii = Scene(today).hub_radii(today)
    assert (
        np.argsort(list(radii.values())).tolist()
        == np.argsort(today.flows["hub_throughput"]).tolist()
    )
    legend = [text.get_text() for text in axes.get_legend().get_texts()]
    assert sum("tonnes both ways" in text for text in legend) == 2
    assert sum(text.startswith("hub handles") for text in legend) == 2


@pytest.mark.parametrize(
    ("model", "options", "marked"),
    [
        ("median", {"hub_capacity": 150}, (["1"], 0)),
        ("median", {"link_capacity": 1}, ([], 1)),
        ("covering", {"max_time": 35, "hub_cost": 1}, ([], 1)),
        ("median", {"max_time": 41}, (["2", "4"], 0)),
    ],
)
def test_what_is_over_a_limit_is_marked(model, options, marked):
    data = hubmeta.Data(xy=[(0, 0), (-10, 0), (30, 0), (40, 0), (0, 1)], flow=np.full((5, 5), 11))
    options = options | ({"hubs": 2} if model == "median" else {})
    allocation = {"2": "1", "5": "1", "4": "3"}
    result = hubmeta.evaluate(hubmeta.load(data, model, **options), allocation=allocation)
    (mark,) = over_limit(result)
    nodes, edge_count = marked
    assert set(mark.nodes) >= set(nodes) and len(mark.edges) == edge_count
    assert "over a limit" in [t.get_text() for t in result.plot().axes[0].get_legend().get_texts()]
    assert 'class="mark"' in result._repr_html_()


@pytest.mark.slow
def test_the_frame_is_the_network_s_and_can_be_cropped(run, today):
    far = hubmeta.Data(xy=[(0, 0), (4, 1), (9, 3), (900, 900)], demand=[(0, 1, 5), (1, 2, 5)])
    assert (
        Scene(hubmeta.solve(far, "network", link_cost=1, hub_cost=1, iterations=1)).size.max() < 20
    )

    def inside(crop):
        scene = Scene(today, crop=crop)
        is_inside = {n: ((scene.low < at) & (at < scene.high)).all() for n, at in scene.at.items()}
        return {scene.names[node] for node in scene.at if is_inside[node]}

    assert len(inside(None)) == 24 and set(NEIGHBOURS) <= inside("hubs") < inside(None)
    assert inside((112, 21, 116, 25)) >= {"Hong Kong", "Guangzhou"} and "Tokyo" not in inside(
        "112,21,116,25"
    )
    today.save("r.json")
    assert run("report", "r.json", "--output", "r.png", "--crop", "100,0,125,30").code == 0
    for crop in ("1,2,3", "0,50,10,40", "all"):
        assert run("report", "r.json", "--crop", crop).refused("--crop", crop)


def test_letters_that_the_font_lacks_are_warned_of(run):
    data = hubmeta.Data(ids=["東京", "b"], xy=[(0, 0), (1, 1)], flow=np.ones((2, 2)))
    hubmeta.solve(data, "median", hubs=2, iterations=1).save("r.json")
    ran = run("report", "r.json", "--output", "r.png")
    assert ran.code == 0 and ran.err.count("warning") == 1 and "the font lacks 東 京" in ran.err
    assert not run("report", "r.json").err


@pytest.mark.slow
def test_a_comparison_says_the_saving_marks_the_changes_and_saves_as_a_picture(run, today, best):
    today.save("today.json")
    best.save("best.json")
    ran = run("compare", "today.json", "best.json", "--output", "change.svg")
    saving = f"best saves {brief(today.objective - best.objective)} US dollars"
    assert ran.out.startswith(saving)
    run("compare", "today.json", "best.json", "--output", "change.html")
    for file in ("change.svg", "change.html"):
        text = Path(file).read_text(encoding="utf-8")
        assert all(words in text for words in (saving, "hub opened", "hub closed", "new link"))
    assert "more than best" in run("compare", "best.json", "today.json").out
    assert run("compare", "today.json", "best.json", "--output", "x.doc").refused(".png")


@pytest.mark.slow
def test_a_front_marks_today_s_network_whatever_its_number_of_hubs(today):
    case = {"hubs": 3, "alpha": 0.6, "iterations": 1, "today": today, "output": "out"}
    front = hubmeta.front(AIR_CARGO, "median", **case)
    assert front.today == approx((today.objective, today.service["longest_trip"]))
    assert 'class="today"' in Path("out/front.html").read_text(encoding="utf-8")
    assert "today's network" in str(front) and Path("out/front.png").exists()


def test_charts_have_titles_units_and_labels_that_differ():
    names = [f"Distribution centre of the northern region, {number}" for number in range(4)]
    mixed = hubmeta.generate.mixed(4)
    data = hubmeta.Data(names=names, xy=mixed.xy, flow=mixed.flow * 1e9)
    result = hubmeta.solve(data, "median", hubs=4, iterations=1, flow_unit="kg")
    for chart in (charts.link_loads, charts.hub_throughput):
        figure = chart(result)
        figure.draw_without_rendering()
        (axes,) = figure.axes
        labels = [label.get_text() for label in axes.get_yticklabels()]
        assert figure.get_suptitle() and axes.get_xlabel() == "flow (kg)"
        assert len(set(labels)) == len(labels) and axes.get_xticklabels()[1].get_text().endswith(
            " bn"
        )


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (50_462_682_441.58, "50.5 bn"),
        (1e10, "10 bn"),
        (999_999_999, "1 bn"),
        (-2_345_678, "-2.35 mn"),
        (123_456.7, "123,457"),
        (0.012345, "0.0123"),
    ],
)
def test_brief_numbers(value, text):
    assert brief(value) == text


def test_a_broken_limit_and_a_check_show_no_power_of_ten(run):
    hubmeta.write(hubmeta.Data(xy=[(0, 0), (900, 0)], flow=np.full((2, 2), 1.25e7)), "data")
    case = "data", "--problem", "median", "--hubs", 1
    assert "takes 50 mn, over its 20 mn" in run("evaluate", *case, "--hub-capacity", 2e7).out
    run("evaluate", *case, "--currency", "EUR", "--output", "r.json")
    assert "valid, cost 45 bn EUR" in run("check", "r.json").out
