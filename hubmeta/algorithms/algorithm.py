"""What the three algorithms have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

from deap import base, tools
from numpy.random import Generator

from hubmeta.operators.individual import Individual
from hubmeta.support.parameters import Parameter


class Algorithm(ABC):
    """A search that advances one iteration at a time, and can be pickled between any two.

    `elite` is its best since its last restart, which is what it sends to other islands.
    """

    parameters: ClassVar[Mapping[str, Parameter]]
    needs: ClassVar[tuple[str, ...]]

    def __init__(self, toolbox: base.Toolbox, rng: Generator, values: Mapping[str, Any]) -> None:
        self.toolbox, self.rng, self.values = toolbox, rng, values
        self.improve: bool = values["local_search"]
        self.elite = tools.HallOfFame(1, similar=Individual.same_score)

    @abstractmethod
    def iterate(self) -> None:
        """One iteration, cut short if `toolbox.should_pause()`."""

    @abstractmethod
    def receive(self, migrant: Individual) -> None:
        """Take in an individual from elsewhere."""

    def _beats_elite(self, individual: Individual) -> bool:
        return all(individual.score < e.score and not individual.same_score(e) for e in self.elite)

    def _record(self, individual: Individual) -> bool:
        """Say whether `individual` is the new elite."""
        if not self._beats_elite(individual):
            return False
        self.elite.clear()
        self.elite.update([individual])
        return True


class Trajectory(Algorithm):
    """An algorithm that walks from one design to the next."""

    current: Individual | None = None

    def receive(self, migrant: Individual) -> None:
        if self._record(migrant):
            self.current = migrant

    def _begin_iteration(self) -> Individual:
        if self.current is None:
            self.elite.clear()
            self.current = self.toolbox.individual(self.improve)
            self._record(self.current)
        self.toolbox.rescore([self.current, *self.elite])
        return self.current
