import gc

import numba
import pytest

import hubmeta


@pytest.mark.parametrize("enabled", [True, False])
def test_a_solve_and_a_failed_compilation_leave_the_collector_as_it_was(enabled):
    (gc.enable if enabled else gc.disable)()
    try:
        hubmeta.solve(hubmeta.generate.planar(8), "median", hubs=2, iterations=1, bound=False)
        with pytest.raises(numba.TypingError):
            numba.njit(lambda x: x.missing)(1)
        assert gc.isenabled() == enabled
    finally:
        gc.enable()
