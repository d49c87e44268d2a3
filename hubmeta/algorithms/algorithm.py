"""`Algorithm`: the base of every metaheuristic, built in or not."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from numpy.random import Generator

from hubmeta.algorithms.diversity import distances
from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.operators.individual import Individual
from hubmeta.operators.operator import KINDS
from hubmeta.support.errors import InputError
from hubmeta.support.parameters import Parameter
from hubmeta.support.source import class_digest

ALGORITHMS: dict[str, type["Algorithm"]] = {}
RESERVED = (
    "portfolio", "exact", "dual-ascent", "algorithm", "time_limit", "iterations", "target", "seed",
    "jobs", "islands", "bound", "adaptive", "only", "operators", "neighbourhoods", "data",
    "problem",
)  # fmt: skip
"""An algorithm's parameters are a table under its name, so these keys cannot be names."""


class Observation(NamedTuple):
    """An algorithm's state after an iteration. NaN stands for what it does not have.

    Attributes:
        current: The score of its current individual, or the mean of its population.
        diversity: The mean distance between two members of its population, from 0 to 1.
        temperature: Its temperature.
    """

    current: float = math.nan
    diversity: float = math.nan
    temperature: float = math.nan


class Algorithm:
    """A metaheuristic. A subclass that sets `name` can be run as `--algorithm NAME`.

    Each island has one instance, and pickle must be able to save it between two steps. Its
    `parameters` are its attributes. The run sees each individual that the toolbox evaluates or
    improves, so an algorithm need not report its best.
    """

    name: ClassVar[str]
    parameters: ClassVar[Mapping[str, Parameter]] = {}
    """Each an `Int`, `Float` or `Choice` with a default. They are checked, listed and tunable."""
    needs: ClassVar[tuple[str, ...]] = ("construction",)
    """The kinds of operator that it cannot do without."""
    uses: ClassVar[tuple[str, ...]] = tuple(KINDS)
    """The kinds that it may call. Tuning and ablation leave the others alone."""

    def __init_subclass__(cls) -> None:
        for key, parameter in vars(cls).get("parameters", {}).items():
            if not isinstance(parameter, Parameter) or parameter.default is None:
                raise InputError(f"declare {key} as an Int, Float or Choice with a default")
            if hasattr(Algorithm, key):
                raise InputError(f"a parameter cannot be called {key}")
            setattr(cls, key, parameter.default)
        if "name" in vars(cls):
            cls.register()

    def start(self, toolbox: Toolbox, rng: Generator) -> None:
        """Set up the search. It is called once on each island.

        Args:
            toolbox: Makes, varies and evaluates individuals.
            rng: The only randomness that it may use. DEAP's own functions are seeded for it.
        """

    def step(self, toolbox: Toolbox, rng: Generator) -> None:
        """Do one iteration. A long one should return early once `toolbox.should_pause()`.

        Args:
            toolbox: Makes, varies and evaluates individuals.
            rng: The only randomness that it may use.
        """
        raise NotImplementedError("an algorithm needs a step(self, toolbox, rng)")

    def receive(self, toolbox: Toolbox, migrant: Individual) -> None:
        """Take in a design from another island or from the bound. By default it is ignored.

        Args:
            toolbox: Makes, varies and evaluates individuals.
            migrant: An evaluated individual, which the algorithm may keep and edit.
        """

    def emigrant(self) -> Individual | None:
        """What to send to the next island. With None, that is this island's best."""
        return None

    def observe(self) -> Observation:
        """The state of the search, for the run's statistics.

        By default it is read from the attributes `current`, `population` and `temperature`, where
        the algorithm has them. If it has none, the run records the last score as the current one.
        """
        current = getattr(self, "current", None)
        members = getattr(self, "population", None)
        seen = Observation(current.score if isinstance(current, Individual) else math.nan)
        if isinstance(members, list) and members and isinstance(members[0], Individual):
            seen = observe_population(members)
        temperature = getattr(self, "temperature", None)
        return seen._replace(temperature=temperature) if isinstance(temperature, float) else seen

    @classmethod
    def register(cls) -> None:
        """Make `name` stand for this class. A later class takes the place of an earlier one."""
        name = getattr(cls, "name", None)
        if not (isinstance(name, str) and _NAME.fullmatch(name)):
            raise InputError(f"{cls.__name__} needs a name of letters, digits, - and _")
        known = ALGORITHMS.get(name, cls)
        if name in RESERVED or (known is not cls and known.is_built_in()):
            raise InputError(f"{cls.__name__}: the name {name!r} is taken; choose another")
        ALGORITHMS[name] = cls

    @classmethod
    def is_built_in(cls) -> bool:
        return cls.__module__.startswith("hubmeta.")

    @classmethod
    def fingerprint(cls) -> str:
        """A digest of its code, which tells when stored runs are stale."""
        return f"{cls.name} {class_digest(cls)} {[p.default for p in cls.parameters.values()]}"


_NAME = re.compile(r"[A-Za-z][\w-]*", re.ASCII)


def observe_population(members: Sequence[Individual]) -> Observation:
    mean_score = sum(member.score for member in members) / len(members)
    distance = distances([member.design for member in members])
    pairs = len(members) * (len(members) - 1)
    return Observation(mean_score, float(distance.sum()) / max(1, pairs))


def kinds_used_by(algorithms: Iterable[type[Algorithm]]) -> set[str]:
    """The kinds of operator that a run of these algorithms may call."""
    return {"stopping", "selector", *(kind for algorithm in algorithms for kind in algorithm.uses)}
