"""hubmeta: where to open hubs, which links to run, and how to route the flow.

The names in `__all__` are the public interface. They are imported on first use, so that
`hubmeta --help` does not wait for Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from hubmeta.support.version import __version__

_HOMES = {
    "algorithms.algorithm": ("Algorithm", "Observation"),
    "algorithms.toolbox": ("Toolbox",),
    "checks.models": ("check_model",),
    "checks.operators": ("check_operator",),
    "core.audit": ("Audit",),
    "core.bound": ("Bound",),
    "core.design": ("Design",),
    "core.formulation": ("Formulation",),
    "core.instance": ("Traits",),
    "core.plan": ("Plan",),
    "core.problem": ("Problem",),
    "core.routes": ("Routes", "Trips"),
    "core.traffic": ("CostItems", "Traffic"),
    "data.dataset": ("Data",),
    "data.reading.formats": ("read",),
    "data.reading.own_tables": ("Table",),
    "data.writing": ("write",),
    "experiments.bench.compare": ("bench",),
    "experiments.front.fronts": ("front",),
    "experiments.public.fetching": ("fetch",),
    "experiments.sweep.solving": ("sweep",),
    "experiments.tune.trials": ("tune",),
    "models.covering.model": ("Center", "Covering", "ThreeStop"),
    "models.line_haul.model": ("LineHaul",),
    "models.median.designs.single": ("Clusters",),
    "models.median.model": ("FixedCost", "Median"),
    "models.multimodal.model": ("Multimodal",),
    "models.network.model": ("Network",),
    "models.one_stop.model": ("OneStop",),
    "operators.individual": ("Individual",),
    "operators.operator": ("Names", "Outcome", "Progress", "SelectorOutcome", "operator"),
    "run.api": ("load", "lower_bound", "solve", "toolbox"),
    "run.export": ("write_model",),
    "run.given.evaluate": ("evaluate",),
    "run.loop.statistics": ("Iteration",),
    "run.results.check": ("check",),
    "run.results.compare": ("compare",),
    "run.results.result": ("Result",),
    "support.deadline": ("seconds_left",),
    "support.errors": ("BoundWarning", "InputError", "OperatorError", "SolverError"),
    "support.linear": ("LinearModel",),
    "support.parameters": ("Choice", "Float", "Int", "Text"),
    "terms.term": ("cost", "limit"),
}
__all__ = ["generate", *(name for names in _HOMES.values() for name in names)]

if TYPE_CHECKING:
    from hubmeta.algorithms.algorithm import Algorithm, Observation
    from hubmeta.algorithms.toolbox import Toolbox
    from hubmeta.checks.models import check_model
    from hubmeta.checks.operators import check_operator
    from hubmeta.core.audit import Audit
    from hubmeta.core.bound import Bound
    from hubmeta.core.design import Design
    from hubmeta.core.formulation import Formulation
    from hubmeta.core.instance import Traits
    from hubmeta.core.plan import Plan
    from hubmeta.core.problem import Problem
    from hubmeta.core.routes import Routes, Trips
    from hubmeta.core.traffic import CostItems, Traffic
    from hubmeta.data import generate
    from hubmeta.data.dataset import Data
    from hubmeta.data.reading.formats import read
    from hubmeta.data.reading.own_tables import Table
    from hubmeta.data.writing import write
    from hubmeta.experiments.bench.compare import bench
    from hubmeta.experiments.front.fronts import front
    from hubmeta.experiments.public.fetching import fetch
    from hubmeta.experiments.sweep.solving import sweep
    from hubmeta.experiments.tune.trials import tune
    from hubmeta.models.covering.model import Center, Covering, ThreeStop
    from hubmeta.models.line_haul.model import LineHaul
    from hubmeta.models.median.designs.single import Clusters
    from hubmeta.models.median.model import FixedCost, Median
    from hubmeta.models.multimodal.model import Multimodal
    from hubmeta.models.network.model import Network
    from hubmeta.models.one_stop.model import OneStop
    from hubmeta.operators.individual import Individual
    from hubmeta.operators.operator import Names, Outcome, Progress, SelectorOutcome, operator
    from hubmeta.run.api import load, lower_bound, solve, toolbox
    from hubmeta.run.export import write_model
    from hubmeta.run.given.evaluate import evaluate
    from hubmeta.run.loop.statistics import Iteration
    from hubmeta.run.results.check import check
    from hubmeta.run.results.compare import compare
    from hubmeta.run.results.result import Result
    from hubmeta.support.deadline import seconds_left
    from hubmeta.support.errors import BoundWarning, InputError, OperatorError, SolverError
    from hubmeta.support.linear import LinearModel
    from hubmeta.support.parameters import Choice, Float, Int, Text
    from hubmeta.terms.term import cost, limit


def __getattr__(name: str) -> Any:
    if name == "generate":
        return importlib.import_module("hubmeta.data.generate")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"hubmeta.{home}"), name)
    raise AttributeError(f"module 'hubmeta' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
