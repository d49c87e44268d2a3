"""How late a solve ends: every model, from 10 to 400 nodes, on tight and on loose limits.

The limits are the models' own, such as capacities and trip times, and the run's time limit. The
clock is around the whole call of `solve`, so it has the result's audit too.
"""

import sys
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

import hubmeta
from hubmeta.support.clock import now

NODES = 10, 58, 200, 400
TIME_LIMITS = 0.1, 0.5
MOST_LATE = 0.5
MOST_NODES_CHECKED = 200  # beyond that, listing a route for each pair can take as long


@hubmeta.cost("hub", convex=True)
def crowding(throughput: float) -> float:
    return 1e-2 * throughput**2


def random_data(nodes: int, planar: bool) -> hubmeta.Data:
    """Points in a square, or else a table of distances with no triangle inequality."""
    rng = np.random.default_rng(nodes)
    distance = rng.integers(1, 100, (nodes, nodes)) * (1 - np.eye(nodes))
    if planar:
        distance = hubmeta.Data(xy=rng.uniform(0, 70, (nodes, 2))).distances()
    link_cost = rng.uniform(1, 10, (nodes, nodes))
    return hubmeta.Data(
        distance=distance,
        air_time=0.3 * distance,
        flow=rng.uniform(0, 200 / nodes**2, (nodes, nodes)),  # about 100 in all
        hub_cost=rng.uniform(50, 100, nodes),
        link_cost=link_cost + link_cost.T,
        priority=np.arange(nodes) % 4 == 0,
    )


def models(nodes: int, tight: bool) -> Iterator[tuple[str, str, dict[str, Any]]]:
    """The title, the model and the options of each case."""
    hubs = max(3, nodes // 10)
    trip = (35 if nodes > 25 else 70) if tight else 90
    share = (115 if tight else 300) / hubs
    yield "median", "median", {"hubs": hubs}
    yield "median, links", "median", {"hubs": hubs, "links": hubs - tight}
    yield "median, multiple", "median", {"hubs": hubs, "allocation": "multiple"}
    yield "median, hub capacities", "median", {"hubs": hubs, "hub_capacity": share}
    yield "median, link capacities", "median", {"hubs": hubs, "link_capacity": 2 * share / hubs}
    yield "fixed-cost", "fixed-cost", {"hub_capacity": share}
    yield "fixed-cost, multiple", "fixed-cost", {"allocation": "multiple"}
    yield "center", "center", {"hubs": hubs, "links": hubs - tight}
    yield "covering", "covering", {"max_time": trip}
    yield "three-stop", "three-stop", {"max_time": trip}
    promises = {"max_time": 40 + trip, "tight_time": 20 + trip}
    yield "multimodal", "multimodal", {"hubs": hubs, "air_links": 2, **promises}
    yield "one-stop", "one-stop", {"hubs": hubs, "hub_capacity": share}
    yield "network", "network", {"max_hops": 2 if tight else 4}
    yield "network, time limit", "network", {"max_time": 40 + trip}
    yield "network, tree-star", "network", {"tree_star": True}
    trucks = {"vehicle_capacity": (300 if tight else 3000) / nodes**2, "vehicle_cost": 1}
    yield "line-haul", "line-haul", {**trucks, "hub_capacity": share}
    yield "line-haul, free hubs", "line-haul", {**trucks, "hub_cost": 0}
    yield "line-haul, a term", "line-haul", {**trucks, "costs": [crowding]}
    yield "median, a term", "median", {"hubs": hubs, "costs": [crowding]}
    yield "covering, a term", "covering", {"max_time": trip, "costs": [crowding]}
    yield "one-stop, a term", "one-stop", {"hubs": hubs, "costs": [crowding]}
    yield "network, a term", "network", {"max_hops": 3, "costs": [crowding]}


def main(wanted: list[str]) -> None:
    latest: dict[tuple[bool, str], tuple[float, str]] = {}
    for nodes, planar, tight in product(NODES, (True, False), (True, False)):
        data = random_data(nodes, planar)
        for title, model, options in models(nodes, tight):
            if wanted and model not in wanted:
                continue
            discount = {} if model in ("one-stop", "line-haul") else {"alpha": 0.8}
            problem = hubmeta.load(data, model, **options, **discount)
            if nodes == NODES[0]:  # a first solve loads kernels and libraries
                hubmeta.solve(problem, iterations=3)
            for limit in TIME_LIMITS:
                start = now()  # a clock that leaves out compilation
                hubmeta.solve(problem, time_limit=limit)
                late = now() - start - limit
                case = f"{nodes} nodes, {planar=}, {tight=}, {limit} s"
                key = nodes > MOST_NODES_CHECKED, title
                latest[key] = max(latest.get(key, (-np.inf, "")), (late, case))
                if late > MOST_LATE:
                    print(f"{title}: {late:.2f} s late on {case}", flush=True)
    for (_, title), (late, case) in latest.items():
        print(f"{title}: at most {late:.2f} s late ({case})")
    sys.exit(any(late > MOST_LATE for (is_large, _), (late, _) in latest.items() if not is_large))


if __name__ == "__main__":
    main(sys.argv[1:])
