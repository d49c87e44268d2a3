"""Random cases: the recipe of the network papers, and planar cases like the AP set."""

import inspect
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.generate.carrier import line_haul
from hubmeta.data.generate.demo import air_cargo
from hubmeta.data.generate.national import national
from hubmeta.data.generate.regional import regional
from hubmeta.data.geometry import euclidean
from hubmeta.data.limits import MAX_MATRIX_NODES
from hubmeta.data.reading.layouts import AP_DISTANCE_SCALE
from hubmeta.support.arrays import frozen
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.parameters import Float, Int, checked


def network(
    users: int = 20,
    candidates: int = 6,
    edges: int | None = None,
    *,
    link_factor: float = 50.0,
    hub_cost: tuple[float, float] = (1000.0, 5000.0),
    flow: tuple[float, float] = (1.0, 5.0),
    max_hops: int | Sequence[int] = 3,
    seed: int = 0,
) -> Data:
    """The recipe of Yoon and Current: random points on a 100 x 100 grid, with random edges.

    Every pair of users is a demand. An edge's unit cost is its length, and its link cost is
    `link_factor` (f) times that. The papers' spanning tree is here a star on one candidate, so
    that any hop limit from 2 can be met; `max_hops` 0 sets none, and the demands take turns
    with a list of limits. Of the further edges, about a tenth join two users.
    """
    checked("users", Int(2, 2000), users)
    checked("candidates", Int(1, 500), candidates)
    checked("link_factor", Float(0), link_factor)
    for name, span in {"hub_cost": hub_cost, "flow": flow}.items():
        if not isinstance(span, tuple | list) or len(span) != 2:
            raise InputError(f"{name} must be two numbers, lowest and highest, not {span!r}")
        checked(f"the top of {name}", Float(checked(name, Float(0), span[0])), span[1])
    limits = list(max_hops) if isinstance(max_hops, list | tuple) and max_hops else [max_hops]
    limits = [np.inf if limit == 0 else checked("max_hops", Int(2), limit) for limit in limits]
    rng = np.random.default_rng(checked("seed", Int(0), seed))
    n = users + candidates
    a, b = np.triu_indices(n, 1)
    direct = a >= candidates
    count = min(len(a), max(n - 1, n * candidates)) if edges is None else edges
    checked("edges", Int(n - 1, len(a)), count)
    centre = rng.integers(candidates)
    rank = np.where((a == centre) | (b == centre), -1.0, rng.random(len(a)))
    spare = rng.permutation(np.flatnonzero(direct))
    rank[spare] += 1
    rank[spare[: min(count // 10, count - n + 1)]] = -0.5
    chosen = np.sort(np.argsort(rank, kind="stable")[:count])

    xy = rng.uniform(0, 100, (n, 2)).round(1)
    length = np.hypot(*(xy[a[chosen]] - xy[b[chosen]]).T).round(2)
    pairs = int(direct.sum())
    volume = rng.uniform(*flow, pairs).round(2)
    hops = np.resize(limits, pairs)
    candidate = np.arange(n) < candidates
    return Data(
        xy=xy,
        candidate=candidate,
        hub_cost=rng.uniform(*hub_cost, n).round() * candidate,
        demand=np.column_stack([a[direct], b[direct], volume, hops]),
        edges=np.column_stack([a[chosen], b[chosen], length, (link_factor * length).round(2)]),
        source=f"network case {seed}",
    )


def planar(nodes: int = 50, *, seed: int = 0) -> Data:
    """Towns of uneven size in a 60 km square, with AP's factors, hub costs and capacities."""
    checked("nodes", Int(2, MAX_MATRIX_NODES), nodes)
    rng = np.random.default_rng(checked("seed", Int(0), seed))
    towns = rng.uniform(5_000, 55_000, (max(2, round(nodes**0.5 / 2)), 2))
    in_town = towns[rng.integers(len(towns), size=nodes)] + rng.normal(0, 4_000, (nodes, 2))
    anywhere = rng.uniform(0, 60_000, (nodes, 2))
    xy = np.where(rng.random((nodes, 1)) < 0.6, in_town, anywhere).round(1)
    size = rng.lognormal(0, 0.8, nodes)
    flow = rng.uniform(0.5, 1.5, (nodes, nodes))
    flow *= size
    flow *= size[:, None] * 4 * nodes**2 / flow.dot(size).sum()
    flow.round(3, out=flow)
    total = flow.sum()
    return Data(
        xy=xy,
        flow=frozen(flow),
        hub_cost=(total * rng.uniform(3, 6, nodes)).round(),
        capacity=np.ceil(flow.sum(1) + total * rng.uniform(0.2, 0.7, nodes)),
        defaults={
            "hubs": min(nodes, max(2, round(nodes**0.5 / 1.5))),
            "collection": 3.0,
            "alpha": 0.75,
            "distribution": 2.0,
            "distance_scale": AP_DISTANCE_SCALE,
        },
        source=f"planar case {seed}",
    )


def mixed(nodes: int = 12, *, seed: int = 0) -> Data:
    """Points on a 100 x 100 grid with every table filled in, so that any model runs on them."""
    checked("nodes", Int(2, 2000), nodes)
    rng = np.random.default_rng(checked("seed", Int(0), seed))
    xy = rng.uniform(0, 100, (nodes, 2)).round(1)
    flow = rng.integers(0, 10, (nodes, nodes))
    distance = euclidean(xy)
    total = flow.sum()
    return Data(
        xy=xy,
        flow=flow,
        priority=np.arange(nodes) % 3 == 0,
        hub_cost=(total * rng.uniform(2, 6, nodes)).round(),
        capacity=np.ceil(flow.sum(1) + total * rng.uniform(0.35, 0.7, nodes)),
        link_cost=(distance * nodes / 2).round(),
        arc_capacity=np.ceil(np.maximum.outer(flow.sum(1), flow.sum(0)) * 0.7) + 10,
        air_time=(distance / 4 + 10 * (distance > 0)).round(1),
        source=f"mixed case {seed}",
    )


def from_recipe(recipe: Mapping[str, object]) -> Data:
    """From a table such as {generate = "planar", nodes = 100, seed = 1}."""
    generators: dict[str, Callable[..., Data]] = {
        "network": network,
        "planar": planar,
        "mixed": mixed,
        "regional": regional,
        "national": national,
        "air-cargo": air_cargo,
        "line-haul": line_haul,
    }
    arguments = {key.replace("-", "_"): value for key, value in recipe.items()}
    name = arguments.pop("generate", None)
    if not isinstance(name, str) or name not in generators:
        raise InputError(f"data: {unknown('generator', name, generators)}")
    takes = inspect.signature(generators[name]).parameters
    for key in arguments.keys() - takes:
        raise InputError(f"data: {unknown('key', key, takes)}")
    return generators[name](**arguments)
