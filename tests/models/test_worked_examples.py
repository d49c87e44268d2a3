"""Each model's formula on a case small enough to cost by hand."""

import pytest
from pytest import approx

import hubmeta

# Four nodes on a line, at 0, 10, 30 and 70. One unit goes from the first to the last.
LINE = {"xy": [[0, 0], [10, 0], [30, 0], [70, 0]], "flow": [[0, 0, 0, 1], *[[0] * 4] * 3]}


def solve(problem, tables=None, **options):
    return hubmeta.solve(hubmeta.Data(**LINE, **tables or {}), problem, iterations=20, **options)


def test_median():
    factors = {"collection": 3, "alpha": 0.5, "distribution": 2}
    result = solve("median", hubs=2, force_open=[2, 3], **factors)
    assert result.costs == {"collection": 30, "transfer": 10, "distribution": 80}
    assert result.route(1, 4) == ["1", "2", "3", "4"]


def test_center_counts_the_trip_within_one_hub():
    assert solve("center", hubs=1).objective == 2 * 40


def test_covering_says_what_can_be_promised():
    result = solve("covering", max_time=30, alpha=0.5, hub_cost=1)
    assert result.status == "infeasible" and result.message.endswith("can be promised is 35")


def test_three_stop_needs_more_links_than_covering():
    """Only a chain of links is cheap, and a route along it passes all four hubs."""
    chain = {"link_cost": [[1 if abs(a - b) == 1 else 100 for a in range(4)] for b in range(4)]}
    options = {"max_time": 35, "alpha": 0.5, "hub_cost": 0}
    costs = [solve(model, chain, **options).objective for model in ("covering", "three-stop")]
    assert costs == [3, 102]


def test_multimodal_flies_only_to_keep_a_promise():
    air = {"air_time": [[5 * (a != b) for a in range(4)] for b in range(4)]}
    hubs = {"hubs": 4, "air_links": 1, "air_cost_factor": 3, "air_alpha": 1, "alpha": 1}
    assert solve("multimodal", air, **hubs).objective == 70
    assert solve("multimodal", air, **hubs, max_time=60).objective == 10 + 3 * 20 + 40


def test_one_stop_splits_a_trip_over_hubs():
    data = hubmeta.Data(
        xy=[[0, 0], [4, 0], [4, 3], [8, 0]], flow=LINE["flow"], capacity=[0, 0.25, 1, 0]
    )
    result = hubmeta.solve(data, "one-stop", hubs=2, iterations=5)
    assert result.objective == approx(0.25 * 8 + 0.75 * 10)
    assert {route["hub"]: route["flow"] for route in result.routes} == approx(
        {"2": 0.25, "3": 0.75}
    )


@pytest.mark.parametrize(
    ("options", "cost"),
    [({}, 3 + 2 * 5), ({"max_hops": 2}, 9 + 5), ({"hubs": 1}, 9 + 5), ({"max_hops": 1}, 50)],
)
def test_network(options, cost):
    edges = [[0, 1, 1, 0], [1, 2, 1, 0], [2, 3, 1, 0], [1, 3, 8, 0], [0, 3, 50, 0]]
    assert solve("network", {"edges": edges}, hub_cost=5, **options).objective == cost
