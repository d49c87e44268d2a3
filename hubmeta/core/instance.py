"""`Instance`: a model's options and rules applied to one data set."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from hubmeta.core.audit import TOLERANCE, Audit, LaneVehicles
from hubmeta.core.inheritance import is_built_in
from hubmeta.core.inputs import Inputs
from hubmeta.core.pairs import Pairs, batches_of_pairs
from hubmeta.core.paths import distinct_links
from hubmeta.core.plan import Plan, no_links, no_nodes
from hubmeta.core.promise import Promise
from hubmeta.core.ranking import ServiceTable, ServiceZones, every_node
from hubmeta.core.released_routes import routes_in_fields
from hubmeta.data.dataset import Data
from hubmeta.data.labels import NodeIndex, UnknownNodes
from hubmeta.data.limits import require_matrix
from hubmeta.data.quantities import READ_BY_SOME_MODELS
from hubmeta.support.arrays import Bools, Floats, Ints, Singles, frozen, refrozen, totals
from hubmeta.support.errors import InputError
from hubmeta.support.flags import flag_name
from hubmeta.terms.units import in_units, units_per_flow

FEATURES = (
    "allocation",  # each node has one hub
    "multiple_allocation",  # each pair of nodes takes its own hubs
    "links",  # the links are a choice
    "free_links",  # and so is their number
    "free_hubs",
    "hub_capacities",
    "link_capacities",
    "link_modes",  # each hub and link has one of two modes, which the matrix marks with 1 and 2
    "partial_deltas",  # the kernels price only part of a move, as in a variant
    "soft_vehicles",  # with one kind of vehicle on any lane, the lanes' costs can be made soft
    "rerouting",  # demands are taken off and sent again, by their cheapest paths
    "term_deltas",  # it has cost terms, and the kernels price them
)
"""What an operator may need of a problem."""

_TERM_BYTES = 50  # for each two nodes, in the tables that terms add


class Neighbourhood(Protocol):
    """An operator of the kind `neighbourhood`, which this layer does not know."""

    def applies_to(self, problem: "Instance") -> bool: ...

    def __call__(self, *arguments: object) -> bool: ...


class Traits(NamedTuple):
    """Where a model is unlike the others, for `evaluate`, `front` and cost terms.

    Attributes:
        has_links: Whether a plan of it has links at all.
        links_include_spokes: Whether those are every open edge, and not only the ones between hubs.
        hub_count_is_a_limit: Whether its option `hubs` is the most hubs, and not their number.
        minimises_longest_trip: Whether that is its objective.
        lists_routes: Whether its audit or its plan lists the route of each demand.
        cost_parts: The parts of its cost that a term may replace.
        decides_paths: Whether its plans have `paths`, from which their links follow.
        modes: The names of the modes that a link may have. The other lanes have the first.
    """

    has_links: bool = True
    links_include_spokes: bool = False
    hub_count_is_a_limit: bool = False
    minimises_longest_trip: bool = False
    lists_routes: bool = False
    cost_parts: tuple[str, ...] = ()
    decides_paths: bool = False
    modes: tuple[str, ...] = ("",)


class Exclusions(NamedTuple):
    """Hubs and links that a bound has shown to be in no optimal design."""

    hubs: Ints = no_nodes()
    links: Ints = no_links()


class Instance(Inputs, ABC):
    """The part of a `Problem` that its designs read: its `Inputs`, and the rules that follow.

    Attributes:
        candidates: The nodes that may be hubs; `is_site` marks them.
        forced: The nodes that must be hubs; `is_forced` marks them.
        min_hubs, max_hubs: How many hubs a design may have.
        features: Which of `FEATURES` the designs have.
    """

    samples: ClassVar[tuple[Mapping[str, Any], ...]] = ({},)
    """Option sets that cover the model's variants, with which operators are checked."""

    term_samples: ClassVar[tuple[Mapping[str, Any], ...]] = ()
    """Option sets with which its kernels price terms, and with which terms are checked."""
    compiled_samples: ClassVar[tuple[Mapping[str, Any], ...]] = ()
    """Option sets beside the `samples` that have kernels of their own, for `hubmeta compile`."""
    ignored_defaults: ClassVar[tuple[str, ...]] = ()
    """Options whose value in a data file, such as an AP file's p, is meant for other models."""

    needed_data: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """For `hubmeta inspect`: groups of arrays, of which the data must have one each."""

    neighbourhoods: ClassVar[tuple[Neighbourhood, ...]] = ()
    """Those of the model's local search, in the order in which they are tried."""

    needs_full_costing = False
    """Whether a design's cost has a part that its kernels do not know, such as an `extra_cost`."""
    features: frozenset[str] = frozenset()
    model_traits: ClassVar[Traits] = Traits()
    distance: Floats
    """n x n: what makes one node near to another. Operators read it as `stored_distance`."""
    hub_cost: Floats
    service_cost: Singles | Floats | None = None
    """Optional, n x n: roughly what it costs to serve a node from a hub. It ranks hub swaps."""
    service_zones: ServiceZones | None = None
    """What the rows and the columns of `service_cost` are, if they are not all the nodes."""
    bytes_a_pair: ClassVar[float] = 0
    """About how much memory a run takes for each two nodes. What would not fit is refused."""
    bytes_a_demand: ClassVar[float] = 0
    """And how much more for each two that have flow."""
    service_promise: Promise | None = None
    """That of `--max-time` and `--on-time`, in the models that time each trip in full."""
    penalty: float = 1.0
    """The first price of one unit of violation. The search adapts it."""

    def __init__(self, data: Data, **options: Any) -> None:
        super().__init__(data, **options)
        self._choose_candidates()
        self.hub_cost = frozen(np.zeros(self.size))
        self.min_hubs = max(1, len(self.forced))
        self.max_hubs = len(self.candidates)
        self.require_memory()
        self.setup()
        if self.max_hubs < self.min_hubs:
            raise data.error("no node may be a hub")
        if self.min_hubs < self.max_hubs:
            self.features |= {"free_hubs"}

    @abstractmethod
    def setup(self) -> None:
        """Read the options and the data, and set `distance` and whatever the designs need."""

    @abstractmethod
    def measure(self, plan: Plan, audit: Audit) -> None:
        """Work out the cost of a plan by the model's plain formula, with no cache of the search.

        Args:
            plan: The decisions. Its hubs are in increasing order.
            audit: Gets each part of the cost in `costs`, and a message for each broken rule in
                `broken`. Its `routes` say which way the flow goes.
        """

    def require_memory(self) -> None:
        """Refuse a case that would not fit, before `setup` takes any memory."""
        if self.bytes_a_pair:
            what = f"{self.data.source}: the tables of {self.lineage()[0]}"
            size = self.bytes_a_pair + self.bytes_a_demand * self.data.pair_count() / self.size**2
            size += _TERM_BYTES if self.applied_terms else 0
            require_matrix(self.size, what, self.smaller_case(), size)

    @property
    def may_be_sparse(self) -> bool:
        """Whether, with these options, a large and sparse case has kernels of its own."""
        return False

    def smaller_case(self) -> str:
        """What would help a case that does not fit in memory."""
        return "merge nodes that lie close together"

    @property
    def table_cells(self) -> int:
        """The size of its table of spokes. Making a design takes about one operation a cell."""
        return self.size**2

    @property
    def stored_distance(self) -> Any:
        """`distance`, for the pairs of which at least one node is a candidate.

        Index it as that matrix, as in `stored_distance[nodes, hubs]`. It works at any size, also
        where `distance` would not fit.
        """
        return self.distance

    def flow_batches(self) -> Iterator[Pairs]:
        """The pairs with flow, in batches of `origin`, `destination` and `flow`, at any size."""
        return batches_of_pairs(self.trip_flows())

    def service_table(self) -> ServiceTable:
        """`service_cost`, or else `distance`, with what its rows and columns are."""
        cost = self.distance if self.service_cost is None else self.service_cost
        is_full = cost.shape == (self.size, self.size)  # a variant may have set its own
        zones = self.service_zones
        return ServiceTable(cost, *(every_node(self.size) if is_full or not zones else zones))

    def stored_times(self) -> Any:
        """`travel_times`, as `stored_distance` is `distance`."""
        return self.travel_times()

    def stored_travel_distances(self) -> Any:
        """`travel_distances`, as `stored_distance` is `distance`."""
        return self.travel_distances()

    def rough_hub_cost(self) -> Floats:
        """By node: the cost of a hub that goes with `service_cost`."""
        return self.hub_cost

    def travel_times(self) -> Floats:
        """n x n: the time from each node straight to each other, for the figures of service."""
        return self.distance if self.data.time is None else self.data.matrix("time")

    @cached_property
    def stop_times(self) -> Floats:
        """By node: the `handling_time` of a hub there, which is 0 if the data has none."""
        handling = self.data.handling_time
        return frozen(np.zeros(self.size)) if handling is None else handling

    def travel_distances(self) -> Floats:
        """n x n: the distance from each node straight to each other, for cost terms."""
        return self.distance

    def link_modes(self, plan: Plan) -> Ints:
        """For each link of a plan, the place of its mode in the `modes` of the model's traits.

        Args:
            plan: It has been audited.
        """
        return np.zeros(len(plan.links), np.int64)

    def hub_leg_times(self, plan: Plan) -> Floats:
        """p x p: the time from each hub of a plan straight to each other.

        Args:
            plan: Its hubs give the order.
        """
        return self.stored_times()[np.ix_(plan.hubs, plan.hubs)]

    def longest_leg_time(self) -> float:
        """No leg of any design takes longer, handling aside."""
        return float(self.stored_times().max())

    def trip_flows(self) -> Floats:
        """n x n: the flows as the model has them, with its options applied."""
        flow = getattr(self, "flow", None)
        is_matrix = isinstance(flow, np.ndarray) and flow.shape == (self.size, self.size)
        return np.asarray(flow) if is_matrix else self.data.flows()

    @cached_property
    def flow_in_all(self) -> float:
        """The sum of the `trip_flows`."""
        return float(sum(pairs.flow.sum() for pairs in self.flow_batches()))

    @cached_property
    def flow_scale(self) -> float:
        """How many of the units in which terms add up flows make a flow of 1."""
        return units_per_flow(np.concatenate([pairs.flow for pairs in self.flow_batches()]))

    @cached_property
    def node_units(self) -> tuple[Floats, Floats]:
        """What each node sends and what it receives, in those units."""
        sent = np.zeros(self.size)
        received = np.zeros(self.size)
        for origin, destination, flow in self.flow_batches():
            units = in_units(flow, self.flow_scale)
            sent += totals(origin, units, self.size)
            received += totals(destination, units, self.size)
        return sent, received

    @cached_property
    def exact_node_flows(self) -> tuple[Floats, Floats]:
        """The same as flows, with no rounding in the sums."""
        sent, received = self.node_units
        return sent / self.flow_scale, received / self.flow_scale

    def vehicle_capacities(self, kinds: np.ndarray) -> Floats:
        """What one vehicle carries on each lane, or NaN where no whole vehicles are paid for.

        Args:
            kinds: That of each lane: "hub", "spoke" or "direct".
        """
        return np.full(len(kinds), np.nan)

    def lane_vehicles(
        self, start: Ints, end: Ints, flow: Floats, is_link: Bools
    ) -> LaneVehicles | None:
        """The vehicles of some lanes by their kinds, if it has a table of vehicles.

        Args:
            start: The node at which each lane starts.
            end: And that at which it ends.
            flow: That of each.
            is_link: Whether each is of the kind "hub".
        """
        return None

    def size_names(self, handled: Floats) -> list[str] | None:
        """The name of each hub's size, if it has a table of sizes.

        Args:
            handled: What each hub handles.
        """
        return None

    def vehicles_for_loads(self, loads: Floats) -> Floats:
        """How many vehicles each lane needs. Rounding must not call for one more.

        Args:
            loads: Its flow, divided by what one vehicle carries.
        """
        return np.ceil(loads * (1 - TOLERANCE))

    @property
    def lists_routes(self) -> bool:
        """Whether each trip has a path of its own, and not only a first and a last hub."""
        return self.model_traits.lists_routes

    def unused_tables(self) -> set[str]:
        """The tables and columns that it does not read. Any that is there gets a note."""
        return set()

    def unused_but(self, *read: str) -> set[str]:
        """For `unused_tables`: those that only some models read, but for the ones that this does.

        Args:
            *read: Those that it reads. One that the user has replaced by an option needs no note.
        """
        replaced = {"capacity" if name == "hub_capacity" else name for name in self.given}
        return READ_BY_SOME_MODELS - {*read, *replaced}

    @property
    def has_term_deltas(self) -> bool:
        """Whether its own designs and its own bound know its terms."""
        return "term_deltas" in self.features

    def extra_cost_and_violation(self, design: Any) -> tuple[float, float]:
        """What the parts that its kernels do not know add to those of a design.

        Args:
            design: One of this problem.
        """
        return 0.0, 0.0

    @classmethod
    def lineage(cls) -> list[str]:
        """The model's name, and those of the models that it is a subclass of, up to a built-in."""
        names = []
        for named in (base for base in cls.__mro__ if "name" in vars(base)):
            names.append(vars(named)["name"])
            if is_built_in(named):
                break
        return names

    def audit(self, plan: Plan) -> Audit:
        """The true cost of `plan`, and the rules that it breaks.

        Args:
            plan: The decisions to check.
        """
        audit = Audit()
        hubs = plan.hubs.tolist()
        label = self.data.label
        allowed = self.data.candidate & ~self._closed
        audit.broken += [f"{label(k)} may not be a hub" for k in hubs if not allowed[k]]
        audit.broken += [f"{label(k)} must be a hub" for k in self.forced if k not in hubs]
        if len(set(hubs)) < len(hubs):
            audit.broken.append("a hub is listed twice")
        if not self.min_hubs <= len(hubs) <= self.max_hubs:
            wanted = " to ".join(map(str, sorted({self.min_hubs, self.max_hubs})))
            audit.broken.append(f"there are {len(hubs)} hubs, not {wanted}")
        if len(distinct_links(*plan.links.T)) < len(plan.links):
            audit.broken.append("a link is listed twice")
        if not audit.broken:
            self.measure(plan, audit)
        if audit.costs and audit.routes is None:
            audit.routes = routes_in_fields(self, plan, audit)
        return audit

    def exclude(self, exclusions: Exclusions) -> None:
        """Stop offering these hubs to the search. The solver calls this on its own copy."""
        sites = self.is_site.copy()
        sites[exclusions.hubs] = False
        self._set_sites(sites)
        self.max_hubs = min(self.max_hubs, len(self.candidates))

    def fix_hub_count(self) -> None:
        """Ask for exactly as many hubs as the option `hubs` says."""
        count = self.option("hubs", required=True)
        if "hubs" not in self.given:
            self.notes.append(f"no --hubs given: took {count} from the data file")
        if count > len(self.candidates):
            raise self.data.error(
                f"--hubs is {count}, but only {len(self.candidates)} nodes are candidates"
            )
        self.limit_hub_count(count)
        self.min_hubs = count

    def limit_hub_count(self, count: int) -> None:
        """Set the most hubs that a design may have.

        Args:
            count: The most hubs that a design may have.
        """
        if count < len(self.forced):
            raise InputError(f"--hubs is {count}, but {len(self.forced)} hubs are forced open")
        self.max_hubs = min(count, len(self.candidates))

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.given.items())
        return f"<{self.name} on {self.size} nodes{options}>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: refrozen(value) for name, value in state.items()})

    def _choose_candidates(self) -> None:
        self.is_forced = self._named("force_open")
        self._closed = self._named("force_closed")
        sites = self.data.candidate & ~self._closed
        for node in np.flatnonzero(self.is_forced & ~sites).tolist():
            cause = "is also forced closed" if self._closed[node] else "is not a candidate"
            raise InputError(f"--force-open: {self.data.label(node)} {cause}")
        self.forced = frozen(np.flatnonzero(self.is_forced))
        self._set_sites(sites)

    def _set_sites(self, sites: Bools) -> None:
        self.is_site = frozen(sites)
        self.candidates = frozen(np.flatnonzero(sites))

    def _named(self, option: str) -> Bools:
        chosen = np.zeros(self.size, bool)
        labels = self.option(option)
        if labels:
            index = NodeIndex(self.data.ids, self.data.names, unknown="there is no node {!r}")
            try:
                chosen[index.nodes(labels)] = True
            except UnknownNodes as error:
                raise self.data.error(f"{flag_name(option)}: {error}") from None
        return frozen(chosen)
