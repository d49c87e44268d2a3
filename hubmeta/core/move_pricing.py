"""`MovePricing`: what many moves would each change, without making them."""

from collections.abc import Callable
from typing import Self

import numpy as np

from hubmeta.core import ranking
from hubmeta.core.design_state import DesignState
from hubmeta.core.plan import no_links
from hubmeta.support.arrays import Floats, Ints, frozen


class MovePricing(DesignState):
    """The part of `Design` that prices moves.

    Each `price_` method gives the change in cost of each move. It gives None if the model has
    nothing faster than trying the moves one by one.
    """

    def price_links(self, moves: Ints) -> Floats | None:
        """The change in cost of each exchange of links, or None.

        Args:
            moves: Rows of (a, b, c, d), which drop the link a-b and add c-d. A link of -1 is none.
        """
        return None

    def price_reallocations(self, moves: Ints) -> Floats | None:
        """The change in cost of each `reallocate`, or None.

        Args:
            moves: Rows of (node, hub).
        """
        return None

    def price_exchanges(self, moves: Ints) -> Floats | None:
        """The change in cost of each exchange of nodes, or None.

        Args:
            moves: Rows of two nodes that trade hubs.
        """
        return None

    def price_relocations(self, moves: Ints) -> Floats | None:
        """The change in cost of each `relocate_hub`, or None.

        Args:
            moves: Rows of (hub, node).
        """
        return None

    def promising_swaps(self) -> Ints:
        """Rows of (open hub, closed candidate), by an estimate of the swap's gain, best first.

        There are none if the model has no such estimate.
        """
        problem = self.problem
        if problem.service_cost is None or not len(self._hubs):
            return no_links()
        rankings = self._known.rankings
        if rankings.swaps is None:
            swaps = ranking.swaps(
                problem.service_table(),
                problem.rough_hub_cost(),
                problem.is_site,
                problem.is_forced,
                self._hubs,
            )
            rankings.swaps = frozen(swaps)
        return rankings.swaps

    # For models

    def _price_by_trial(self, moves: Ints, apply: Callable[[Self, Ints], object]) -> Floats:
        deltas = np.empty(len(moves))
        for at, move in enumerate(moves):
            trial = self.copy()
            apply(trial, move)
            deltas[at] = trial.cost - self.cost
        return deltas

    def _require_nodes(self, moves: Ints, width: int, lowest: int = 0) -> Ints:
        """`moves` as kernels need them, which check no index themselves."""
        moves = np.array(moves, np.int64).reshape(-1, width)
        if len(moves) and not lowest <= moves.min() <= moves.max() < self.problem.size:
            raise ValueError("a move names a node that is not there")
        return moves
