"""The design of `center`, `covering` and `three-stop`."""

from typing import Self

import numpy as np

from hubmeta.models.common.allocation import AllocatedDesign, cluster_radii
from hubmeta.models.common.parts import parts_in_time
from hubmeta.models.covering import search_kernels as radii
from hubmeta.models.covering.problem import RadiusProblem
from hubmeta.models.covering.trip_kernels import evaluate
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.deadline import seconds_left

_MOST_HUBS = 60  # beyond that, one sweep over the links or the sites could take seconds
_WORK_A_CALL = 10_000_000  # operations between two looks at the clock


class RadiusDesign(AllocatedDesign):
    """Its violation is how late the trips between the hubs' farthest nodes are."""

    problem: RadiusProblem

    def shrink_radii(self) -> bool:
        return self._moved(radii.shrink_radii(self.problem.tables, *self._state(), self.penalty))

    def relocate_hubs(self) -> bool:
        problem = self.problem
        rules = (self.problem.is_site, self.problem.is_forced)
        return self._few_hubs and self._moved(
            radii.relocate_hubs(problem.tables, *rules, *self._state(), self.penalty)
        )

    def exchange_links(self) -> bool:
        """One sweep over the links, in parts that are short enough to keep the time limit."""
        if not self._few_hubs:
            return False
        p = len(self._hubs)
        free = self.problem.link_count is None
        pairs = np.arange(-1 if free else 0, p * p)
        moved = False
        for first, end in parts_in_time(len(pairs), _WORK_A_CALL // p**4):
            moved |= radii.exchange_links(
                self.problem.tables, *self._state(), self.penalty, free, pairs[first:end]
            )
        return self._moved(moved)

    def farthest_nodes(self) -> Ints:
        """Each hub's farthest node, with those whose longest trip is the longest first."""
        spoke = self.problem.stored_distance[np.arange(self.problem.size), self.allocation]
        order = spoke.argsort()
        farthest = self._hubs.copy()
        farthest[self._slot[order]] = order
        return farthest[(-spoke[farthest] - self._remoteness()).argsort()]

    def insert_hub(self, site: int) -> None:
        """Open a hub, with a link to the hub by which its trips are shortest."""
        problem = self.problem
        hubs = self.hubs
        gateway = hubs[
            (problem.alpha * problem.stored_distance[site, hubs] + self._remoteness()).argmin()
        ]
        self.open_hub(site)
        if not problem.complete:
            self._links[-1] = self._links[:, -1] = 0
            self.add_link(site, gateway)

    def descend(self) -> None:
        """Shrink radii, move hubs and exchange links, until none of that helps."""
        while seconds_left():
            if not (self.shrink_radii() or self.relocate_hubs() or self._exchange_any_links()):
                return

    def without_one_of(self, hubs: Ints) -> Self:
        """A copy without the one of these hubs that is least missed, with its links handed on."""
        trials: list[Self] = []
        for hub in hubs:
            if trials and not seconds_left():
                break
            trials.append(self.copy())
            trials[-1].contract_hub(hub)
            trials[-1].shrink_radii()
        return min(trials, key=RadiusDesign.score)

    def _exchange_any_links(self) -> bool:
        return not self.problem.complete and self.exchange_links()

    def _remoteness(self) -> Floats:
        """The longest time from each hub to any node."""
        radius = cluster_radii(self.problem.stored_distance, self._hubs, self._slot)
        return (
            self._between(self.problem.alpha * self._among_hubs(self.problem.stored_distance))
            + radius
        ).max(1)

    @property
    def _few_hubs(self) -> bool:
        return len(self._hubs) <= _MOST_HUBS

    @property
    def _sums(self) -> Floats:
        """Only the radii matter, so there is nothing to add up."""
        return np.empty((max(1, len(self._hubs)), 0, self.problem.size))

    def _state(self) -> tuple[Ints, Ints, Ints]:
        complete = self.problem.complete
        links = 1 - np.eye(len(self._hubs), dtype=np.int64) if complete else self._links
        return self._hubs, self._slot, links

    def _evaluate(self) -> tuple[float, float, float]:
        return evaluate(self.problem.tables, *self._state())
