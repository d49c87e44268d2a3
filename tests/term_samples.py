"""Terms of every kind, and their cost on a design by a formula that shares no code with hubmeta."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
from cases import small_data

import hubmeta

ANY = hubmeta.Float(-1e9, 1e9, default=1.0)


@hubmeta.cost("hub", convex=True, beta=ANY)
def congestion(load, beta):
    return beta * load**2


@hubmeta.cost("hub", convex=True, replaces=True, busy=ANY)
def overtime(hub, load, throughput, hub_cost, busy):
    return hub_cost / 2 + hub + 9 * max(0.0, throughput - busy) + 0.1 * (load - throughput) ** 2


@hubmeta.cost("hub", floor=lambda throughput, crew: 40 * throughput / crew, crew=ANY)
def shifts(throughput, crew):
    return 40 * math.ceil(throughput / crew)


@hubmeta.cost("hub", convex=True, rebate=ANY)
def subsidy(load, rebate):
    return 0.05 * load**2 - rebate * load


@hubmeta.cost("link", replaces=True, floor=lambda flow, distance: flow * distance / 2, size=ANY)
def trucks(flow, distance, size):
    return math.ceil(flow / size) * size * distance / 2


@hubmeta.cost("link", replaces=True, floor=0, power=ANY)
def bulk(flow, distance, power):
    return 2 * flow**power * distance


@hubmeta.cost("link", convex=True, toll=ANY)
def jams(origin, destination, flow, toll):
    return toll * (origin - destination + 1) + 0.3 * (flow - 4) ** 2


@hubmeta.cost("spoke", replaces=True, van=ANY)
def vans(outflow, inflow, distance, return_distance, van):
    return van * (math.ceil(outflow / van) * distance + math.ceil(inflow / van) * return_distance)


@hubmeta.cost("spoke", bonus=ANY)
def loyalty(node, hub, capacity, bonus):
    return -bonus * ((node + hub) % 3) + capacity


@hubmeta.cost("trip", replaces=True, floor=0, promise=ANY)
def late(flow, time, promise):
    return flow if time > promise else 0.0


@hubmeta.cost("trip", convex=True, worth=ANY)
def waiting(origin, destination, flow, distance, time, worth):
    return worth * flow * (time**2 / 100 + distance) + origin - 2 * destination


@hubmeta.limit("hub", most=ANY)
def dock(throughput, most):
    return throughput - most


@hubmeta.limit("link", widest=ANY)
def lane(flow, widest):
    return flow - widest


@hubmeta.limit("spoke", reach=ANY)
def radius(distance, reach):
    return distance > reach


@hubmeta.limit("trip", longest=ANY)
def detour(distance, longest):
    return distance - longest


RANGES = {
    congestion: {"beta": (0, 2)},
    overtime: {"busy": (20, 90)},
    shifts: {"crew": (5, 40)},
    subsidy: {"rebate": (0, 200)},
    trucks: {"size": (2, 20)},
    bulk: {"power": (0.3, 1)},
    jams: {"toll": (0, 50)},
    vans: {"van": (3, 30)},
    loyalty: {"bonus": (0, 3000)},
    late: {"promise": (40, 150)},
    waiting: {"worth": (0, 2)},
    dock: {"most": (70, 110)},
    lane: {"widest": (15, 40)},
    radius: {"reach": (30, 80)},
    detour: {"longest": (100, 200)},
}
TERMS = list(RANGES)


def drawn(terms, rng):
    """The options for these terms, with random values."""
    spans = (item for term in terms for item in RANGES[term].items())
    return {"costs": terms} | {name: round(rng.uniform(*span), 1) for name, span in spans}


FORMS = [
    ("median", {"hubs": 2, "alpha": 0.7, "collection": 2}),
    ("median", {"hubs": 3, "alpha": 0.4}),
    ("median", {"hubs": 3, "links": 2, "alpha": 0.8}),
    ("median", {"hubs": 2, "capacitated": True}),
    ("fixed-cost", {"link_cost": 0, "alpha": 0.6}),
    ("fixed-cost", {"alpha": 0.0}),
]


def random_problem(seed, nodes=5):
    """Each term in turn, with up to two others."""
    rng = np.random.default_rng(seed)
    shape = ("plane", "wild", "table", "sparse", "globe")[seed % 5]
    data = small_data(seed, nodes, shape)
    data = replace(data, flow=data.flow * rng.integers(5, 15, data.flow.shape) / 10)
    if seed % 2:
        data = replace(data, time=data.distances() * rng.uniform(0.5, 1.5, data.flow.shape))
    others = [TERMS[at] for at in rng.integers(len(TERMS), size=seed % 3)]
    terms = list(dict.fromkeys([TERMS[seed % len(TERMS)], *others]))
    model, options = FORMS[rng.integers(len(FORMS))]
    return hubmeta.load(data, model, **options, **drawn(terms, rng))


def plain_cost(problem, plan):
    """Of a `median` or `fixed-cost` plan with single allocation; infinite if it breaks a limit."""
    flow, d, z = problem.flow, problem.distance, plan.allocation.tolist()
    hubs, nodes = plan.hubs.tolist(), range(problem.size)
    time = d if problem.data.time is None else problem.data.time
    handling = problem.data.handling_time
    handling = np.zeros(problem.size) if handling is None else handling
    links = [*map(tuple, plan.links.tolist()), *map(tuple, plan.links[:, ::-1].tolist())]
    paths = {(k, k): [k] for k in hubs} | {link: list(link) for link in links}

    def length(path, table=d):
        return sum(table[leg] for leg in pairwise(path))

    def exact(values):
        return float(sum(Fraction(repr(float(value))) for value in values))

    for via, k, m in product(hubs, repeat=3) if not problem.complete else ():
        if (k, via) in paths and (via, m) in paths:
            path = paths[k, via] + paths[via, m][1:]
            if (k, m) not in paths or length(path) < length(paths[k, m]):
                paths[k, m] = path
    routes = {(i, j): paths[z[i], z[j]] for i, j in product(nodes, nodes) if flow[i, j]}

    def trip(i, j, table):
        return table[i, z[i]] + length(routes[i, j], table) + table[z[j], j]

    items = {
        "hub": [
            {
                "hub": k,
                "load": exact(flow[i, j] for i, j in routes if z[i] == k),
                "throughput": exact(flow[pair] for pair in routes if k in routes[pair]),
                "hub_cost": problem.data.hub_cost[k],
            }
            for k in hubs
        ],
        "link": [
            {
                "origin": k,
                "destination": m,
                "flow": exact(flow[pair] for pair in routes if (k, m) in pairwise(routes[pair])),
                "distance": d[k, m],
            }
            for k, m in links
        ],
        "spoke": [
            {
                "node": i,
                "hub": z[i],
                "outflow": exact(flow[i]),
                "inflow": exact(flow[:, i]),
                "distance": d[i, z[i]],
                "return_distance": d[z[i], i],
                "capacity": problem.data.capacity[i],
            }
            for i in nodes
        ],
        "trip": [
            {
                "origin": i,
                "destination": j,
                "flow": flow[i, j],
                "distance": trip(i, j, d),
                "time": trip(i, j, time) + sum(handling[hub] for hub in routes[i, j]),
            }
            for i, j in routes
        ],
    }
    legs = (problem.collection * d[i, z[i]] + problem.distribution * d[z[j], j] for i, j in routes)
    own = {
        "hub": problem.hub_cost[hubs].sum(),
        "spoke": np.dot([flow[pair] for pair in routes], list(legs)),
        "link": problem.alpha * sum(flow[pair] * length(routes[pair]) for pair in routes),
    }
    total = 0 if problem.complete else sum(problem.link_cost[link] for link in links) / 2
    for term in problem.given["costs"]:
        values = [
            term(**{name: (item | problem.given)[name] for name in term.asked})
            for item in items[term.kind]
        ]
        if term.is_limit and max(values, default=0) > 0:
            return math.inf
        total += 0 if term.is_limit else sum(values)
        for part in {"trip": ["spoke", "link"]}.get(term.kind, [term.kind]) * term.replaces:
            own[part] = 0
    return total + sum(own.values())
