import itertools
import random

import numpy as np
import pytest
from conftest import ROOT, write

import hubmeta
from hubmeta.operators.discovery import built_in

counter = itertools.count()


def swap_in(design, choice):
    if len(sites := design.closed_hubs()):
        design.swap_hub(design.hubs[0], sites[choice % len(sites)])


@hubmeta.operator("move", name="half_delta", needs="allocation", models="median")
class HalfDelta:
    def propose(self, design, rng, count):
        return [(node, design.hubs[0]) for node in design.closed_hubs()]

    def evaluate(self, design, moves):
        return design.price_reallocations(moves) / 2

    def apply(self, design, move):
        design.reallocate(*move)


@hubmeta.operator("neighbourhood", needs="allocation", models="median")
def counts_on_prices(design, rng):
    return design.price_reallocations([(design.hubs[0], design.hubs[0])]).min() < -1


@hubmeta.operator("mutation", needs="allocation")
def meddles(design, rng):
    design._slot[design.closed_hubs()] = 0


@hubmeta.operator("construction")
def forgets_to_return(problem, rng):
    problem.design([0])


@hubmeta.operator("crossover")
def edits_both(child, other, rng):
    swap_in(other, 0)


@hubmeta.operator("mutation")
def global_numpy(design, rng):
    swap_in(design, np.random.randint(9))  # noqa: NPY002


@hubmeta.operator("acceptance")
def global_python(current, candidate, temperature, rng):
    return random.random() < 2


@hubmeta.operator("mutation")
def hidden_state(design, rng):
    swap_in(design, next(counter))


@hubmeta.operator("selection")
def too_few(population, count, rng):
    return population[:1]


@hubmeta.operator("mutation", models="medain")
def misspelt(design, rng):
    pass


@pytest.mark.parametrize(
    ("operator", "kind"),
    [
        (HalfDelta, "wrong delta"),
        (counts_on_prices, "raised"),
        (meddles, "broken design"),
        (forgets_to_return, "broken design"),
        (edits_both, "changed parent"),
        (global_numpy, "outside randomness"),
        (global_python, "outside randomness"),
        (hidden_state, "outside randomness"),
        (too_few, "wrong result"),
        (misspelt, "no case"),
    ],
    ids=str,
)
def test_each_kind_of_fault_is_caught(operator, kind):
    assert [(f.operator, f.kind) for f in hubmeta.check_operator(operator)] == [
        (operator.name, kind)
    ]


def test_the_smallest_case_and_its_seed_are_printed(run):
    code = """import hubmeta
@hubmeta.operator("mutation", models="center")
def fragile(design, rng):
    assert design.problem.size < 6
"""
    ran = run("check-operator", write("fragile.py", code))
    assert ran.code == 1 and "fragile: raised" in ran.out and "line 4" in ran.out
    assert eval(ran.out.partition("seed 0, on ")[2]).size == 6


@pytest.mark.slow
def test_the_built_in_operators_pass():
    assert hubmeta.check_operator(built_in()) == []


@pytest.mark.slow
def test_the_examples_pass(run):
    ran = run("check-operator", ROOT / "operators")
    assert ran.code == 0 and ran.out.count(": ok") >= 5
