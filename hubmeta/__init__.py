"""hubmeta: where to open hubs, which links to run, and how to route the flow.

The names in `__all__` are the public interface. They are imported on first use, so that
`hubmeta --help` does not wait for Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "api": ("check", "load", "lower_bound", "solve"),
    "bounds.bound": ("Bound",),
    "checks.operators": ("check_operator",),
    "data.dataset": ("Data",),
    "data.reading": ("read",),
    "data.writing": ("write",),
    "errors": ("InputError", "OperatorError"),
    "exact.export": ("write_model",),
    "operators.operator": ("operator",),
    "parameters": ("Choice", "Float", "Int"),
    "problems.design": ("Design",),
    "problems.problem": ("Problem",),
    "run.result": ("Result",),
    "tuning.bench": ("bench",),
    "tuning.sweep": ("sweep",),
    "tuning.tune": ("tune",),
}
__all__ = ["generate", *(name for names in _HOMES.values() for name in names)]

if TYPE_CHECKING:
    from hubmeta.api import check, load, lower_bound, solve
    from hubmeta.bounds.bound import Bound
    from hubmeta.checks.operators import check_operator
    from hubmeta.data import generate
    from hubmeta.data.dataset import Data
    from hubmeta.data.reading import read
    from hubmeta.data.writing import write
    from hubmeta.errors import InputError, OperatorError
    from hubmeta.exact.export import write_model
    from hubmeta.operators.operator import operator
    from hubmeta.parameters import Choice, Float, Int
    from hubmeta.problems.design import Design
    from hubmeta.problems.problem import Problem
    from hubmeta.run.result import Result
    from hubmeta.tuning.bench import bench
    from hubmeta.tuning.sweep import sweep
    from hubmeta.tuning.tune import tune


def __getattr__(name: str) -> Any:
    if name == "generate":
        return importlib.import_module("hubmeta.data.generate")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"hubmeta.{home}"), name)
    raise AttributeError(f"module 'hubmeta' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
