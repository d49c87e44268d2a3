"""`Design`: the chromosome that operators read and edit."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from hubmeta.core import ranking
from hubmeta.core.instance import Instance
from hubmeta.core.plan import Plan, no_links, no_nodes
from hubmeta.core.precision import lowered
from hubmeta.support.arrays import Floats, Ints, frozen
from hubmeta.support.deadline import seconds_left

Value = TypeVar("Value")


class Design(ABC):
    """Hubs, links and allocations of one problem. Nodes are positions, 0 to `problem.size` - 1.

    An edit keeps the design consistent, but may break a rule such as the number of hubs. The
    search calls `repair` after every operator, so an operator need not.

    A model's design keeps its state in NumPy arrays, which `copy` duplicates. It implements
    `_evaluate` and `hub_traffic`, and calls `_changed` after each edit.

    Attributes:
        problem: What it is a design for.
        penalty: The price of a unit of violation in the latest local search.
    """

    def __init__(self, problem: Instance) -> None:
        self.problem = problem
        self.penalty = float(problem.penalty)
        self._hubs = no_nodes()
        self._known: dict[str, Any] = {}

    # Reading

    @property
    def hubs(self) -> Ints:
        """The open hubs, in no particular order."""
        return self._hubs.copy()

    @property
    def links(self) -> Ints:
        """The open links, as rows of two nodes."""
        return no_links()

    @property
    def allocation(self) -> Ints | None:
        """Each node's hub, or None if the model has no single allocation."""
        return None

    @property
    def cost(self) -> float:
        """The objective."""
        return self._value()[0]

    @property
    def violation(self) -> float:
        """How far the design is over its capacities or time limits; 0 if it is feasible."""
        return self._value()[1]

    def score(self, penalty: float | None = None) -> float:
        """What the search minimises: the cost, any tie-break, and `penalty` a unit of violation."""
        cost, violation, tie_break = self._value()
        price = self.penalty if penalty is None else penalty
        return cost + tie_break + (price * violation if violation else 0.0)

    def scores_below(self, limit: float) -> bool:
        """Whether `score()` is below `limit`. A model may know that it is not, with less work."""
        return self.score() < limit

    @abstractmethod
    def hub_traffic(self) -> Floats:
        """The flow through each of `hubs`."""

    def closed_hubs(self) -> Ints:
        """The candidates that are not open."""
        closed = self.problem.is_site.copy()
        closed[self._hubs] = False
        return closed.nonzero()[0]

    def nearest_closed(self, node: int, count: int) -> Ints:
        """Up to `count` closed candidates, nearest to `node` first; `node` if all are open."""
        problem = self.problem
        near = ranking.nearest_closed(problem.distance[node], problem.is_site, self._hubs, count)
        return near if len(near) else np.array([node])

    def promising_swaps(self) -> Ints:
        """Rows of (open hub, closed candidate), by an estimate of the swap's gain, best first.

        There are none if the model has no such estimate.
        """
        problem = self.problem
        if problem.service_cost is None or not len(self._hubs):
            return no_links()
        tables = problem.service_cost, problem.hub_cost, problem.is_site, problem.is_forced
        return self._shared("swaps", lambda: frozen(ranking.swaps(*tables, self._hubs)))

    def closed_links(self) -> Ints:
        """The links that could be added, as rows of two nodes."""
        return no_links()

    # The matrix form

    @property
    def matrix(self) -> NDArray[np.int8]:
        """The chromosome, read-only. To edit it, change a copy and assign that.

        The diagonal marks hubs: 1, or 2 for air. Cells [a, b] and [b, a] mark a link in the same
        way. With single allocation, the row of a non-hub has a 1 in the column of its hub.
        """
        matrix = np.zeros((self.problem.size,) * 2, np.int8)
        row, column, value = self.cells.T
        matrix[row, column] = value
        return frozen(matrix)

    @matrix.setter
    def matrix(self, matrix: ArrayLike) -> None:
        matrix = np.asarray(matrix)
        if matrix.shape != (self.problem.size,) * 2:
            raise ValueError(f"a matrix of shape {matrix.shape} for {self.problem.size} nodes")
        self.cells = np.column_stack([*matrix.nonzero(), matrix[matrix != 0]]).astype(np.int64)

    @property
    def cells(self) -> Ints:
        """The non-zero cells of `matrix`, as rows of (row, column, value): O(n) and not O(n^2)."""
        if "cells" not in self._known:
            self._known["cells"] = self._genes().cells()
        return self._known["cells"].copy()

    @cells.setter
    def cells(self, cells: Ints) -> None:
        allocated = "allocation" in self.problem.features
        self.adopt(Plan.from_cells(cells, self.problem.size, allocated))

    def plan(self) -> Plan:
        """The decisions as plain arrays."""
        return self._genes()

    def genes(self) -> Plan:
        """`plan` without what follows from the matrix, such as routes, and so always quick."""
        return self._genes()

    def adopt(self, plan: Plan) -> None:
        """Take over the decisions of `plan`, as far as the model has them."""
        self.set_hubs(plan.hubs[self.problem.data.candidate[plan.hubs]])

    # Editing

    def open_hub(self, node: int) -> None:
        """Make `node` a hub, which takes over the nodes that are nearer to it."""
        if self._may_open(node):
            self._open(int(node))
            self._changed()

    def close_hub(self, hub: int) -> None:
        """Close `hub`. Its nodes go to other hubs."""
        self._close(self._slot_of(hub))
        self._changed()

    def swap_hub(self, hub: int, node: int) -> None:
        """Close `hub` and open `node`, which inherits its links."""
        slot = self._slot_of(hub)
        if self._may_open(node):
            self._swap(slot, int(node))
            self._changed()

    def set_hubs(self, hubs: Iterable[int]) -> None:
        """Open exactly `hubs`, with as few changes as that takes."""
        wanted, present = dict.fromkeys(map(int, hubs)), self._hubs.tolist()
        leaving = [hub for hub in present if hub not in wanted]
        for node in wanted:
            if node not in present and leaving:
                nearest = int(self.problem.distance[node, leaving].argmin())
                self.swap_hub(leaving.pop(nearest), node)
            elif node not in present:
                self.open_hub(node)
        for hub in leaving:
            self.close_hub(hub)

    def add_link(self, a: int, b: int) -> None:
        raise self._lacks("links")

    def drop_link(self, a: int, b: int) -> None:
        raise self._lacks("links")

    def reallocate(self, node: int, hub: int) -> None:
        """Allocate `node`, which is not a hub, to `hub`."""
        raise self._lacks("allocation")

    def relocate_hub(self, hub: int, node: int) -> None:
        """Move `hub` to `node`, one of its own nodes, and leave the clusters as they are."""
        raise self._lacks("allocation")

    # Batched cost changes; None where the model has nothing faster than trying each

    def price_links(self, moves: Ints) -> Floats | None:
        """For rows of (a, b, c, d): drop link a-b and add c-d, where -1 stands for neither."""
        return None

    def price_reallocations(self, moves: Ints) -> Floats | None:
        """For rows of (node, hub)."""
        return None

    def price_exchanges(self, moves: Ints) -> Floats | None:
        """For rows of two nodes that trade hubs."""
        return None

    def price_relocations(self, moves: Ints) -> Floats | None:
        """For rows of (hub, node)."""
        return None

    # For the search

    def repair(self, rng: Generator) -> None:
        """Restore every structural rule. Capacities and time limits are left to the penalty."""
        problem = self.problem
        if not ranking.hubs_in_order(
            self._hubs, problem.is_site, problem.is_forced, problem.min_hubs, problem.max_hubs
        ):
            self.set_hubs(self._lawful_hubs(rng))

    @property
    def is_estimate(self) -> bool:
        """Whether `cost` is only an estimate from below, as for a large `one-stop` case."""
        return False

    def make_exact(self, limit: float = np.inf) -> None:
        """Replace an estimate by the true cost. A run does so before it keeps a design.

        It may stop at a better estimate that is at least `limit`.
        """
        return

    def ensure_repaired(self, rng: Generator) -> None:
        """`repair`, unless nothing has changed since the last time."""
        if "repaired" not in self._known:
            self.repair(rng)
            self._known["repaired"] = True

    def improve(self, penalty: float) -> None:
        """Descend to a local optimum of `score(penalty)`. Call it on a repaired design."""
        problem, rng, self.penalty = self.problem, np.random.default_rng(0), float(penalty)
        steps = [step for step in problem.neighbourhoods if step.applies_to(problem)]
        while seconds_left() and any(step(self, rng) for step in steps):
            pass

    @property
    def is_fused(self) -> bool:
        """Whether `improve` is the model's own, and not a loop over its neighbourhoods."""
        return type(self).improve is not Design.improve

    def fused_counts(self) -> Mapping[str, Sequence[int]]:
        """The calls and the improvements of each neighbourhood in the last fused `improve`."""
        return self._known.get("counts", {})

    def try_change(self, change: Callable[[Self], object]) -> bool:
        """Call `change` on a copy, and keep the outcome if it scores lower; say whether it does.

        If `change` returns False, it has found nothing and the copy is not scored.
        """
        limit, trial = lowered(self.score()), self.copy()
        if change(trial) is False or not trial.scores_below(limit):
            return False
        vars(self).update(vars(trial))
        return True

    def by_own_deltas(self, search: Callable[[Self], bool]) -> bool:
        """Run a neighbourhood's kernel. If it prices only part of the score, it may be wrong."""
        if "partial_deltas" in self.problem.features:
            return self.try_change(search)
        return search(self)

    def structural_fault(self) -> str | None:
        """What makes the arrays unfit for the kernels, which check no index themselves."""
        hubs = self._hubs.tolist()
        if len(set(hubs)) < len(hubs) or not all(0 <= hub < self.problem.size for hub in hubs):
            return f"its hubs are {hubs}"
        return None

    def copy(self) -> Self:
        self._known.setdefault("shared", {})
        twin = object.__new__(type(self))
        vars(twin).update(
            {k: v.copy() if type(v) in (np.ndarray, dict) else v for k, v in vars(self).items()}
        )
        return twin

    def shrink(self) -> None:
        """Free large caches, as a design does before it waits in a population."""
        return

    def changes_from(self, other: "Design") -> tuple[set[int], set[int]]:
        """The matrix cells that are switched on and off on the way from `other`, as flat indices.

        Only the first of hubs, links and allocations to differ counts: the rest follow from it.
        """
        n = self.problem.size
        mine, theirs = ({hub * (n + 1) for hub in d._hubs.tolist()} for d in (self, other))
        if mine == theirs and "links" in self.problem.features:
            mine, theirs = (set((np.sort(d.links) @ (n, 1)).tolist()) for d in (self, other))
        if mine == theirs and (now := self.allocation) is not None:
            before = np.asarray(other.allocation)
            moved = np.flatnonzero(now != before)
            mine, theirs = (set((moved * n + hub[moved]).tolist()) for hub in (now, before))
        return mine - theirs, theirs - mine

    def __repr__(self) -> str:
        return f"<Design with hubs {sorted(self._hubs.tolist())}, cost {self.cost:.10g}>"

    # For models

    @abstractmethod
    def _evaluate(self) -> tuple[float, float, float]:
        """The cost, the violation, and a small tie-break that guides over a flat objective."""

    def _genes(self) -> Plan:
        """What the matrix shows of `plan`."""
        return Plan(np.sort(self._hubs), self.links, self.allocation)

    def _open(self, node: int) -> None:
        self._hubs = np.append(self._hubs, node)

    def _close(self, slot: int) -> None:
        self._hubs = np.delete(self._hubs, slot)

    def _swap(self, slot: int, node: int) -> None:
        self._hubs[slot] = node

    def _changed(self) -> None:
        self._known = {}

    def _shared(self, name: str, work_out: Callable[[], Value]) -> Value:
        """A value that one copy works out for all the copies that are still unchanged."""
        if name not in (shared := self._known.setdefault("shared", {})):
            shared[name] = work_out()
        return cast(Value, shared[name])

    def _moved(self, moved: bool) -> bool:
        """For the answer of a kernel that has edited the arrays if it `moved` anything."""
        if moved:
            self._changed()
        return moved

    def _value(self) -> tuple[float, float, float]:
        """`_own_value` with a variant's extra terms."""
        if not self.problem.is_variant:
            return self._own_value()
        if "total" not in self._known:
            # A variant that reads `cost` while it works out its extra cost gets its parent's.
            cost, violation, tie_break = self._known["total"] = self._own_value()
            if cost < np.inf:
                extra, broken = self.problem.extra_terms(self)
                self._known["total"] = cost + extra, violation + broken, tie_break
        return self._known["total"]

    def _own_value(self) -> tuple[float, float, float]:
        if "value" not in self._known:
            hubless = not len(self._hubs) and self.problem.min_hubs
            self._known["value"] = (np.inf, np.inf, 0.0) if hubless else self._evaluate()
        return self._known["value"]

    def _price_by_trial(self, moves: Ints, apply: Callable[[Self, Ints], object]) -> Floats:
        deltas = np.empty(len(moves))
        for at, move in enumerate(moves):
            apply(trial := self.copy(), move)
            deltas[at] = trial.cost - self.cost
        return deltas

    def _slot_of(self, hub: int) -> int:
        """The place of `hub` in `hubs`."""
        try:
            return self._hubs.tolist().index(hub)
        except ValueError:
            raise ValueError(f"node {hub} is not an open hub") from None

    def _may_open(self, node: int) -> bool:
        if not (0 <= node < self.problem.size and self.problem.data.candidate[node]):
            raise ValueError(f"node {node} is not a candidate")
        return node not in self._hubs.tolist()

    def _require_nodes(self, moves: Ints, width: int, lowest: int = 0) -> Ints:
        """`moves` as kernels need them, which check no index themselves."""
        moves = np.array(moves, np.int64).reshape(-1, width)
        if len(moves) and not lowest <= moves.min() <= moves.max() < self.problem.size:
            raise ValueError("a move names a node that is not there")
        return moves

    def _lacks(self, feature: str) -> TypeError:
        return TypeError(f"{self.problem!r} has no {feature}; declare needs={feature!r}")

    def _lawful_hubs(self, rng: Generator) -> list[int]:
        problem = self.problem
        free = self._hubs[problem.is_site[self._hubs] & ~problem.is_forced[self._hubs]]
        hubs = [*problem.forced, *rng.permutation(free)][: problem.max_hubs]
        spare = rng.permutation(np.setdiff1d(problem.candidates, hubs))
        return [*hubs, *spare[: max(0, problem.min_hubs - len(hubs))]]
