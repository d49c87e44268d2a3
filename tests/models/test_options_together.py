"""Every model with every two of its options and terms: right by enumeration, or refused by name.

The options come from each model's declaration, and their values from their types. So a new option
is covered as soon as it is declared. In the data, about 1 is a telling value for any of them.
"""

import functools
import re
from itertools import combinations, product

import brute
import numpy as np
import pytest

import hubmeta
from hubmeta.checks.enumeration import feasible_plans, hub_sets
from hubmeta.core.inheritance import is_built_in
from hubmeta.core.options import NodeList, NumberOrFile
from hubmeta.models.catalogue import models
from hubmeta.run.given.enumeration import plans
from hubmeta.support.flags import flag_name
from hubmeta.terms.options import TermList

MODELS = sorted(name for name, model in models().items() if is_built_in(model))
EACH_MODEL = [pytest.param(m, marks=() if m == "center" else pytest.mark.slow) for m in MODELS]
IMPLIED = {
    ("capacitated", "hub_capacity"),
    ("link_capacitated", "link_capacity"),
    ("no_direct", "tree_star"),
}
"""In each, the second option turns on the first."""
AMOUNTS = 1.9, 0.7, 0.05, 4.0
TABLES = {
    "vehicles": [["name", "capacity", "cost_per_distance"], ["large", 1.9, 1.5], ["small", 0.7, 1]],
    "hub_sizes": [["name", "capacity", "cost"], ["small", 1.2, 0.1], ["large", 9, 0.4]],
    "lanes": [["from", "to", "unit_cost"], [1, 2, 0.1], [2, 1, 0], [2, 3, 0.2], [3, 1, 0.1]],
}


@hubmeta.cost("hub", convex=True)
def crowding(throughput):
    return 0.1 * throughput**2


@hubmeta.cost("link", floor=0)
def tolls(flow, distance):
    return distance * flow**0.5


@hubmeta.cost("spoke")
def vans(node, distance):
    return distance * (node % 2)


@hubmeta.cost("trip", floor=0)
def waiting(flow, time):
    return flow * time**2


@hubmeta.limit("trip")
def detour(distance):
    return distance - 1.1


TERMS = {term.name: term for term in (crowding, tolls, vans, waiting, detour)}


@functools.cache
def data_of(model, seed):
    """Where any two nodes may be linked, four would have too many designs."""
    nodes = 3 if models()[model].model_traits.links_include_spokes else 4
    rng = np.random.default_rng(seed)
    shape = nodes, nodes
    xy = rng.uniform(0, 1, (nodes, 2))
    link_cost = rng.uniform(0, 0.2, shape)
    return hubmeta.Data(
        xy=xy,
        flow=rng.integers(1, 6, shape) / 6 * (rng.random(shape) < 0.8),
        priority=np.arange(nodes) % 2,
        hub_cost=rng.uniform(0.1, 0.5, nodes),
        link_cost=link_cost + link_cost.T,
        capacity=rng.uniform(2, 5, nodes),
        arc_capacity=rng.uniform(1, 3, shape),
        air_time=0.3 * hubmeta.Data(xy=xy).distances(),
        handling_time=rng.uniform(0, 0.1, nodes),
        loss_rate=rng.uniform(0.1, 0.3, nodes),
    )


def values_of(name, declared):
    """Some that differ from the default. The first is the one that is solved with."""
    if name in TABLES:
        return [TABLES[name]]
    if isinstance(declared, hubmeta.Choice):
        return [option for option in declared.options if option != declared.default]
    if isinstance(declared, hubmeta.Int):
        return [3, 2, 1] if name == "hubs" else [2, 1, 3]
    if isinstance(declared, hubmeta.Float):
        return [amount for amount in AMOUNTS if declared.low <= amount <= declared.high]
    if isinstance(declared, NumberOrFile):
        return list(AMOUNTS)
    assert isinstance(declared, NodeList), f"say here which values suit {declared}"
    return [["1"], ["2"]]


@functools.cache
def choices_of(model):
    """For each option and each term of a model, the values to try."""
    declared = models()[model].declared_options().items()
    options = {
        name: values_of(name, each) for name, each in declared if not isinstance(each, TermList)
    }
    return options | {name: [True] for name in TERMS}


def loaded(model, seed, given):
    """With a value for whatever else the model then asks for."""
    options = {name: value for name, value in given.items() if name not in TERMS}
    options["costs"] = [TERMS[name] for name in given if name in TERMS]
    flags = {flag_name(name): name for name in choices_of(model)}
    if "hubs" in models()[model].samples[0]:
        options.setdefault("hubs", 3)
    if "allocation" in given:  # with no discount, no trip would take a link
        options.setdefault("alpha", 0.5)
    if "on_time" in given:  # every trip would keep a longer limit
        options.setdefault("max_time", 0.7)
    while True:
        try:
            return hubmeta.load(data_of(model, seed), model, **options)
        except hubmeta.InputError as error:
            asked = re.search(r"(?:needs|or give) (--[a-z-]+)", str(error))
            if not asked or flags[asked[1]] in options:
                raise
            options[flags[asked[1]]] = choices_of(model)[flags[asked[1]]][0]


def names_one_of(text, given):
    return any(name in text or flag_name(name) in text for name in given)


def optimum(problem):
    """None where flow splits and a term depends on that: there is no end to the designs."""
    if problem.model_traits.decides_paths:
        return None if problem.applied_terms else brute.optimum(problem)
    feasible = sorted(feasible_plans(problem), key=lambda each: each[1].objective)
    for plan, audit in feasible[:2]:
        design = problem.empty()
        design.adopt(plan)
        assert (design.cost, design.violation) == (pytest.approx(audit.objective), 0)
    return feasible[0][1].objective if feasible else np.inf


def finds_the_optimum(problem, seed):
    """A short search may miss it, but nothing that the run claims may be false."""
    best = optimum(problem)
    target = best * (1 + 1e-6) if best is not None and best < np.inf else None
    budget = {"iterations": 30 if target else 1, "target": target}
    result = hubmeta.solve(problem, algorithm="vns", seed=seed, **budget)
    assert not any("withdrawn" in note or "misled" in note for note in result.notes)
    assert not result.has_design or hubmeta.check(result, problem) == []
    if target is None:
        assert best is None or not result.has_design
        return True
    assert result.status != "infeasible"
    assert result.lower_bound is None or result.lower_bound <= target
    assert not result.has_design or result.objective >= best * (1 - 1e-6)
    return result.has_design and result.objective <= target


def pairs_of(model):
    return list(combinations(choices_of(model), 2))


@pytest.mark.parametrize("model", EACH_MODEL)
def test_every_two_options_are_right_or_refused_by_name(model):
    found = []
    for seed, pair in enumerate(pairs_of(model)):
        given = {name: choices_of(model)[name][0] for name in pair}
        try:
            problem = loaded(model, seed, given)
        except hubmeta.InputError as refusal:
            vehicles = [name.removeprefix("spoke_") for name in given]  # which were filled in
            assert names_one_of(str(refusal), [*given, *vehicles]), (given, refusal)
            continue
        try:
            found.append(finds_the_optimum(problem, seed))
        except Exception as failure:
            failure.add_note(f"{problem!r} on the data of seed {seed}")
            raise
    assert len(found) > len(pairs_of(model)) / 2 and np.mean(found) > 0.9


@functools.cache
def fingerprint(model, seed, *given):
    """The notes of a problem, and the cost and the broken rules of some of its designs."""
    problem = loaded(model, seed, {name: choices_of(model)[name][at] for name, at in given})
    every = [plan for hubs in hub_sets(problem) for plan in plans(problem, hubs)]
    audits = map(problem.audit, every[:: 1 + len(every) // 12])
    figures = [len(every)]
    for audit in audits:
        figures += audit.objective, *audit.broken, repr((audit.hub_capacity, audit.link_capacity))
    if problem.model_traits.decides_paths:
        best = hubmeta.solve(problem, algorithm="vns", iterations=1, bound=False)
        figures += best.objective, problem.max_hops.sum(), problem.capacity.sum()
    return " ".join(problem.notes), tuple(figures)


def counts_or_is_named(model, name, other):
    """Whether, beside the option `other`, one of its values changes a figure or gets a word."""
    places = (range(len(choices_of(model)[option])) for option in (other, name))
    for seed, other_at, at in product(range(4), *places):
        try:
            notes, figures = fingerprint(model, seed, *sorted([(name, at), (other, other_at)]))
            _, figures_without = fingerprint(model, seed, (other, other_at))
        except hubmeta.InputError:
            return True  # the test above reads the refusal
        if figures != figures_without or names_one_of(notes, [name]):
            return True
    return False


@pytest.mark.parametrize("model", EACH_MODEL)
def test_each_option_counts_beside_each_other_or_gets_a_note(model):
    both_ways = [*pairs_of(model), *(pair[::-1] for pair in pairs_of(model))]
    dropped = [pair for pair in both_ways if not counts_or_is_named(model, *pair)]
    assert set(dropped) <= IMPLIED
