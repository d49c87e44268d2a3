"""The design of `center`, `covering` and `three-stop`."""

import numpy as np

from hubmeta.models.common.allocation import AllocatedDesign
from hubmeta.models.covering import search_kernels as radii
from hubmeta.models.covering.problem import RadiusProblem
from hubmeta.support.arrays import Ints

_ADD, _DROP = 0, 1  # what a link's cell is before each
_LINK_WORK = 3e7  # operations that one local search may spend on links


class RadiusDesign(AllocatedDesign):
    """Its violation is how late the trips between the hubs' farthest nodes are."""

    problem: RadiusProblem

    def shrink_radii(self) -> bool:
        self._cached_sums = None
        return self._moved(radii.shrink_radii(self.problem.tables, *self._state(), self.penalty))

    def relocate_hubs(self) -> bool:
        problem, rules = self.problem, (self.problem.is_site, self.problem.is_forced)
        return self._moved(
            radii.relocate_hubs(problem.tables, *rules, *self._state(), self.penalty)
        )

    def exchange_links(self) -> bool:
        return len(self._hubs) ** 5 <= _LINK_WORK and self._moved(self._improve_links(self.penalty))

    def _improve_links(self, penalty: float) -> bool:
        """Add the best link and then drop the worst; or do just one, if their number is free."""
        t, state, before = self.problem.tables, self._state(), self._links.copy()
        goal = radii.score(t, *state, penalty) * (1 - 1e-11)
        alone = [(_DROP,), (_ADD,)] if self.problem.link_count is None else []
        for flips in [*alone, (_ADD, _DROP)]:
            for was in flips:
                score, a, b = radii.flip_best(t, *state, was, penalty)
                if a < 0:
                    break
                self._links[a, b] = self._links[b, a] = 1 - was
            if score < goal and np.isfinite(self._between(np.ones(before.shape))).all():
                return True
            self._links[:] = before
        return False

    def _state(self) -> tuple[Ints, Ints, Ints]:
        complete = self.problem.complete
        links = 1 - np.eye(len(self._hubs), dtype=np.int64) if complete else self._links
        return self._hubs, self._slot, links

    def _evaluate(self) -> tuple[float, float, float]:
        return radii.evaluate(self.problem.tables, *self._state())
