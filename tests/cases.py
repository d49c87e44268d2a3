"""Small random cases of every model and variant, odd ones among them."""

from unittest import mock

import numpy as np

import hubmeta
from hubmeta.models.common import storage

SHAPES = ("plane", "table", "wild", "coincident", "sparse", "one-candidate", "globe")


def small_data(seed, nodes=5, shape=None):
    """`wild` tables are asymmetric and break the triangle inequality."""
    rng = np.random.default_rng(seed)
    shape = shape or SHAPES[seed % len(SHAPES)]
    xy = rng.uniform(0, 100, (nodes, 2)).round()
    flow = rng.integers(0, 10, (nodes, nodes)).astype(float)
    candidate = np.arange(nodes) < 4 if nodes < 8 else np.ones(nodes, bool)
    if shape == "coincident":
        xy[1] = xy[2] = xy[0]
    if shape == "sparse":
        flow *= rng.random(flow.shape) < 0.2 * (seed % 3)
    if shape == "one-candidate":
        candidate = np.arange(nodes) == 1
    distance = np.hypot(*(xy[:, None] - xy).T)
    if shape == "wild":
        distance = rng.uniform(1, 100, distance.shape) * (1 - np.eye(nodes))
    place = {"distance": distance} if shape in ("table", "wild") else {"xy": xy}
    if shape == "globe":
        place = {"latlon": xy / 111 + 40}
    link_cost = rng.uniform(0, 300, flow.shape)
    return hubmeta.Data(
        **place,
        flow=flow,
        candidate=candidate[rng.permutation(nodes)],
        priority=np.arange(nodes) % 2 == 0,
        hub_cost=rng.uniform(0, 600, nodes),
        link_cost=link_cost + link_cost.T,
        capacity=flow.sum() * rng.uniform(0.3, 0.9, nodes),
        arc_capacity=flow.sum() * rng.uniform(0.1, 0.5, flow.shape),
        air_time=distance * rng.uniform(0.1, 0.6, flow.shape),
        handling_time=rng.uniform(0, 20, nodes),
        loss_rate=rng.uniform(0, 0.1, nodes),
    )


def small_network(seed, nodes=5):
    """Few enough edges to try every subset, and mixed hop limits."""
    rng, data = np.random.default_rng(seed), small_data(seed, nodes)
    pairs = rng.permutation(np.argwhere(np.triu(np.ones((nodes, nodes)), 1)))[:7]
    costs = rng.integers(0, 60, (len(pairs), 3)) * (1, 5, 1)
    trips = np.argwhere((data.flow > 4) & ~np.eye(nodes, dtype=bool))
    hops = rng.choice([2, 3, 3, 4, np.inf, np.inf], len(trips))
    return hubmeta.Data(
        candidate=data.candidate,
        hub_cost=data.hub_cost / 2,
        handling_time=data.handling_time,
        loss_rate=data.loss_rate,
        edges=np.column_stack([pairs, costs]),
        demand=np.column_stack([trips, data.flow[tuple(trips.T)], hops]),
    )


AIR = {"air_cost_factor": 2, "alpha": 0.6, "air_alpha": 0.4, "time_alpha": 0.9}
PROMISES = {"max_time": 150, "tight_time": 95}
TRUCKS = {"vehicle_capacity": 7, "vehicle_cost": 8}
VARIANTS = {
    "median": ("median", {"hubs": 2, "alpha": 0.7, "collection": 2}),
    "median-dear-transfer": ("median", {"hubs": 3, "alpha": 1.5}),
    "median-tree": ("median", {"hubs": 3, "links": 2, "alpha": 0.8}),
    "median-capacitated": ("median", {"hubs": 2, "capacitated": True, "alpha": 0.5}),
    "median-link-capacity": ("median", {"hubs": 3, "link_capacitated": True, "alpha": 0.5}),
    "median-multiple": ("median", {"hubs": 2, "allocation": "multiple", "alpha": 0.6}),
    "median-multiple-tree": ("median", {"hubs": 3, "links": 2, "allocation": "multiple"}),
    "fixed-cost": ("fixed-cost", {"link_cost": 0, "alpha": 0.6}),
    "fixed-cost-links": ("fixed-cost", {"alpha": 0.3}),
    "fixed-cost-capacitated": ("fixed-cost", {"link_cost": 0, "capacitated": True}),
    "fixed-cost-multiple": ("fixed-cost", {"allocation": "multiple", "alpha": 0.3}),
    "center": ("center", {"hubs": 2, "alpha": 0.6}),
    "center-tree": ("center", {"hubs": 4, "links": 3, "alpha": 0.8}),
    "covering": ("covering", {"max_time": 90, "alpha": 0.5}),
    "three-stop": ("three-stop", {"max_time": 95, "alpha": 0.6}),
    "multimodal": ("multimodal", {"hubs": 3, "air_links": 1, **PROMISES, **AIR}),
    "multimodal-ground": ("multimodal", {"hubs": 2, "air_links": 0, "max_time": 170, **AIR}),
    "one-stop": ("one-stop", {"hubs": 2}),
    "line-haul": ("line-haul", {"vehicle_capacity": 12, "vehicle_cost": 5}),
    "line-haul-handling": ("line-haul", {**TRUCKS, "hub_cost": 0, "handling_cost": 20}),
    "line-haul-hops": ("line-haul", {**TRUCKS, "hub_capacity": 9, "max_hops": 2}),
    "network": ("network", {}),
    "network-discount": ("network", {"alpha": 0.4}),
    "network-few-hubs": ("network", {"hubs": 1}),
    "network-time": ("network", {"max_time": 85, "alpha": 0.8}),
    "network-loss": ("network", {"max_loss": 0.08}),
    "network-no-direct": ("network", {"no_direct": True}),
    "network-tree-star": ("network", {"tree_star": True}),
}  # fmt: skip
FURTHER_VARIANTS = [name for name, (model, _) in VARIANTS.items() if name != model]

FLEET = [
    ["name", "capacity", "cost_per_distance", "cost_per_trip"],
    ["semi", 20, 6, 90],
    ["van", 6, 3, 20],
]
KEPT_FLEET = [[*row, use] for row, use in zip(FLEET, ["use", "links", "any"], strict=True)]
KEPT_FLEET.append(["cart", 2, 1, 0, "spokes"])
SIZES = [["name", "capacity", "cost"], ["small", 15, 40], ["medium", 60, 200], ["large", 130, 500]]
RING = [(a, (a + step) % 5) for a in range(5) for step in (1, 2, 4)]
LANES = [["from", "to", "unit_cost"], *([a + 1, b + 1, 3 * a + b] for a, b in RING)]
CARRIER = {"vehicles": FLEET, "hub_sizes": SIZES, "max_time": 130, "on_time": 0.7}
BIG_TRUCKS = {"vehicle_capacity": 25, "vehicle_cost": 8, "hub_capacity": 99}
CARRIER_VARIANTS = {
    "median-carrier": ("median", {"hubs": 2, **CARRIER}),
    "fixed-cost-carrier": ("fixed-cost", {"link_cost": 0, **CARRIER, "vehicles": KEPT_FLEET}),
    "line-haul-fleet": ("line-haul", {"vehicles": FLEET, "hubs": 1, "hub_cost": 0}),
    "line-haul-kept": ("line-haul", {"vehicles": KEPT_FLEET, "max_hops": 2}),
    "line-haul-sizes": ("line-haul", {**BIG_TRUCKS, "hub_sizes": SIZES, "hub_cost": 0}),
    "line-haul-lanes": ("line-haul", {**BIG_TRUCKS, "lanes": LANES}),
    "line-haul-promise": ("line-haul", {**BIG_TRUCKS, "max_time": 100, "on_time": 0.9}),
}


def small_problem(variant, seed, nodes=5):
    """With as many of the variant's hubs and links as the candidates allow."""
    model, options = (VARIANTS | CARRIER_VARIANTS)[variant]
    data = small_network(seed, nodes) if model == "network" else small_data(seed, nodes)
    options, sites = dict(options), np.flatnonzero(data.candidate)
    if len(sites) == 1:
        options |= {
            key: int(key == "hubs") for key in options.keys() & {"hubs", "links", "air_links"}
        }
    elif seed % 5 == 4:
        options["force_open"] = [data.ids[sites[0]]]
    return hubmeta.load(data, model, **options)


SPARSE_VARIANTS = [
    name
    for name, (model, options) in VARIANTS.items()
    if model in ("median", "fixed-cost", "center", "covering", "three-stop")
    and options.keys().isdisjoint({"allocation", "link_capacitated"})
]


def stored_sparsely():
    """Within this context, even the smallest case that can have sparse storage gets it."""
    return mock.patch.multiple(storage, LEAST_SPARSE_NODES=0, LEAST_SAVING=0)
