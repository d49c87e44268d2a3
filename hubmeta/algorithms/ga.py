"""The genetic algorithm, plain or memetic."""

from typing import ClassVar

from deap import tools
from numpy.random import Generator

from hubmeta.algorithms.algorithm import Observation, observe_population
from hubmeta.algorithms.elitist import Elitist
from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.operators.individual import Individual
from hubmeta.support.parameters import Choice, Float, Int, flag


class Genetic(Elitist):
    """An iteration is one generation.

    With `local_search` it is memetic. The `elites` best parents always survive. `diversity` is
    "none" for plain generational replacement, or "distinct": parents and children compete, clones
    are dropped, and after `patience` generations without a gain all but the elites start afresh.
    """

    name = "ga"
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
    uses = (*needs, "crossover", "mutation", "repair", "neighbourhood")

    population: int
    crossover_rate: float
    mutation_rate: float
    elites: int
    diversity: str
    patience: int

    def start(self, toolbox: Toolbox, rng: Generator) -> None:
        super().start(toolbox, rng)
        self.members: list[Individual] = []
        self.stalled = 0
        self.is_populated = False

    def step(self, toolbox: Toolbox, rng: Generator) -> None:
        if not self.is_populated:
            self._populate(toolbox)
        if not self.is_populated:
            return
        size = self.population
        elites = min(self.elites, self.population // 2)
        children = self._breed(toolbox, rng, toolbox.select(self.members, size))
        if self.diversity == "distinct":
            self.members = self._distinct(self.members + children)[:size]
        else:
            survivors = tools.selBest(self.members, max(elites, size - len(children)))
            self.members = (survivors + children)[:size]
        (best,) = tools.selBest(self.members, 1)
        has_gained = self.record(best)
        self.stalled = 0 if has_gained else self.stalled + 1
        if self.diversity == "distinct" and self.stalled >= self.patience:
            self.members = self.members[:elites]
            self.stalled = 0
            self.is_populated = False

    def receive(self, toolbox: Toolbox, migrant: Individual) -> None:
        self.scored(toolbox, migrant)
        is_clone = any(migrant.same_score(member) for member in self.members)
        if not is_clone:
            self.members = [*tools.selBest(self.members, self.population - 1), migrant]
            self.record(migrant)

    def observe(self) -> Observation:
        return observe_population(self.members) if self.members else Observation()

    def _populate(self, toolbox: Toolbox) -> None:
        """Fill the population with new individuals. If time runs out, the next step goes on."""
        while len(self.members) < self.population:
            newcomer = self.scored(toolbox, toolbox.individual())
            self.members.append(newcomer)
            newcomer.design.shrink()
            self.record(newcomer)
            if toolbox.should_pause():
                return
        self.is_populated = True

    def _breed(
        self, toolbox: Toolbox, rng: Generator, parents: list[Individual]
    ) -> list[Individual]:
        """Two parents at a time, so that it can stop when the time is up."""
        children: list[Individual] = []
        for at in range(0, len(parents), 2):
            pair = [toolbox.clone(parent) for parent in parents[at : at + 2]]
            if len(pair) == 2 and rng.random() < self.crossover_rate:
                toolbox.mate(pair[0], pair[1])
            # Each is scored before the next is mutated, so a selector hears of each choice at once.
            has_changed = False
            for child in pair:
                if rng.random() < self.mutation_rate:
                    toolbox.mutate(child)
                if not child.fitness.valid:
                    self.scored(toolbox, child).design.shrink()
                    has_changed = True
            children += pair
            if has_changed and toolbox.should_pause():
                break
        return children

    @staticmethod
    def _distinct(individuals: list[Individual]) -> list[Individual]:
        """Best first, without clones, and with repeats of a hub set behind all the others."""
        fresh: list[Individual] = []
        repeats: list[Individual] = []
        seen = set()
        previous = None
        for individual in sorted(individuals, key=lambda member: member.score):
            if previous is None or not individual.same_score(previous):
                hubs = frozenset(individual.design.hubs.tolist())
                if hubs in seen:
                    repeats.append(individual)
                else:
                    fresh.append(individual)
                seen.add(hubs)
            previous = individual
        return fresh + repeats
