"""The design of `median` and `fixed-cost` with single allocation and cost terms."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np
from numpy.random import Generator

from hubmeta.core import ranking
from hubmeta.core.design_cache import Value
from hubmeta.models.common.link_kernels import direct_costs
from hubmeta.models.median.designs.single import TransportDesign
from hubmeta.models.median.search.single_kernels import IMPROVEMENTS
from hubmeta.models.median.terms import calls, search
from hubmeta.models.median.terms import effort as efforts
from hubmeta.models.median.terms.effort import Effort
from hubmeta.models.median.terms.problem import TermProblem
from hubmeta.models.median.terms.scores import Pricing, new_pricing
from hubmeta.models.median.terms.search import STEPS
from hubmeta.models.median.terms.task import TermSearch
from hubmeta.models.median.terms.traffic import new_traffic
from hubmeta.models.median.terms.vehicle_walk import Walker, walk
from hubmeta.support.arrays import Floats, Ints
from hubmeta.support.deadline import ending_in, seconds_left

_NO_ALLOWANCE = np.empty((0, 0))
_NO_RAMP = np.zeros(1)
_STEEPEST_RAMP = 0.03
_NODES_AND_HUBS = [search.REALLOCATION, search.RELOCATION]
_SEARCH_SHARE = 0.2  # of the time left: the most for one search of thousands of nodes
_FIRMER = 10  # the factor by which a design on thousands of nodes raises its penalty
_MOST_RAISES = 3
_MORE_HUBS = 0.3  # the share by which it may then add to its hubs
_MOST_GUIDED_STEPS = 500  # only rounding in the guide's costs could call for more
_SMALL = 4_000  # terms' calls in one thorough round; with no more, every search is thorough


class TermDesign(TransportDesign):
    """Its violation is the flow over the hubs' capacities, plus how far the limits are broken.

    `_settled` is each node's hub after the last local search. A quick search starts where the
    design has changed since.
    """

    problem: TermProblem
    _needed_penalty: float | None = None  # on many nodes, once it has had a local search

    def __init__(self, problem: TermProblem) -> None:
        super().__init__(problem)
        self._settled = np.full(problem.size, -1)
        self._has_low_regret = np.ones(problem.size, bool)
        self._settled_at_penalty = self.penalty

    def price_reallocations(self, moves: Ints) -> Floats | None:
        if self.problem.needs_full_costing:
            return super().price_reallocations(moves)
        return self._priced(search.REALLOCATION, moves)

    def price_exchanges(self, moves: Ints) -> Floats | None:
        return (
            None if self.problem.needs_full_costing else self._priced(search.NODE_EXCHANGE, moves)
        )

    def price_relocations(self, moves: Ints) -> Floats | None:
        return None if self.problem.needs_full_costing else self._priced(search.RELOCATION, moves)

    @property
    def is_fused(self) -> bool:
        return not self.problem.needs_full_costing

    @property
    def is_always_thorough(self) -> bool:
        """Whether the design is so small that `improve` prices every move."""
        n = self.problem.size
        p = len(self._hubs)
        has_trips = self.problem.term_tables.has_terms[calls.TRIP]
        return n * p * (n if has_trips else 2 * p) <= _SMALL

    def improve(self, penalty: float) -> None:
        if not self.is_fused:
            return super().improve(penalty)
        self.penalty = float(penalty)
        quick = efforts.ON_STEPS if self.problem.called_terms.has_steps else efforts.QUICK
        if self.problem.has_many_nodes:
            self._improve_many_nodes(quick)
        else:
            self.descend(efforts.THOROUGH if self.is_always_thorough else quick)

    def descend(self, effort: Effort) -> bool:
        """Take every step that the problem has, and say whether any has improved the design."""
        problem = self.problem
        steps = list(_NODES_AND_HUBS)
        if not problem.complete:
            steps.append(search.LINK_EXCHANGE)
        tries_limits = effort.is_thorough and problem.term_tables.has_limits
        if (problem.tables.capacitated or tries_limits) and not problem.has_many_nodes:
            steps.append(search.NODE_EXCHANGE)
        penalty_has_changed = self.penalty != self._settled_at_penalty
        if penalty_has_changed or not problem.complete:
            self._settled[:] = -1
        self._settled_at_penalty = self.penalty
        return self._search(steps, effort, self._settled)

    def descend_on_ramps(self, first_ramp: float) -> None:
        """If a term rises in steps, descend twice with ramps in their place. See `calls`."""
        if self.problem.called_terms.has_steps:
            ramps = np.array([first_ramp, first_ramp / 3])
            self._search(_NODES_AND_HUBS, efforts.ON_RAMPS, self._settled.copy(), ramps=ramps)

    def anneal(self, allowance: Floats, first_ramp: float) -> None:
        """Reallocate and relocate in rounds, in which a node may also take a worse hub.

        Args:
            allowance: Rounds x n: by how much worse.
            first_ramp: For terms that rise in steps, this is done on ever steeper ramps.
        """
        ramps = [first_ramp] if self.problem.called_terms.has_steps else []
        while ramps and ramps[-1] / 2 > _STEEPEST_RAMP:
            ramps.append(ramps[-1] / 2)
        self._has_low_regret[:] = True
        schedule = np.array([*ramps, 0.0])
        self._search(_NODES_AND_HUBS, efforts.ANNEALING, self._settled.copy(), allowance, schedule)

    def walk(self, steps: int, temperature: float, rng: Generator) -> None:
        """Go to the best design of an iterated local search on the problem's `vehicle_costs`."""
        problem = self.problem
        p = len(self._hubs)
        tables = problem.tables._replace(hub_cost=problem.term_tables.hub_cost)
        scratch = np.empty((p, 2 * p)), np.empty((p, 2 * p)), np.empty(2 * p)
        walker = Walker(self._hubs, self._slot, self._sums, *scratch)
        rules = problem.is_site, problem.is_forced
        if problem.vehicle_costs is not None:
            walk(tables, problem.vehicle_costs, *rules, walker, steps, temperature, rng)
            self._has_low_regret[:] = True
            self._changed()

    def scale_distances_to(self, slot: int, factor: float) -> None:
        """Draw a cluster's border afresh, as if its hub were `factor` times as far away."""
        distance = self.problem.stored_distance[:, self._hubs]
        distance[:, slot] *= factor
        nearest = distance.argmin(1)
        slots = np.where((self._slot == slot) | (nearest == slot), nearest, self._slot)
        slots[self._hubs] = np.arange(len(self._hubs))
        self.repack(slots)

    def reallocate_nodes(self) -> bool:
        return self._search_by(search.REALLOCATION)

    def relocate_hubs(self) -> bool:
        return self._search_by(search.RELOCATION)

    def exchange_links(self) -> bool:
        return self._search_by(search.LINK_EXCHANGE)

    def exchange_nodes(self) -> bool:
        return not self.problem.has_many_nodes and self._search_by(search.NODE_EXCHANGE)

    def _improve_many_nodes(self, effort: Effort) -> None:
        """A run sees too few designs to adapt its penalty, or to add many hubs one by one.

        So a design that breaks a limit raises its own penalty. If that helps little, a new design
        also gets more hubs.
        """
        problem = self.problem
        is_new = self._needed_penalty is None
        if is_new:
            self.try_change(TermDesign._descend_by_the_guide)
        self.penalty = max(self.penalty, self._needed_penalty or 0.0)
        self.descend(effort)
        firmest = _FIRMER**_MOST_RAISES * problem.penalty
        while self.violation and self.penalty < firmest and seconds_left():
            before = self.violation
            self.penalty *= _FIRMER
            self.descend(effort)
            if is_new and self.violation > before / 2 and len(self._hubs) < problem.max_hubs:
                self.try_change(lambda trial: trial._add_hubs(effort))
        self._needed_penalty = self.penalty

    def _add_hubs(self, effort: Effort) -> None:
        """Open some more where the guide gains most, and fit the rest to them."""
        problem = self.problem
        service = problem.service_table()
        room = problem.max_hubs - len(self._hubs)
        for _ in range(min(room, 1 + int(_MORE_HUBS * len(self._hubs)))):
            sites = ranking.openings(service, problem.hub_cost, problem.is_site, self._hubs)
            for site in sites[:1]:
                self.open_hub(site)
        self._descend_by_the_guide()
        self.descend(effort)

    def _descend_by_the_guide(self) -> None:
        """The model's own local search. It takes the long way from a new design far sooner."""
        steps = [TransportDesign.reallocate_nodes, TransportDesign.relocate_hubs]
        if not self.problem.complete:
            steps.append(TransportDesign.exchange_links)
        for _ in range(_MOST_GUIDED_STEPS):
            if not (seconds_left() and any(step(self) for step in steps)):
                return

    def _search_by(self, step: int) -> bool:
        return self._search([step], efforts.THOROUGH, settled=self._settled[:0])

    def _search(
        self,
        steps: list[int],
        effort: Effort,
        settled: Ints,
        allowance: Floats = _NO_ALLOWANCE,
        ramps: Floats = _NO_RAMP,
    ) -> bool:
        if not len(self._hubs):
            return False
        task = self._task(steps, effort, settled, allowance, ramps)
        with self._time_for_a_search():
            value = self._value_after(task)
        has_moved = bool(task.counts[:, IMPROVEMENTS].any())
        if has_moved:
            self._changed()
        self._known.own_value = value
        self._known.fused_counts = dict(zip(STEPS, task.counts.tolist(), strict=True))
        return has_moved

    def _time_for_a_search(self) -> AbstractContextManager[None]:
        """On thousands of nodes one search could take all of a run, and leave the bound none."""
        if not self.problem.has_many_nodes:
            return nullcontext()
        return ending_in(_SEARCH_SHARE * seconds_left(), has_a_design=lambda: True)

    def _task(
        self, steps: list[int], effort: Effort, settled: Ints, allowance: Floats, ramps: Floats
    ) -> TermSearch:
        return TermSearch(
            steps=np.array([step in steps for step in range(len(STEPS))]),
            effort=effort,
            ramps=ramps,
            allowance=allowance,
            movable=self.problem.is_site,
            forced=self.problem.is_forced,
            settled=settled,
            has_low_regret=self._has_low_regret,
            counts=np.zeros((len(STEPS), IMPROVEMENTS + 1), np.int64),
        )

    def _value_after(self, task: TermSearch) -> Value:
        pricing = self._pricing(self.penalty)
        cost, violation = search.descend(self.problem.term_tables, pricing, task)
        self._raise_any_failure(pricing)
        return Value(cost, violation)

    def _priced(self, step: int, moves: Ints) -> Floats:
        moves = self._require_nodes(moves, 2)
        if not len(self._hubs):
            return np.full(len(moves), np.inf)
        if step == search.RELOCATION:
            hub, site = moves.T
            if (self.allocation[site] != hub).any():
                raise ValueError("a hub can move only to a node of its own cluster")
        pricing = self._pricing(penalty=0.0)
        deltas = np.full(len(moves), np.inf)
        search.price_moves(self.problem.term_tables, pricing, step, moves, deltas)
        self._raise_any_failure(pricing)
        return deltas

    def _pricing(self, penalty: float) -> Pricing:
        problem = self.problem
        traffic = new_traffic(self._hubs, self._slot, self._sums, self._links)
        return new_pricing(problem.term_tables, problem.called_terms.calls, traffic, penalty)

    def _raise_any_failure(self, pricing: Pricing) -> None:
        status = pricing.batch.status
        failed = int(status[calls.FAILED_TERM])
        if failed >= 0:
            self._changed()
            raise self.problem.called_terms.terms[failed].failure_at(status[calls.FAILED_ITEM :])

    def _reallocation_deltas(self, between: Floats) -> Floats:
        """A hub is not priced. It cannot move, and a term need have no value for an empty hub."""
        p = len(self._hubs)
        nodes = np.setdiff1d(np.arange(self.problem.size), self._hubs)
        every = np.column_stack([nodes.repeat(p), np.tile(self._hubs, len(nodes))])
        deltas = np.zeros((self.problem.size, p))
        deltas[nodes] = self._priced(search.REALLOCATION, every).reshape(-1, p)
        return deltas

    def _lengths(self) -> Floats:
        return direct_costs(self.problem.stored_distance, self.problem.tables.alpha, self._hubs)

    def _evaluate(self) -> tuple[float, float, float]:
        return self._value_after(
            self._task([], efforts.QUICK, self._settled[:0], _NO_ALLOWANCE, _NO_RAMP[:0])
        )
