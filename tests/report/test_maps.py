import json
from pathlib import Path

import numpy as np
import pytest
from matplotlib.path import Path as Polygon

import hubmeta
from hubmeta.report.edges import edges
from hubmeta.report.scene import Scene

PACIFIC = {
    "Tokyo": (36, 140),
    "Seattle": (47, -122),
    "Anchorage": (61, -149),
    "Honolulu": (21, -158),
}
WORLD = PACIFIC | {"London": (51, 0), "Dubai": (25, 55), "Lima": (-12, -76), "Sydney": (-34, 151)}


def everywhere(places):
    flow = np.ones((len(places),) * 2)
    data = hubmeta.Data(ids=list(places), latlon=list(places.values()), flow=flow)
    return hubmeta.evaluate(hubmeta.load(data, "median", hubs=len(places)), hubs=list(places))


@pytest.mark.parametrize("places", [PACIFIC, WORLD])
def test_routes_take_the_short_way_with_no_jump(places):
    scene = Scene(result := everywhere(places))
    assert scene.projection.is_world == (places is WORLD)
    for edge in edges(result):
        lines = scene.lines(edge)
        ends = np.concatenate([line[[0, -1]] for line in lines])
        assert all(np.isclose(ends, scene.at[node]).all(1).any() for node in edge[:2])
        assert all(
            abs(np.diff(line[:, 0])).max() < 90 and np.ptp(line[:, 0]) <= 180 for line in lines
        )


def test_land_is_where_it_should_be():
    scene = Scene(everywhere(PACIFIC))
    inland, at_sea = scene.projection(np.array([[-150.0, 65.0], [180.0, 35.0]]))
    coasts = [Polygon(outline.points) for outline in scene.land if not outline.is_lake]
    assert [sum(c.contains_point(p) for c in coasts) for p in (inland, at_sea)] == [1, 0]


def test_geojson_has_longitude_first_and_is_cut_at_the_date_line(run):
    everywhere(PACIFIC).save("r.json")
    assert run("report", "r.json", "--output", "r.geojson").code == 0
    features = json.loads(Path("r.geojson").read_text(encoding="utf-8"))["features"]
    assert len(features) == 4 + 6 and features[0]["geometry"]["coordinates"] == [140, 36]
    crossing = features[4]["geometry"]
    there = pytest.approx(36 + 11 * 40 / 98)
    assert crossing["coordinates"] == [[[140, 36], [180, there]], [[-180, there], [-122, 47]]]
    assert (
        crossing["type"] == "MultiLineString" and features[-1]["geometry"]["type"] == "LineString"
    )


def test_geojson_needs_geographic_data(run, planar):
    hubmeta.solve(planar, "median", iterations=1).save("r.json")
    assert run("report", "r.json", "--output", "r.geojson").refused("r.geojson", "lat and lon")


def test_tables_as_data_frames(planar):
    result = hubmeta.solve(planar, "median", hubs=3, iterations=1)
    assert result.to_pandas("hubs")["id"].tolist() == result.hubs
    assert result.to_pandas("allocation").set_index("node")["hub"].to_dict() == result.allocation
    assert [len(result.to_pandas(name)) for name in ("links", "routes")] == [27 + 3, 30 * 30]
