"""The one way to HiGHS. Its tolerances are absolute, so every program is scaled here first."""

import math
import threading
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hubmeta.support.arrays import Bools, Floats
from hubmeta.support.deadline import seconds_left
from hubmeta.support.errors import OutOfTime, SolverError
from hubmeta.support.linear import Program

if TYPE_CHECKING:
    from highspy import Highs, HighsBasis

SCALED_COST = 1e5
"""What a typical objective is scaled to. Errors of 1e-7 a variable then stay far below a proof."""
COST_RANGE = 100
"""An objective below the typical one by more than this factor needs a scale of its own."""
_DEAREST = 1e5 * SCALED_COST  # beside higher costs, rounding would swamp the typical ones
_WELL_SCALED = 1, 1024  # rows of such a size keep their whole numbers
_WIDEST_ROW = 1e9  # its largest coefficient over its limit
_FEASIBLE = 1e-10  # HiGHS' tightest tolerance, and a tenth of the audit's
_NOISE = 1e-13
_MOST_SCALINGS = 8
_SMALLEST_COEFFICIENT = 1e-12  # HiGHS drops smaller ones


class Solution(NamedTuple):
    """`values` has a 0 added, which `ABSENT` indexes. `duals` are those of the rows."""

    values: Floats
    duals: Floats
    basis: "HighsBasis"


def scaled(program: Program, typical: float) -> Program:
    """The program with variables and rows near 1, and an objective of `typical` at `SCALED_COST`.

    Costs far above that are cut off. That can only lower the optimum, so a bound stays valid.
    """
    unit = program.unit
    value = program.value * np.repeat(program.unit, np.diff(program.start))
    size = _row_sizes(program)
    return program._replace(
        cost=_scaled_costs(program, typical),
        low=program.low / unit,
        high=program.high / unit,
        unit=np.ones_like(unit),
        row_low=program.row_low / size,
        row_high=program.row_high / size,
        value=value / size[program.row],
    )


def typical_cost(program: Program) -> float:
    """A first guess at the size of the objective."""
    costs = np.abs(program.cost * program.unit)
    return float(np.median(costs[costs > 0])) if costs.any() else 1.0


def basis_of(is_basic_column: Bools, is_basic_row: Bools) -> "HighsBasis":
    """A start for `solve_lp`. The other columns and rows are at their lower limits."""
    from highspy import HighsBasis, HighsBasisStatus

    status = {False: HighsBasisStatus.kLower, True: HighsBasisStatus.kBasic}
    basis = HighsBasis()
    basis.col_status = [status[is_basic] for is_basic in is_basic_column.tolist()]
    basis.row_status = [status[is_basic] for is_basic in is_basic_row.tolist()]
    return basis


def solve_lp(
    program: Program, basis: "HighsBasis | None" = None, interior: bool = False
) -> Solution | None:
    """The optimum of a program whose costs are not negative, or None if it is infeasible.

    It is solved again, from where it stands, until the scale of the costs fits the optimum.
    With `interior`, an interior point method finds the first basis.
    """
    typical = typical_cost(program)
    highs = load(scaled(program, typical))
    set_options(
        highs, primal_feasibility_tolerance=_FEASIBLE, solver="ipm" if interior else "choose"
    )
    if basis is not None:
        highs.setBasis(basis)  # one that does not fit is ignored
    for _ in range(_MOST_SCALINGS):
        if not _is_feasible(highs):
            return None
        found = highs.getSolution()
        values = np.asarray(found.col_value)
        values = np.where(np.abs(values) > _NOISE, values, 0)
        cost = float(program.cost @ (values * program.unit))
        cut_off = values[_scaled_costs(program, typical) >= _DEAREST].max(initial=0) > _FEASIBLE
        if cost <= 0 or (cost * COST_RANGE >= typical and not cut_off):
            duals = np.asarray(found.row_dual) / _row_sizes(program) * typical / SCALED_COST
            return Solution(np.append(values * program.unit, 0.0), duals, highs.getBasis())
        typical = max(cost, COST_RANGE * typical) if cut_off else cost
        columns = np.arange(len(values), dtype=np.int32)
        highs.changeColsCost(len(values), columns, _scaled_costs(program, typical))
    raise SolverError("HiGHS cannot solve a linear program: its costs are too far apart")


def improve_mip(program: Program, nodes: int) -> Floats | None:
    """The best solution of a small program in at most `nodes`, if any. It proves nothing."""
    highs = load(scaled(program, typical_cost(program)))
    set_options(highs, mip_max_nodes=nodes, mip_rel_gap=0.0, time_limit=min(seconds_left(), 1e9))
    run(highs)
    found = highs.getSolution()
    return np.asarray(found.col_value) * program.unit if found.value_valid else None


def load(program: Program) -> "Highs":
    """A quiet, single-threaded HiGHS that holds `program` as it is."""
    import highspy

    highs = highspy.Highs()
    set_options(highs, output_flag=False, threads=1, small_matrix_value=_SMALLEST_COEFFICIENT)
    status = highs.passModel(
        *map(len, (program.cost, program.row_low, program.value)),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        *(program.cost, program.low, program.high, program.row_low, program.row_high),
        program.start.astype(np.int32),
        program.row.astype(np.int32),
        program.value,
        program.integer.astype(np.int32),
    )
    if status.name == "kError":
        raise SolverError("HiGHS refused the model: its numbers are too large; scale the data down")
    return highs


def set_options(highs: "Highs", **options: float | str) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value).name == "kError":
            raise SolverError(f"HiGHS {highs.version()} refused the option {name} = {value}")


def run(highs: "Highs") -> str:
    """Solve, and return the name of the status, such as "kOptimal".

    HiGHS fixes its thread count for each thread that calls it. In a thread of its own, it
    neither meets the host's count nor imposes ours.
    """
    errors: list[Exception] = []

    def work() -> None:
        try:
            if highs.run().name == "kError" and highs.getModelStatus().name == "kNotset":
                highs.setOptionValue("threads", 0)  # a build that has one count for the process
                highs.run()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join()
    if errors:
        raise SolverError(f"HiGHS failed: {errors[0]!r}")
    return highs.getModelStatus().name


def _is_feasible(highs: "Highs") -> bool:
    """Solve an LP. Any end but optimal and infeasible says nothing, so it gets fresh tries.

    The simplex method sometimes cannot confirm that a program is infeasible, where the other can.
    """
    for next_solver in ("simplex", "ipm", "choose"):
        if (seconds := seconds_left()) < math.inf:
            set_options(highs, time_limit=highs.getRunTime() + seconds)
        status = run(highs)
        if status == "kTimeLimit" and seconds < math.inf:
            raise OutOfTime
        if status in ("kOptimal", "kModelEmpty", "kInfeasible"):
            return status != "kInfeasible"
        highs.clearSolver()
        set_options(highs, presolve="off", solver=next_solver)
    raise SolverError(f"HiGHS ended a linear program without an answer: {status}")


def _scaled_costs(program: Program, typical: float) -> Floats:
    costs = program.cost * program.unit * (SCALED_COST / typical)
    return np.where(program.low >= 0, np.minimum(costs, _DEAREST), costs)


def _row_sizes(program: Program) -> Floats:
    """A power of 2 near each row's limit, or near its largest term if the limit is 0."""
    limits = np.abs([program.row_low, program.row_high])
    limit = limits.max(0, where=limits < np.inf, initial=0)
    largest = np.zeros(limits.shape[1])
    terms = np.abs(program.value) * np.repeat(program.unit, np.diff(program.start))
    np.maximum.at(largest, program.row, terms)
    size = np.where(limit > 0, np.maximum(limit, largest / _WIDEST_ROW), largest)
    kept = (size == 0) | ((_WELL_SCALED[0] <= size) & (size <= _WELL_SCALED[1]))
    return np.exp2(np.floor(np.log2(np.where(kept, 1, size))))
