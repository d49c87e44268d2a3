"""`Design`: the chromosome that operators read and edit."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import methodcaller
from typing import Self

import numpy as np
from numpy.random import Generator

from hubmeta.core import ranking
from hubmeta.core.matrix_form import MatrixForm
from hubmeta.core.move_pricing import MovePricing
from hubmeta.core.plan import Plan, no_links
from hubmeta.core.precision import lowered
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.deadline import seconds_left


class Design(MatrixForm, MovePricing):
    """Hubs, links and allocations of one problem. Nodes are positions, 0 to `problem.size` - 1.

    An edit keeps the design consistent, but may break a rule such as the number of hubs. The
    search calls `repair` after every operator, so an operator need not.

    A model's design keeps its state in NumPy arrays, which `copy` duplicates. It implements
    `_evaluate` and `hub_traffic`, and calls `_changed` after each edit.

    Attributes:
        problem: What it is a design for.
        penalty: The price of a unit of violation in the latest local search.
    """

    # Reading

    @abstractmethod
    def hub_traffic(self) -> Floats:
        """The flow through each of `hubs`."""

    def closed_hubs(self) -> Ints:
        """The candidates that are not open."""
        is_closed = self.problem.is_site.copy()
        is_closed[self._hubs] = False
        return is_closed.nonzero()[0]

    def closed_links(self) -> Ints:
        """The links that could be added, as rows of two nodes."""
        return no_links()

    def nearest_closed(self, node: int, count: int) -> Ints:
        """The closed candidates that are nearest to a node, or that node if all are open.

        Args:
            node: Any node.
            count: The most to give. The nearest comes first.
        """
        problem = self.problem
        near = ranking.nearest_closed(
            problem.stored_distance[node], problem.is_site, self._hubs, count
        )
        return near if len(near) else np.array([node])

    # Editing

    def adopt(self, plan: Plan) -> None:
        """Take over the decisions of a plan, as far as the model has them.

        Args:
            plan: Its hubs that are no candidates are left out.
        """
        self.set_hubs(plan.hubs[self.problem.data.candidate[plan.hubs]])

    def open_hub(self, node: int) -> None:
        """Open a hub, which takes over the nodes that are nearer to it.

        Args:
            node: A candidate. If it is open already, nothing changes.
        """
        if self._may_open(node):
            self._open(int(node))
            self._changed()

    def close_hub(self, hub: int) -> None:
        """Close a hub. Its nodes go to other hubs.

        Args:
            hub: An open hub.
        """
        self._close(self._slot_of(hub))
        self._changed()

    def swap_hub(self, hub: int, node: int) -> None:
        """Close one hub and open another, which inherits its links.

        Args:
            hub: The open hub to close.
            node: The candidate to open. If it is open already, nothing changes.
        """
        slot = self._slot_of(hub)
        if self._may_open(node):
            self._swap(slot, int(node))
            self._changed()

    def set_hubs(self, hubs: Iterable[int]) -> None:
        """Open exactly these hubs, with as few changes as that takes.

        Args:
            hubs: Candidates. Each new one takes the place of the nearest hub that is to close.
        """
        wanted = dict.fromkeys(map(int, hubs))
        present = self._hubs.tolist()
        leaving = [hub for hub in present if hub not in wanted]
        for node in wanted:
            if node in present:
                continue
            if leaving:
                nearest = int(self.problem.stored_distance[node, leaving].argmin())
                self.swap_hub(leaving.pop(nearest), node)
            else:
                self.open_hub(node)
        for hub in leaving:
            self.close_hub(hub)

    def add_link(self, a: int, b: int) -> None:
        """Open a link. The problem must have the feature `links`.

        Args:
            a: One end. In most models both ends must be hubs; `closed_links` lists what may open.
            b: The other end.
        """
        raise self._lacks("links")

    def drop_link(self, a: int, b: int) -> None:
        """Close a link. The problem must have the feature `links`.

        Args:
            a: One end.
            b: The other end.
        """
        raise self._lacks("links")

    def reallocate(self, node: int | Ints, hub: int | Ints) -> None:
        """Give a node another hub. The problem must have the feature `allocation`.

        Args:
            node: A node that is not a hub, or an array of such nodes.
            hub: An open hub, or an array with one for each node.
        """
        raise self._lacks("allocation")

    def relocate_hub(self, hub: int, node: int) -> None:
        """Move a hub within its cluster, and leave the clusters as they are.

        Args:
            hub: An open hub.
            node: A candidate that is allocated to it.
        """
        raise self._lacks("allocation")

    def try_change(self, change: Callable[[Self], object]) -> bool:
        """Edit a copy, and keep the outcome if it scores lower. Returns whether it does.

        Args:
            change: Edits the design that it is given. If it returns False, it has found nothing,
                and the copy is not scored.
        """
        limit = lowered(self.score())
        trial = self.copy()
        if change(trial) is False or not trial.scores_below(limit):
            return False
        trial._plain_edits = self._plain_edits
        self.take_state_of(trial)
        return True

    def try_reallocations(self, moves: Ints) -> bool:
        """Make each of some reallocations in turn, if it lowers the score. Says whether any did.

        Args:
            moves: Rows of (node, hub).
        """
        rows = self._require_nodes(moves, 2).tolist()
        gains = [self.try_change(methodcaller("reallocate", node, hub)) for node, hub in rows]
        return any(gains)

    # For the search

    def repair(self, rng: Generator) -> None:
        """Restore every structural rule. Capacities and time limits are left to the penalty.

        Args:
            rng: Chooses where there is a choice, such as which hub to close.
        """
        problem = self.problem
        if not ranking.hubs_in_order(
            self._hubs, problem.is_site, problem.is_forced, problem.min_hubs, problem.max_hubs
        ):
            self.set_hubs(self._allowed_hubs(rng))

    def ensure_repaired(self, rng: Generator) -> None:
        """`repair`, unless nothing has changed since the last time.

        Args:
            rng: Breaks the ties of the repair.
        """
        if not self._known.is_repaired:
            self.repair(rng)
            self._known.is_repaired = True

    def improve(self, penalty: float) -> None:
        """Descend from a repaired design to a local optimum of its score.

        Args:
            penalty: The price of a unit of violation.
        """
        self.penalty = float(penalty)
        rng = np.random.default_rng(0)
        steps = [step for step in self.problem.neighbourhoods if step.applies_to(self.problem)]
        while seconds_left() and any(step(self, rng) for step in steps):
            pass

    @property
    def is_fused(self) -> bool:
        """Whether `improve` is the model's own, and not a loop over its neighbourhoods."""
        return type(self).improve is not Design.improve

    def fused_counts(self) -> Mapping[str, Sequence[int]]:
        """The calls and the improvements of each neighbourhood in the last fused `improve`."""
        return self._known.fused_counts or {}

    def search_and_verify(self, search: Callable[[Self], bool]) -> bool:
        """Run a neighbourhood's kernel, and say whether it has improved the design.

        A kernel does not know a variant's extra cost, so what it takes for a gain may be none. For
        such a problem it works on a copy, which is kept only if its whole score is lower.

        Args:
            search: Edits the design that it is given, and says whether it did.
        """
        if "partial_deltas" in self.problem.features:
            return self.try_change(search)
        return search(self)

    def search_in_place(self, search: Callable[[Self], object], rng: Generator) -> bool | None:
        """Say whether a search has improved the design, without costing it.

        It is None if the search has made an edit that is not known to be a gain, or broken a rule.

        Args:
            search: Edits the design that it is given, only by `try_` methods.
            rng: For the repair that looks for a broken rule.
        """
        known = self._known
        plain_edits = self._plain_edits
        search(self)
        if self._known is known:
            return False
        self.ensure_repaired(rng)
        return True if self._plain_edits == plain_edits else None

    by_own_deltas = search_and_verify
    """Another name for `search_and_verify`."""

    @property
    def is_estimate(self) -> bool:
        """Whether `cost` is only an estimate from below, because the true one takes long."""
        return False

    def make_exact(self, limit: float = np.inf) -> None:
        """Replace an estimate by the true cost. A run does so before it keeps a design.

        Args:
            limit: It may stop early, at a better estimate that is at least this.
        """
        return

    def structural_fault(self) -> str | None:
        """What makes the arrays unfit for the kernels, which check no index themselves."""
        hubs = self._hubs.tolist()
        if len(set(hubs)) < len(hubs) or not all(0 <= hub < self.problem.size for hub in hubs):
            return f"its hubs are {hubs}"
        return None

    # For models. A slot is a place in `hubs`.

    def _open(self, node: int) -> None:
        """Make `node` the hub of a new, last slot."""
        self._hubs = np.append(self._hubs, node)

    def _close(self, slot: int) -> None:
        """Remove `slot`. The later slots move up by one."""
        self._hubs = np.delete(self._hubs, slot)

    def _swap(self, slot: int, node: int) -> None:
        """Make `node` the hub of `slot`."""
        self._hubs[slot] = node

    def _slot_of(self, hub: int) -> int:
        try:
            return self._hubs.tolist().index(hub)
        except ValueError:
            raise ValueError(f"node {hub} is not an open hub") from None

    def _may_open(self, node: int) -> bool:
        if not (0 <= node < self.problem.size and self.problem.data.candidate[node]):
            raise ValueError(f"node {node} is not a candidate")
        return node not in self._hubs.tolist()

    def _lacks(self, feature: str) -> TypeError:
        return TypeError(f"{self.problem!r} has no {feature}; declare needs={feature!r}")

    def _allowed_hubs(self, rng: Generator) -> list[int]:
        """The forced hubs, as many of its own as there is space for, and others if need be."""
        problem = self.problem
        own = self._hubs[problem.is_site[self._hubs] & ~problem.is_forced[self._hubs]]
        hubs = [*problem.forced, *rng.permutation(own)][: problem.max_hubs]
        others = rng.permutation(np.setdiff1d(problem.candidates, hubs))
        missing = max(0, problem.min_hubs - len(hubs))
        return [*hubs, *others[:missing]]
