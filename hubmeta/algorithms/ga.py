"""The genetic algorithm, plain or memetic."""

from collections.abc import Mapping
from typing import Any, ClassVar

from deap import base, tools
from numpy.random import Generator

from hubmeta.algorithms.algorithm import Algorithm
from hubmeta.operators.individual import Individual
from hubmeta.support.parameters import Choice, Float, Int, flag


class Genetic(Algorithm):
    """An iteration is one generation.

    With `local_search` it is memetic. The `elites` best parents always survive. `diversity` is
    "none" for plain generational replacement, or "distinct": parents and children compete, clones
    are dropped, and after `patience` generations without a gain all but the elites start afresh.
    """

    parameters: ClassVar = {
        "population": Int(4, 1000, default=20, log=True),
        "crossover_rate": Float(0, 1, default=0.8),
        "mutation_rate": Float(0, 1, default=0.6),
        "elites": Int(0, 20, default=1),
        "local_search": flag(True),
        "diversity": Choice(("distinct", "none"), default="distinct"),
        "patience": Int(2, 1000, default=25, log=True, when={"diversity": "distinct"}),
    }
    needs = ("construction", "selection")

    def __init__(self, toolbox: base.Toolbox, rng: Generator, values: Mapping[str, Any]) -> None:
        super().__init__(toolbox, rng, values)
        self.population: list[Individual] = []
        self.size: int = values["population"]
        self.elites = min(values["elites"], self.size // 2)
        self.stalled, self.founded = 0, False

    def iterate(self) -> None:
        self.toolbox.rescore([*self.population, *self.elite])
        if not self.founded and not self._found():
            return
        children = self._breed()
        if self.values["diversity"] == "distinct":
            self.population = self._distinct(self.population + children)[: self.size]
        else:
            places = max(self.elites, self.size - len(children))
            self.population = (tools.selBest(self.population, places) + children)[: self.size]
        self.stalled = 0 if self._record(tools.selBest(self.population, 1)[0]) else self.stalled + 1
        if self.values["diversity"] == "distinct" and self.stalled >= self.values["patience"]:
            self.population, self.stalled, self.founded = self.population[: self.elites], 0, False

    def receive(self, migrant: Individual) -> None:
        if not any(migrant.same_score(member) for member in self.population):
            self.population = [*tools.selBest(self.population, self.size - 1), migrant]
            self._record(migrant)

    def _found(self) -> bool:
        """Fill the population with new individuals; say whether there was time to."""
        while len(self.population) < self.size:
            self.population.append(founder := self.toolbox.individual(self.improve))
            founder.design.shrink()
            self._record(founder)
            if self.toolbox.should_pause():
                return False
        self.founded = True
        return True

    def _breed(self) -> list[Individual]:
        toolbox, children = self.toolbox, []
        parents = toolbox.select(self.population, self.size)
        rates = self.values["crossover_rate"], self.values["mutation_rate"]
        changes = (self.rng.random((self.size, 2)) < rates).tolist()
        for at, (parent, (crosses, mutates)) in enumerate(zip(parents, changes, strict=True)):
            child = parent
            if crosses or mutates:
                child = toolbox.clone(parent)
                if crosses:
                    toolbox.mate(child, parents[at - 1])
                if mutates:
                    toolbox.mutate(child)
                toolbox.evaluate(child, self.improve).design.shrink()
            children.append(child)
            if child is not parent and toolbox.should_pause():
                break
        return children

    @staticmethod
    def _distinct(individuals: list[Individual]) -> list[Individual]:
        """Best first, without clones, and with repeats of a hub set behind all the others."""
        fresh: list[Individual] = []
        repeats: list[Individual] = []
        seen, previous = set(), None
        for individual in sorted(individuals, key=lambda member: member.score):
            if previous is None or not individual.same_score(previous):
                hubs = frozenset(individual.design.hubs.tolist())
                (repeats if hubs in seen else fresh).append(individual)
                seen.add(hubs)
            previous = individual
        return fresh + repeats
