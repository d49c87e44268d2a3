import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

import hubmeta
from hubmeta.models.median.constructions import interchanged_hubs
from hubmeta.models.median.search import exchange_kernels
from hubmeta.models.median.search.exchange_kernels import improve_links


def network(seed, p):
    """Whole, asymmetric lengths, so that there are ties and zeros; and a path with some chords."""
    rng = np.random.default_rng(seed)
    length = rng.integers(0, 6, (p, p)) * (1.0 - np.eye(p))
    price = np.triu(rng.uniform(0, 15, (p, p)), 1)
    links = np.triu(rng.random((p, p)) < seed % 3 / 8, 1) | np.eye(p, k=1, dtype=bool)
    return rng.random((p, p)), length, price + price.T, (links | links.T).astype(np.int64)


def cost(flows, length, price, links):
    between = shortest_path(csgraph_from_dense(np.where(links, length, np.inf), np.inf))
    return (flows * between).sum() + (price * links).sum() / 2


def flipped(links, *pairs):
    links = links.copy()
    for a, b in pairs:
        links[a, b] = links[b, a] = 1 - links[a, b]
    return links


def descend(tables, links, free):
    costs, count = [cost(*tables, links)], links.sum()
    while improve_links(*tables, links, free, 1e-9):
        costs.append(cost(*tables, links))
        assert costs[-1] < costs[-2] and (free or links.sum() == count)
    return costs


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_among_few_hubs_no_better_exchange_is_left(seed, free):
    *tables, links = network(seed, 7)
    least = descend(tables, links, free)[-1]
    pairs = list(itertools.combinations(range(7), 2))
    moves = [(a, b) for a in pairs for b in pairs if links[a] and not links[b]]
    moves += [(pair,) for pair in pairs if free]
    assert min(cost(*tables, flipped(links, *move)) for move in moves) > least - 1e-6


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_among_many_hubs_each_round_lowers_the_true_cost(seed, free):
    *tables, links = network(seed, 16)
    assert len(descend(tables, links, free)) > 1


@pytest.mark.parametrize("free", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_a_round_in_parts_is_the_same_as_a_whole_one(seed, free, monkeypatch):
    *tables, whole = network(seed, 16)
    in_parts = whole.copy()
    assert improve_links(*tables, whole, free, 1e-9)
    monkeypatch.setattr(exchange_kernels, "_WORK_A_CALL", 1)
    assert improve_links(*tables, in_parts, free, 1e-9)
    assert np.array_equal(whole, in_parts)


def test_a_round_ends_after_one_part_when_the_time_is_up(monkeypatch):
    *tables, links = network(1, 16)
    before = links.copy()
    monkeypatch.setattr(exchange_kernels, "_WORK_A_CALL", 1)
    monkeypatch.setattr(exchange_kernels, "seconds_left", lambda: 0.0)
    assert improve_links(*tables, links, True, 1e-9)
    assert np.count_nonzero(links != before) == 2  # the two cells of one link


def test_a_start_has_fewer_hubs_where_links_are_dear():
    data, counts = hubmeta.generate.regional(60), []
    for link_cost in (1, 300_000):
        problem = hubmeta.load(data, "fixed-cost", hub_cost=20_000, link_cost=link_cost)
        counts.append(len(interchanged_hubs(problem, np.random.default_rng(0)).hubs))
    assert counts[1] < counts[0] / 2
