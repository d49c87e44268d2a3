"""A problem's MIP, solved in this process."""

import numpy as np

from hubmeta.core.formulation import formulation_for
from hubmeta.support import highs


def solve_mip(problem, bound=None):
    """The optimum and its plan; infinite and None if there is none."""
    formulation = formulation_for(problem, bound)
    formulation.build()
    program = formulation.model.program()
    solver = highs.load(highs.scaled(program, highs.typical_cost(program) * 100))
    highs.set_options(solver, mip_rel_gap=1e-8)
    if highs.run(solver) == "kInfeasible":
        return np.inf, None
    values = np.array(solver.getSolution().col_value) * program.unit
    return values @ program.cost, formulation.plan(np.append(values, 0))
