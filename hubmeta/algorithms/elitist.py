"""What the built-in algorithms have in common."""

from deap import tools
from numpy.random import Generator

from hubmeta.algorithms.algorithm import Algorithm
from hubmeta.algorithms.toolbox import Toolbox
from hubmeta.operators.individual import Individual


class Elitist(Algorithm):
    """Keeps an `elite`, its best since its last restart, and sends that to other islands."""

    local_search = True

    def start(self, toolbox: Toolbox, rng: Generator) -> None:
        self.elite = tools.HallOfFame(1, similar=Individual.same_score)

    def emigrant(self) -> Individual | None:
        return self.elite[0] if self.elite else None

    def scored(self, toolbox: Toolbox, individual: Individual) -> Individual:
        """`individual`, evaluated after a local search if the algorithm has that on."""
        if self.local_search:
            toolbox.improve(individual)
        else:
            toolbox.evaluate(individual)
        return individual

    def beats_elite(self, individual: Individual) -> bool:
        if not self.elite:
            return True
        elite = self.elite[0]
        return individual.score < elite.score and not individual.same_score(elite)

    def record(self, individual: Individual) -> bool:
        """Make `individual` the elite if it beats that, and say whether it does."""
        is_new = self.beats_elite(individual)
        if is_new:
            self.elite.update([individual])
        return is_new


class Trajectory(Elitist):
    """Walks from one design to the next. It moves to a migrant that beats its elite."""

    def start(self, toolbox: Toolbox, rng: Generator) -> None:
        super().start(toolbox, rng)
        self.restart(toolbox)

    def receive(self, toolbox: Toolbox, migrant: Individual) -> None:
        if self.record(self.scored(toolbox, migrant)):
            self.current = migrant

    def restart(self, toolbox: Toolbox) -> None:
        self.current = self.scored(toolbox, toolbox.individual())
        self.elite.clear()
        self.record(self.current)

    def neighbour(self, toolbox: Toolbox, sample: int = 1) -> Individual:
        """A scored individual, one move or mutation away from the current one."""
        (child,) = toolbox.mutate(toolbox.clone(self.current), sample)
        return self.scored(toolbox, child)
