"""A problem's MIP, solved in this process."""

from unittest import mock

import numpy as np

from hubmeta.core.formulation import formulation_for
from hubmeta.support import highs, highs_process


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


def solve_in_this_process(program, start):
    """Stands for `highs_process.solve`, whose process takes longer to start than a tiny MIP."""
    messages = []
    with mock.patch.object(highs_process, "_say", messages.append):
        status = highs_process._optimise(program, start)
    yield from messages
    yield highs_process.Message(status=status)
