"""`Problem`: the base of every model, and of its variants."""

import copy
import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np

from hubmeta.core import inheritance, term_costs, term_floors
from hubmeta.core.audit import Audit
from hubmeta.core.common_options import AdjustedData
from hubmeta.core.design import Design
from hubmeta.core.design_terms import VARIANT_METHODS, DesignTerm, SummedTerms, VariantTerm
from hubmeta.core.flow_figures import fill_missing_figures
from hubmeta.core.hub_routes import HubRoutes
from hubmeta.core.instance import Instance
from hubmeta.core.plan import Plan
from hubmeta.core.released_routes import fill_fields
from hubmeta.core.term_samples import verify_compiled_form
from hubmeta.core.traffic import CostItems, Traffic
from hubmeta.data.dataset import Data
from hubmeta.data.reading import graph
from hubmeta.support.errors import InputError
from hubmeta.support.flags import flag_name

MODELS: dict[str, type["Problem"]] = {}

_SAMPLE_DESIGNS = 5
_PARTS = {"bound": "lower bound", "dual_ascent": "lower bound", "formulation": "exact model"}


class Problem(Instance):
    """A model on one data set. A subclass that sets `name` is registered under it.

    A model declares its `options`, prepares its arrays in `setup`, makes empty designs in
    `empty`, and states its cost once more, plainly, in `measure`. A variant is a subclass of a
    model that adds an `extra_cost` or an `extra_violation`.

    Args:
        data: The `Data` to solve it on.
        **options: Values for the declared `options`, `force_open` and `force_closed`, and the
            `costs` and `limits` with their parameters.
    """

    bound: type | None = None
    """The model's subclass of `Bound`, if it has one."""
    dual_ascent: type | None = None
    """The `Bound` that `--algorithm dual-ascent` runs, if that is another."""
    formulation: type | None = None
    """The model's subclass of `Formulation`, if it has one."""

    _design_terms: tuple[DesignTerm, ...] = ()

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            MODELS[cls.name] = cls

    def __init__(self, data: Data, **options: Any) -> None:
        if any(map(self._overrides, VARIANT_METHODS)):
            self._add_design_term(VariantTerm(has_cost=self._overrides("extra_cost")))
        super().__init__(data, **options)
        if self.applied_terms:
            self._set_up_terms()
        if self.needs_full_costing:
            self.features |= {"partial_deltas"}
        self._require_common_options_used()
        self.notes = self.notes_with()

    @abstractmethod
    def empty(self) -> Design:
        """A design with no hubs."""

    def design(self, hubs: Iterable[int]) -> Design:
        """A design with these hubs, each node served from nearby. Call `repair` to complete it.

        Args:
            hubs: The nodes to open, by position.
        """
        design = self.empty()
        design.set_hubs(hubs)
        return design

    def why_infeasible(self) -> str | None:
        """A rule that no design can meet, if a quick argument proves that there is one."""
        return None

    def limits_unmet(self) -> str:
        """Which rules are at fault, once an exact method has found that no design meets them."""
        return "no design meets all the rules"

    def search_defaults(self) -> Mapping[str, object]:
        """Parameters that suit this problem better than the general defaults.

        Parameters that the user gives override these.
        """
        return {}

    def simpler_cases(self) -> Iterator[tuple[str, Data, dict[str, Any]]]:
        """The model's name, the data and the options of cases whose designs make a good start.

        A run solves them in turn, until one gives a design with no more hubs than are allowed.
        """
        return iter(())

    def itemised_costs(self, plan: Plan, traffic: Traffic) -> CostItems:
        """The parts of the cost by hub and by lane, for the tables of a report.

        A part that is left out, or whose items do not add up to it, is reported as one sum.

        Args:
            plan: It has been audited.
            traffic: Its lanes: the `start`, the `end` and the `flow` of each.
        """
        return CostItems(hubs={"hubs": self.hub_cost[plan.hubs]})

    # For variants

    def extra_cost(self, design: Design) -> float:
        """What a variant adds to the cost of a design. It may be negative.

        Args:
            design: The design to cost. It must not be edited.
        """
        return 0.0

    def extra_violation(self, design: Design) -> float:
        """How far a design breaks a variant's own limit: 0 or less if it keeps the limit.

        Args:
            design: The design to test. It must not be edited.
        """
        return 0.0

    def extra_cost_floor(self) -> float | None:
        """A number that `extra_cost` is never below. With one, the parent's bound carries over."""
        return None

    # For the solver

    @property
    def has_outside_code(self) -> bool:
        """Whether code from outside hubmeta has a part in its costs or bounds.

        Such code may read anything, so no stored cost or bound of it is taken on trust.
        """
        own_parts = any(callable(value) for value in vars(self).values())
        own_terms = not all(applied.term.is_built_in for applied in self.applied_terms)
        return own_parts or own_terms or not inheritance.is_built_in(type(self))

    def record_origin(self, read_from: dict[str, Any], captions: dict[str, str]) -> None:
        """Keep where its data is from and how reports title it, and note the data that it ignores.

        Args:
            read_from: The path and the reader's options, or a generator's recipe, if there is one.
            captions: The title and the units.
        """
        self.read_from = read_from
        self.report_captions = captions
        if unused := self._unused_data():
            self.notes.append(f"{self.name} does not use the data's {', '.join(unused)}")

    def changed(self, data: Data | None = None, **options: Any) -> Self:
        """A new problem with all the options, limits and captions of this one, but for these.

        Args:
            data: In the place of its own. The new problem then does not belong to the data file.
            **options: Those that change. None takes an option away.
        """
        new = type(self)(self.given_data if data is None else data, **self.given | options)
        new.record_origin(self.read_from if data is None else {}, self.report_captions)
        return new

    def up_to_date(self) -> Self:
        """This problem, or a new one if something that its terms read has changed since."""
        if not any(applied.is_stale for applied in self.applied_terms):
            return self
        return self.changed()

    @cached_property
    def lists_routes(self) -> bool:
        """A model from outside need not say so. The audit of some design of it shows that."""
        if self.model_traits.lists_routes or any(map(inheritance.is_built_in, type(self).__mro__)):
            return self.model_traits.lists_routes
        plain = self.without_extras()
        audits = (Instance.audit(plain, design.plan()) for design in plain.sample_designs())
        routes = next((audit.routes for audit in audits if audit.costs), None)
        return routes is not None and not isinstance(routes, HubRoutes)

    def sample_designs(self) -> Iterator[Design]:
        """A few random designs with as few hubs as are allowed, and the same ones each time."""
        rng = np.random.default_rng(0)
        for _ in range(_SAMPLE_DESIGNS if len(self.candidates) else 0):
            design = self.design(rng.permutation(self.candidates.copy())[: max(1, self.min_hubs)])
            design.repair(rng)
            yield design

    def prepare_term_deltas(self) -> bool:
        """Give the terms to the model's own kernels, and say whether it has such kernels."""
        return False

    def has_own_cost(self) -> bool:
        """Whether a subclass has replaced a method by which its built-in model states the cost."""
        return bool(inheritance.changed_cost_methods(self, "", dir(Problem)))

    @cached_property
    def why_terms_have_no_bound(self) -> str | None:
        """None if they have one, or if there are no terms."""
        return term_floors.why_no_floor(self)

    def rules_out_part(self, part: Plan, has_all_links: bool) -> bool:
        """Whether a quick argument shows that no design has the decisions of `part`.

        Args:
            part: All the hubs, and an allocation that is -1 for each node that is left open.
            has_all_links: Whether `part` has all the links too. Otherwise it has none.
        """
        return False

    def least_extra_cost(self) -> float | None:
        """The least that the parts cost which its kernels do not know, if that is known."""
        floors = [term.least_cost(self) for term in self._design_terms]
        return None if None in floors else sum(filter(None, floors), 0.0)

    def extra_cost_and_violation(self, design: Design) -> tuple[float, float]:
        cost = 0.0
        violation = 0.0
        for term in self._design_terms:
            own_cost, own_violation = term.cost_and_violation(self, design)
            cost += own_cost
            violation += own_violation
        return cost, violation

    def without_extras(self) -> Self:
        """This problem with only the costs and the limits that its model's kernels know."""
        parent = copy.copy(self)
        parent._design_terms = ()
        parent.needs_full_costing = False
        if not self.has_term_deltas:
            parent.applied_terms = ()
        return parent

    def audit(self, plan: Plan) -> Audit:
        audit = super().audit(plan)
        if not audit.costs:
            return audit
        fill_fields(plan, audit)
        fill_missing_figures(Traffic(self, plan, audit))
        if self.applied_terms:
            term_costs.add_terms(self, plan, audit)
        for term in self._design_terms:
            if isinstance(term, VariantTerm):
                design = self.without_extras().empty()
                design.adopt(plan)
                term.add_to(audit, self, design)
        return audit

    def valid_part(self, name: str) -> type | None:
        """The `bound`, `dual_ascent` or `formulation`, unless it was written for another cost."""
        if self.changed_since(name):
            return None
        if self.applied_terms:
            knows_terms = self.has_term_deltas and name != "formulation"
            if not knows_terms or self.why_terms_have_no_bound:
                return None
        return getattr(self, name)

    def why_without(self, part: str) -> str:
        """Why `valid_part` gives None."""
        missing = f"{self.name} has no {_PARTS[part]}"
        method = self.changed_since(part)
        if getattr(self, part) is None:
            return missing
        if method is None and self.applied_terms:
            names = " and ".join(applied.name for applied in self.applied_terms)
            cause = None if part == "formulation" else self.why_terms_have_no_bound
            return f"{missing} with {names}" + (f": {cause}" if cause else "")
        if method is None:
            return missing
        if method == "extra_cost" and part != "formulation":
            return f"{missing}: its parent's holds only if it declares an extra_cost_floor"
        return f"{missing}: its parent's does not know its {method}"

    def changed_since(self, part: str) -> str | None:
        """A method with which a subclass has changed the cost that `part` was written for."""
        changed = inheritance.changed_cost_methods(self, part, dir(Problem))
        if self.needs_full_costing:
            overridden = inheritance.overridden_since(self, part)
            changed += [method for method in VARIANT_METHODS if method in overridden]
        return changed[0] if changed else None

    def _unused_data(self) -> list[str]:
        """Whoever gives arrays knows what they are, so of those only a road network is named."""
        data = self.given_data
        if not inheritance.is_built_in(type(self)):
            return []
        unused = self.unused_tables()
        for applied in self.applied_terms:
            unused -= {*applied.columns, *applied.asked & {"distance"}}
        if not (data.tables_read or "path" in self.read_from):
            gave_distances = data.source == graph.SOURCE and data.distance is not None
            unused &= set() if gave_distances else {"edges"}
        return sorted(filter(data.has, unused))

    def _set_up_terms(self) -> None:
        for applied in self.applied_terms:
            cause = term_costs.why_meaningless(self, applied)
            if cause:
                raise InputError(
                    f"{self.title_of(applied)} has no meaning for this {self.name}: {cause}"
                )
            verify_compiled_form(self, applied)
            for each in filter(None, (applied, applied.floor)):
                if each.why_not_compiled and (each is applied or not applied.why_not_compiled):
                    slow = f"{each.name} runs in Python, and so slowly"
                    self.notes.append(f"{slow}. {each.why_not_compiled}")
        self.notes += term_costs.notes_on_replaced_options(self)
        if self.prepare_term_deltas():
            self.features |= {"term_deltas"}
        else:
            self._add_design_term(SummedTerms())
        self._scale_penalty()

    def _scale_penalty(self) -> None:
        """Terms have units of their own. So take the first price of a violation from samples."""
        has_limits = any(applied.term.is_limit for applied in self.applied_terms)
        if not (has_limits or self.features & {"hub_capacities", "link_capacities"}):
            return
        prices = []
        for design in self.sample_designs():
            if 0 < design.violation < math.inf and design.cost:
                prices.append(abs(design.cost) / design.violation)
        if prices:
            self.penalty = float(np.median(prices))

    def _require_common_options_used(self) -> None:
        """Refuse an option that changed a part of the data which the model never reads."""
        data = self.data
        if not isinstance(data, AdjustedData):
            return
        if data.unused_options():
            with suppress(Exception):  # the search will report it
                design = self.empty()
                design.repair(np.random.default_rng(0))
                design.score()
                self.audit(design.plan())
        for option in data.unused_options():
            if option in self.given:
                raise InputError(f"{self.name} does not use {flag_name(option)}")
            self.notes = [note for note in self.notes if flag_name(option) not in note]

    def _overrides(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Problem, method)

    def _add_design_term(self, term: DesignTerm) -> None:
        self._design_terms += (term,)
        self.needs_full_costing = True

    # Released names for what has another one above

    @property
    def is_variant(self) -> bool:
        """`needs_full_costing`."""
        return self.needs_full_costing

    @property
    def costs_terms_in_full(self) -> bool:
        """Whether it has terms, and not `has_term_deltas`."""
        return bool(self.applied_terms) and not self.has_term_deltas

    def extra_terms(self, design: Design) -> tuple[float, float]:
        """`extra_cost_and_violation`."""
        return self.extra_cost_and_violation(design)
