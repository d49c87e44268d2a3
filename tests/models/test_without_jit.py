"""Kernels check no index. In plain Python, NumPy does."""

import os
import subprocess
import sys

import pytest
from cases import VARIANTS
from conftest import ROOT

from hubmeta.models.catalogue import models

pytestmark = pytest.mark.slow

PROGRAM = """
import hubmeta
from cases import SPARSE_VARIANTS, VARIANTS, small_problem, stored_sparsely

for variant in VARIANTS:
    problem = small_problem(variant, seed=2)
    result = hubmeta.solve(problem, iterations=3)
    assert not result.has_design or hubmeta.check(result, problem) == []
    print(variant)

for variant in SPARSE_VARIANTS:
    with stored_sparsely():
        problem = small_problem(variant, seed=2)
    result = hubmeta.solve(problem, iterations=1)
    assert not result.has_design or hubmeta.check(result, problem) == []
"""


def test_a_small_case_of_every_model():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(ROOT / "tests")}
    command = [sys.executable, "-W", "ignore::RuntimeWarning", "-c", PROGRAM]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, list(VARIANTS)), done.stderr
    assert {model for model, _ in VARIANTS.values()} == set(models())
