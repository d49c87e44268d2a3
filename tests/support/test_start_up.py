"""What a run leaves unimported, as importing it would take longer than a small solve."""

import subprocess
import sys

import pytest

PROGRAM = """
import sys, hubmeta
result = hubmeta.solve(hubmeta.generate.planar(20), "median", hubs=3, iterations=1, bound=False)
print(result.status, *sys.modules)
"""


@pytest.mark.slow
def test_a_solve_on_cached_kernels_needs_no_compiler_and_no_other_model_s_bound():
    runs = [subprocess.check_output([sys.executable, "-c", PROGRAM], text=True) for _ in range(2)]
    status, *modules = runs[1].split()
    assert status == "feasible"
    assert not {"numba.np.arraymath", "joblib", "hubmeta.models.network.bound"} & set(modules)
