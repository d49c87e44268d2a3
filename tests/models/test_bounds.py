import numpy as np
import pytest
from cases import small_data, small_problem
from mips import solve_mip
from pytest import approx

import hubmeta
from hubmeta.core.bound import Plateau, bound_for
from hubmeta.core.formulation import formulation_for
from hubmeta.core.incumbent import Incumbent
from hubmeta.models.common.facility import HubRules
from hubmeta.models.common.landmarks import landmarks
from hubmeta.models.median.bounds.allocations import Allocations
from hubmeta.models.network import ascent_kernels as ascent
from hubmeta.models.network.bound import DualAscent


def finish(steps):
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value


def network(seed, **options):
    data = hubmeta.generate.network(10, 6, link_factor=30, max_hops=[2, 3, 3, 0], seed=seed)
    return hubmeta.load(data, "network", **options)


@pytest.mark.parametrize("seed", range(4))
def test_the_ascent_is_dual_feasible(seed):
    """Constraints (9) to (12), with the graph built here from the data."""
    problem = network(seed)
    bound = DualAscent(problem, Incumbent())
    finish(bound.ascend())
    t, dual, sites = problem.tables, bound.dual, bound.sites
    m, paid = len(sites.nodes), np.zeros(t.link_cost.shape)
    assert (dual.price >= 0).all() and (dual.hop_multiplier >= 0).all()
    for demand, (origin, destination) in enumerate(t.ends):
        arcs = [(2 * m, 2 * m + 1, origin, destination, 3 * m, 1)]
        for k, site in enumerate(sites.nodes):
            arcs += [(k, m + k, site, site, k, 2), (2 * m, k, origin, site, m + k, 2)]
            arcs += [(m + k, 2 * m + 1, site, destination, 2 * m + k, 2)]
        for trunk, (k, j) in enumerate(sites.trunks):
            arcs += [
                (m + a, b, *sites.nodes[[a, b]], 3 * m + 1 + trunk, 3) for a, b in ((k, j), (j, k))
            ]
        v, hop_multiplier = dual.potential[demand], dual.hop_multiplier[demand]
        assert v[-1] == 0
        for tail, head, a, b, item, hops_needed in arcs:
            if hops_needed <= t.hops[demand] and np.isfinite(t.unit_cost[a, b] + v[head]):
                length = t.flow[demand] * t.unit_cost[a, b] + hop_multiplier * (a != b)
                assert v[tail] - v[head] <= length + dual.price[demand, item] + 1e-7
        for a, b, item in {(min(a, b), max(a, b), item) for _, _, a, b, item, _ in arcs}:
            paid[a, b] += dual.price[demand, item]
    assert (paid <= t.link_cost + np.diag(t.hub_cost) + 1e-7).all()
    objective = dual.potential[:, -2].sum() - t.hops @ dual.hop_multiplier
    assert 0.8 < objective / hubmeta.solve(problem, iterations=10).objective <= 1 + 1e-12


def test_the_hop_multiplier_lifts_the_bound_to_the_short_route():
    """Four cheap hops are over the limit of 3, which leaves three dear ones."""
    edges = [[0, 1, 1, 0], [1, 2, 1, 0], [2, 3, 1, 0], [3, 4, 1, 0], [1, 3, 10, 0]]
    problem = hubmeta.load(hubmeta.Data(ids="abcde", edges=edges, demand=[[0, 4, 1, 3]]), "network")
    bound = DualAscent(problem, Incumbent())
    finish(bound.ascend())
    assert bound.dual.hop_multiplier == approx([8]) and bound.dual.potential[
        0, -2
    ] - 3 * 8 == approx(12)
    assert (
        ascent.ascend(
            problem.tables,
            bound.sites,
            bound.dual,
            np.arange(1),
            ascent.blank_arcs(bound.sites),
            0.0,
        )
        == 0
    )


def mip_optimum(problem, bound=None):
    return solve_mip(problem, bound)[0]


@pytest.mark.parametrize(
    "variant", ["median", "median-capacitated", "fixed-cost", "median-multiple", "network"]
)
def test_what_is_ruled_out_beside_a_poor_design_keeps_the_optimum(variant):
    """Larger than brute force can take, and with a best design that is not optimal."""
    ruled_out = 0
    for seed in range(4):
        problem = network(seed) if variant == "network" else small_problem(variant, seed, nodes=9)
        optimum, best = mip_optimum(problem), Incumbent()
        best.cost, best.offer = 1.01 * optimum, lambda design: False
        bound = bound_for(problem, best, seed)
        while not (bound.done or bound.exhaustive) and bound.steps_taken < 500:
            assert bound.value <= optimum * (1 + 1e-7)
            bound.advance(np.inf, 1)
        ruled_out += formulation_for(problem).size - formulation_for(problem, bound).size
        assert mip_optimum(problem, bound) == approx(optimum, rel=1e-6)
    assert ruled_out


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_branching_agrees_with_the_mip(seed):
    data = small_data(seed, 11, ["wild", "table"][seed % 2])
    problem = hubmeta.load(data, "median", hubs=3, capacitated=seed > 2)
    bound = bound_for(problem, Incumbent(), seed)
    bound.suggest = lambda design: (design.repair(bound.rng), bound.best.offer(design))
    bound.advance(np.inf)
    assert bound.closed and bound.value == approx(mip_optimum(problem), rel=2e-6)


def test_potentials_hold_on_a_table_that_is_no_metric():
    problem = hubmeta.load(small_data(0, 12, "wild"), "median", hubs=3)
    features = finish(landmarks(problem.distance, problem.candidates, 8))
    assert (features[:, :, None] - features[:, None, :] <= problem.distance + 1e-9).all()
    assert features.any()


def test_the_messages_of_a_pair_never_exceed_its_transfer_cost():
    problem = hubmeta.load(small_data(0, 9, "wild"), "median", hubs=3, alpha=0.7)
    bound = bound_for(problem, Incumbent(), 0)
    bound.best.offer = lambda design: False
    relaxed = Allocations(problem, bound)
    finish(relaxed.with_potentials())
    finish(relaxed.with_pairs(Plateau(bound.best, 3, 0.5)))
    node, column = relaxed.allowed.nonzero()
    message, partners, at = np.zeros((9, len(node))), relaxed.partners, 0
    for i, j in zip(np.repeat(range(9), np.diff(partners.starts)), partners.node, strict=True):
        message[j, node == i] = relaxed.message[at : (at := at + (node == i).sum())]
    hub, passed = relaxed.sites[column], message[node]
    transfer = 0.7 * problem.flow[np.ix_(node, node)] * problem.distance[np.ix_(hub, hub)]
    assert (passed + passed.T <= transfer + transfer.T + 1e-7)[node[:, None] != node].all()
    costs = problem.rows[node, 0, hub] + message.sum(0)
    assert relaxed.facility.location.cost[node, column] == approx(costs)


@pytest.mark.parametrize(("least", "most"), [(2, 2), (1, 3), (1, 5), (4, 5)])
def test_regrets_are_those_of_trying_every_set(least, most):
    value, forced = np.array([3.0, -2, -5, 1, -1]), np.arange(5) == 3
    sets = [s for s in np.ndindex(*[2] * 5) if least <= sum(s) <= most and s[3]]
    costs = [
        [min((value @ s for s in sets if s[k] == state), default=np.inf) for k in range(5)]
        for state in (1, 0)
    ]
    regrets = HubRules(forced, least, most).regrets(value)
    assert np.array(regrets) == approx(np.array(costs) - np.min(costs))


def test_the_bound_can_be_switched_off_or_run_alone(planar):
    off = hubmeta.solve(planar, "median", iterations=5, bound=False)
    assert (off.status, off.lower_bound, off.gap) == ("feasible", None, None)
    assert (
        0.99 * off.objective
        < hubmeta.lower_bound(planar, "median", time_limit=600)
        <= off.objective * (1 + 1e-9)
    )


def test_a_run_stops_once_the_gap_closes(planar):
    result = hubmeta.solve(planar, "median", time_limit=600)
    assert (result.status, result.stopped_by) == ("optimal", "proof") and result.gap <= 1e-6
