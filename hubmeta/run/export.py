"""Writing a problem's model for another solver."""

from pathlib import Path

from hubmeta.core.formulation import formulation_for
from hubmeta.core.problem import Problem
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, atomic, require_writable
from hubmeta.support.highs import load


def write_model(problem: Problem, path: PathLike) -> None:
    """Write the whole mixed-integer model, with nothing ruled out.

    Args:
        problem: What `load` gives.
        path: An .mps or .lp file.
    """
    if Path(path).suffix not in (".mps", ".lp"):
        raise InputError(f"{path}: a model file ends in .mps or .lp")
    require_writable(path)
    formulation = formulation_for(problem)
    formulation.require_memory()
    formulation.build()
    highs = load(formulation.model.program())
    lp = highs.getLp()
    lp.col_names_ = formulation.model.column_names()
    lp.row_names_ = [f"row_{row}" for row in range(lp.num_row_)]
    highs.passModel(lp)
    with atomic(path) as scratch:
        if highs.writeModel(str(scratch)).name == "kError":
            raise InputError(f"{path}: HiGHS could not write it")
