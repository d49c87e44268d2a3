"""The cuts that spare `median` most of its linear programs."""

import numpy as np
import pytest
from cases import small_data

import hubmeta
from hubmeta.models.median.capacities.link_routing import route
from hubmeta.support import highs


@pytest.mark.parametrize("options", [{}, {"links": 5}, {"links": 3}, {"capacitated": True}])
@pytest.mark.parametrize("shape", ["plane", "wild"])
def test_no_reallocation_improves_on_where_the_cuts_stop(shape, options):
    problem = hubmeta.load(small_data(1, 12, shape), "median", hubs=4, link_capacity=65, **options)
    design = problem.design(range(4))
    design.repair(np.random.default_rng(0))
    start = design.score()
    while design.reallocate_by_cuts(patience=100):
        pass
    assert design.score() < start
    for node, hub in np.ndindex(8, 4):
        (trial := design.copy()).reallocate(4 + node, hub)
        true = trial.copy().score()
        assert true >= design.score() * (1 - 1e-8)
        assert trial.scores_below(true * (1 + 1e-8))


def test_a_way_round_is_taken_however_long_it_is():
    length = np.array([[0, 1, 1e6], [1, 0, 1], [1e6, 1, 0]], float)
    links, flows = 1 - np.eye(3, dtype=np.int64), np.zeros((3, 3))
    flows[0, 1] = 3
    routing = route(length, links, np.full((3, 3), 2.0), flows)
    assert (routing.cost, routing.overflow) == (pytest.approx(2 + 1e6 + 1), 0)
    assert route(length, links, np.ones((3, 3)), flows).overflow


def test_a_program_that_the_simplex_method_gives_up_on_goes_to_the_other(monkeypatch):
    def only_interior(solver, run=highs.run):
        return run(solver) if solver.getOptionValue("solver")[1] == "ipm" else "kUnknown"

    monkeypatch.setattr(highs, "run", only_interior)
    flows, links = np.diag([3.0, 0], 1), 1 - np.eye(3, dtype=np.int64)
    assert route(1.0 * links, links, np.full((3, 3), 2.0), flows).cost == pytest.approx(4)


@pytest.mark.slow
def test_a_neighbourhood_that_the_model_turns_off_runs_when_it_is_named():
    problem = hubmeta.load(small_data(1, 8), "median", hubs=3, link_capacity=65)
    for params, runs in (({}, False), ({"neighbourhoods": ["tried_reallocation"]}, True)):
        result = hubmeta.solve(problem, iterations=1, bound=False, params=params)
        assert ("tried_reallocation" in result.operators) == runs
