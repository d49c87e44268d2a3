"""hubmeta: where to open hubs, which links to run, and how to route the flow.

The names in `__all__` are the public interface. They are imported on first use, so that
`hubmeta --help` does not wait for Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hubmeta.support.version import __version__

_HOMES = {
    "run.api": ("load", "lower_bound", "solve"),
    "run.check": ("check",),
    "core.bound": ("Bound",),
    "checks.operators": ("check_operator",),
    "data.dataset": ("Data",),
    "data.reading.formats": ("read",),
    "data.writing": ("write",),
    "support.errors": ("InputError", "OperatorError"),
    "run.export": ("write_model",),
    "operators.operator": ("operator",),
    "support.parameters": ("Choice", "Float", "Int"),
    "core.formulation": ("Formulation",),
    "core.design": ("Design",),
    "core.problem": ("Problem",),
    "run.result": ("Result",),
    "experiments.bench.compare": ("bench",),
    "experiments.sweep.solving": ("sweep",),
    "experiments.tune.trials": ("tune",),
}
__all__ = ["generate", *(name for names in _HOMES.values() for name in names)]

if TYPE_CHECKING:
    from hubmeta.checks.operators import check_operator
    from hubmeta.core.bound import Bound
    from hubmeta.core.design import Design
    from hubmeta.core.formulation import Formulation
    from hubmeta.core.problem import Problem
    from hubmeta.data import generate
    from hubmeta.data.dataset import Data
    from hubmeta.data.reading.formats import read
    from hubmeta.data.writing import write
    from hubmeta.experiments.bench.compare import bench
    from hubmeta.experiments.sweep.solving import sweep
    from hubmeta.experiments.tune.trials import tune
    from hubmeta.operators.operator import operator
    from hubmeta.run.api import load, lower_bound, solve
    from hubmeta.run.check import check
    from hubmeta.run.export import write_model
    from hubmeta.run.result import Result
    from hubmeta.support.errors import InputError, OperatorError
    from hubmeta.support.parameters import Choice, Float, Int


def __getattr__(name: str) -> Any:
    if name == "generate":
        return importlib.import_module("hubmeta.data.generate")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"hubmeta.{home}"), name)
    raise AttributeError(f"module 'hubmeta' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
