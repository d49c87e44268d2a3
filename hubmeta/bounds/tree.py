"""Best-first branch and bound, which is a lower bound at every moment and a proof at the end."""

import heapq
import itertools
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

from hubmeta.bounds.bound import Bound

_MOST_WAITING = 300_000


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
    gave_up = False
    """Set by a `root` that is too large to split, so that its lack of branches proves nothing."""

    @abstractmethod
    def root(self) -> Iterator[Branch | None]:
        """Branches that cover every design."""

    @property
    def ceiling(self) -> float:
        """A branch is worth splitting only if its bound is below this."""
        return self.best.cost * (1 - 1e-9)

    def steps(self) -> Iterator[None]:
        """Among equal bounds the newest comes first. With memory full, it goes depth first."""
        order, deep = itertools.count(0, -1), list[Branch]()
        waiting = [(0.0, 0, Branch(0.0, self.root))]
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
                    if len(waiting) < _MOST_WAITING:
                        heapq.heappush(waiting, (child.bound, next(order), child))
                    else:
                        deep.append(child)
            if turn % self.branches_a_step == 0:
                yield
        if self.gave_up:
            self.exhaustive = False
        elif self.best.cost < math.inf:
            self.raise_to(self.best.cost)
        else:
            self.infeasible = self.problem.limits_unmet()
