"""Best-first branch and bound, which is a lower bound at every moment and a proof at the end."""

import heapq
import itertools
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hubmeta.core.bound import Bound
from hubmeta.core.precision import TIE, lowered


class Branch(NamedTuple):
    """A set of designs that cost at least `bound`. `split` yields branches that cover it.

    `split` may also yield None, to let the run go on with other things.
    """

    bound: float
    split: Callable[[], Iterator["Branch | None"]]


class Tree(Bound):
    """A subclass writes `root`, and calls `suggest` at each leaf."""

    leads = exhaustive = True
    branches_a_step = 20
    tolerance = TIE
    most_waiting = 300_000
    """With more branches than this in memory, the search goes depth first."""

    @abstractmethod
    def root(self) -> Iterator[Branch | None]:
        """Branches that cover every design. One that cannot give them clears `exhaustive`."""

    @property
    def ceiling(self) -> float:
        """A branch is worth splitting only if its bound is below this."""
        return lowered(self.best.cost, self.tolerance)

    def steps(self) -> Iterator[None]:
        """Among equal bounds the newest comes first."""
        order = itertools.count(0, -1)
        deep = list[Branch]()
        waiting = [(self.value, 0, Branch(self.value, self.root))]
        for turn in itertools.count(1):
            if deep:
                branch = deep.pop()
            elif waiting and waiting[0][0] < self.ceiling:
                branch = heapq.heappop(waiting)[2]
                self.raise_to(branch.bound)
            else:
                break
            for child in branch.split() if branch.bound < self.ceiling else ():
                if child is None:
                    yield
                elif child.bound < self.ceiling:
                    child = Branch(max(child.bound, branch.bound), child.split)
                    if len(waiting) < self.most_waiting:
                        heapq.heappush(waiting, (child.bound, next(order), child))
                    else:
                        deep.append(child)
            if turn % self.branches_a_step == 0:
                yield
        if self.exhaustive and self.best.design:
            self.raise_to(self.ceiling)
        elif self.exhaustive:
            self.infeasible = self.problem.limits_unmet()
