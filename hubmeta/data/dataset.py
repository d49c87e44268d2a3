"""`Data`: everything that is known about the nodes, before any model is chosen."""

import copy
import hashlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hubmeta.data import geometry, partial_input, site_tables
from hubmeta.data.limits import require_matrix, require_node_count
from hubmeta.data.quantities import (
    ARRAYS,
    DISTANCES,
    FLAGS,
    LENGTHS,
    LISTS,
    MATRICES,
    NODE_COLUMNS,
    first_fault,
    first_list_fault,
)
from hubmeta.data.site_tables import PARTIAL, LinkTable, PartialTable, SiteTable, stored_arrays
from hubmeta.data.tables import frames
from hubmeta.data.tables.names import COORDINATES
from hubmeta.data.unused import UNUSED, ReadColumns
from hubmeta.support.arrays import Floats, frozen, refrozen
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.files import about

_ANY_PAIR = (
    "on a problem, stored_distance and flow_batches() give the numbers without such a matrix"
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Data:
    """A validated data set. Give any array-likes, and only what your model needs.

    Nodes are positions 0 to n - 1 in every array. They are shown by `ids`, by default "1" to "n".
    A pandas DataFrame or Series is read as a table in a file is: by the names of its columns, and
    with ids for its nodes. Its labels are the ids if none are given.

    - `xy` or `latlon`: n x 2 coordinates, which give the distances if there is no `distance`.
    - `candidate`, `priority`, `hub_cost`, `capacity`, `handling_time`, `loss_rate`: one a node.
    - `flow`, `distance`, `time`, `air_time`, `link_cost`, `arc_capacity`, `vehicle_cost`: n x n.
      `distance` and `time` may have a column only for each candidate, and `link_cost` a row and a
      column only for each. `matrix` gives such a table in full.
    - `demand`: rows of (origin, destination, flow[, max_hops]), the long form of `flow`. A SciPy
      sparse matrix that is given as `flow` is kept in this form.
    - `edges`: rows of (from, to, unit_cost, link_cost[, time]).
    - `columns`: further values of each node, by name, which a cost term may ask for.
    - `defaults`: model options that come with the data, such as an AP file's `alpha`.
    - `notes`: what a reader had to assume. `spelling`: the user's choices for it, such as
      `decimal`, which also hold for the tables that are read beside the data. `tables_read`: the
      files and sheets that it has read.
    """

    ids: Sequence[str] = ()
    names: Sequence[str] = ()
    xy: Any = None
    latlon: Any = None
    candidate: Any = None
    priority: Any = None
    hub_cost: Any = None
    capacity: Any = None
    handling_time: Any = None
    loss_rate: Any = None
    flow: Any = None
    distance: Any = None
    time: Any = None
    air_time: Any = None
    link_cost: Any = None
    arc_capacity: Any = None
    vehicle_cost: Any = None
    demand: Any = None
    edges: Any = None
    columns: Mapping[str, Any] = field(default_factory=dict)
    defaults: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()
    source: str = "the data"
    spelling: Mapping[str, str] = field(default_factory=dict)
    tables_read: Sequence[str] = ()

    def __post_init__(self) -> None:
        self._set("notes", tuple(self.notes))
        self._read_sparse_flow()
        self._read_frames()
        for name in self._present():
            if not isinstance(getattr(self, name), PartialTable):
                self._set(name, self._as_floats(name, getattr(self, name)))
        self._name_nodes()
        for name in self._present():
            self._check_list(name) if name in LISTS else self._check_array(name)
        self._set("columns", {name: self._as_column(name) for name in self.columns})
        for name, default in zip(FLAGS, (1, 0), strict=True):
            given = getattr(self, name)
            self._set(name, frozen(np.full(len(self), default) if given is None else given, bool))
        if self.link_cost is not None:
            self._average_link_costs()
        if self.latlon is not None and len(lost := np.flatnonzero(~self.latlon.any(1))):
            places = ", ".join(map(self.label, lost[:10]))
            self._note(f"latitude 0 and longitude 0, as of a place that was not found: {places}")

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return f"<Data of {len(self)} nodes: {', '.join(self._present())}>"

    def label(self, node: int) -> str:
        """A node as a message shows it: its id, and its name if it has one."""
        name = self.names[node]
        identifier = self.ids[node]
        return identifier if name == identifier else f"{identifier} ({name})"

    def require(self, name: str, hint: str = "") -> Floats:
        """The array `name`, or an error that says it is missing."""
        if getattr(self, name) is None:
            unused = "".join(f"; hubmeta {note}" for note in self.notes if note.startswith(UNUSED))
            raise self.error(f"this model needs {name}, which is not there{hint}{unused}")
        return getattr(self, name)

    @property
    def has_flows(self) -> bool:
        return self.flow is not None or self.demand is not None

    @property
    def has_distances(self) -> bool:
        return any(getattr(self, name) is not None for name in DISTANCES)

    def has(self, name: str) -> bool:
        """Whether it has a table, a standard column of the nodes, or any `max_hops`.

        Args:
            name: Such as "time" or "capacity".
        """
        if name == "max_hops":
            return self.demand is not None and bool(np.isfinite(self.demand[:, 3]).any())
        if name in FLAGS:  # any data has these, with one value for all nodes
            return bool(np.ptp(getattr(self, name).astype(int)))
        return getattr(self, name) is not None

    def pair_count(self) -> int:
        """How many ordered pairs of nodes have flow."""
        if self.flow is not None:
            return int(np.count_nonzero(self.flow))
        return 0 if self.demand is None else int(np.count_nonzero(self.demand[:, 2]))

    @property
    def column_names(self) -> list[str]:
        """Those for which `column` has values."""
        axes = (axes for kind, axes in COORDINATES.items() if getattr(self, kind) is not None)
        standard = [name for name in NODE_COLUMNS if getattr(self, name) is not None]
        return [*chain.from_iterable(axes), *standard, *self.columns]

    def column(self, name: str, default: float | None = None) -> Floats:
        """A value for each node: a coordinate, a standard column, or one of `columns`.

        Args:
            name: One of the `column_names`.
            default: For a node that has no number. Without it, that is an error.
        """
        if name not in self.column_names:
            cause = unknown("column of numbers in the nodes table", name, self.column_names)
            raise self.error(cause)
        values = getattr(self, name) if name in NODE_COLUMNS else None
        for kind, axes in COORDINATES.items():
            if name in axes and getattr(self, kind) is not None:
                values = getattr(self, kind)[:, axes.index(name)]
        values = np.asarray(self.columns[name] if values is None else values, float)
        is_blank = np.isnan(values)
        if default is None and is_blank.any():
            node = self.label(int(is_blank.argmax()))
            raise self.error(f"the column {name} has no number for the node {node}")
        return frozen(np.where(is_blank, default or 0.0, values))

    def flows(self) -> Floats:
        """The flow matrix, from `flow` or else from `demand`. One that is too large is refused."""
        if self.flow is not None or self.demand is None:
            return self.require("flow", "; add a flow or demand table")
        require_matrix(len(self), f"{self.source}: the flow matrix", _ANY_PAIR)
        matrix = np.zeros((len(self), len(self)))
        np.add.at(matrix, tuple(self.demand[:, :2].astype(int).T), self.demand[:, 2])
        return frozen(matrix)

    def distances(self, scale: float = 1.0) -> Floats:
        """The distance matrix times `scale`, from `distance` or else from the coordinates.

        One that is too large is refused.
        """
        if self.has_distances and not isinstance(self.distance, np.ndarray):
            require_matrix(len(self), f"{self.source}: the distance matrix", _ANY_PAIR)
        if self.distance is None and self.xy is not None:
            return frozen(geometry.euclidean(self.xy, scale))
        if self.distance is None and self.latlon is not None:
            return frozen(geometry.great_circle(self.latlon, scale))
        self.require("distance", "; add a distance table or coordinates")
        table = self.matrix("distance")
        return table if scale == 1 else frozen(table * scale)

    def matrix(self, name: str) -> Any:
        """A table as n x n, also if it was given for the candidates only; None if it is not there.

        Args:
            name: Such as "time". A length between two nodes that are no candidates is then that
                of the shortest path.
        """
        table = getattr(self, name)
        if isinstance(table, LinkTable):
            raise self.error(f"this needs the {name} of every pair, and not only of the candidates")
        if isinstance(table, SiteTable):
            if name not in self._completed:
                what = f"{self.source}: the {name} matrix"
                self._completed[name] = partial_input.completed(name, table, what)
            return self._completed[name]
        return table

    def in_full(self) -> "Data":
        """The same data, with each table of nodes by candidates completed to n x n."""
        partial = [name for name in PARTIAL if isinstance(getattr(self, name), SiteTable)]
        return replace(self, **{name: self.matrix(name) for name in partial}) if partial else self

    @cached_property
    def _completed(self) -> dict[str, Floats]:
        return {}

    def fingerprint(self) -> str:
        """A digest of the ids and numbers, which tells this data from other data."""
        return self._fingerprint

    @cached_property
    def _fingerprint(self) -> str:
        digest = hashlib.sha256("\n".join(self.ids).encode())
        for name in self._present():
            # Stored work has fingerprints without the vehicle costs. A model notes those itself.
            if name != "vehicle_cost":
                digest.update(name.encode())
                for array in stored_arrays(getattr(self, name)):
                    digest.update(array.data)
        return digest.hexdigest()[:16]

    def watched(self) -> "Data":
        """The same data, whose `columns` remember which of them are read."""
        twin = copy.copy(self)
        twin._set("columns", ReadColumns(self.columns.items()))
        return twin

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {cause}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        for entry in fields(self):
            self._set(entry.name, refrozen(state[entry.name]))

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _present(self) -> list[str]:
        return [name for name in ARRAYS if getattr(self, name) is not None]

    def _read_sparse_flow(self) -> None:
        for name in self._present():
            if name != "flow" and partial_input.is_sparse_matrix(getattr(self, name)):
                raise self.error(f"{name} is a sparse matrix, which only flow may be")
        if not partial_input.is_sparse_matrix(self.flow):
            return
        if self.demand is not None:
            raise self.error("give a sparse flow or a demand, and not both")
        others = (getattr(self, name) for name in ("xy", "latlon", *NODE_COLUMNS))
        counts = [len(self.ids), *(len(values) for values in others if values is not None)]
        n = next(filter(None, counts), self.flow.shape[0])
        if self.flow.shape != (n, n):
            raise self.error(f"flow has shape {self.flow.shape}, and {n} nodes need {(n, n)}")
        if not any(counts):
            self._set("ids", range(1, n + 1))
        self._set("demand", partial_input.demand_of(self.flow))
        self._set("flow", None)

    def _average_link_costs(self) -> None:
        table = self.link_cost
        (costs,) = stored_arrays(table)
        if not np.array_equal(costs, costs.T):
            mean = frozen((costs + costs.T) / 2)
            is_partial = isinstance(table, LinkTable)
            self._set("link_cost", table._replace(values=mean) if is_partial else mean)
            self._note("link costs differ by direction; a link costs the mean of the two")

    def _read_frames(self) -> None:
        given = {name: getattr(self, name) for name in ("names", *ARRAYS)}
        if not any(map(frames.is_labelled, given.values())):
            return
        with about(self.source):
            arrays, notes = frames.read_frames(given, list(map(str, self.ids)))
        for name, array in arrays.items():
            self._set(name, array)
        for note in notes:
            self._note(note)

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self._set("notes", (*self.notes, text))

    def _as_floats(self, name: str, values: ArrayLike) -> Floats:
        """A read-only array that the caller cannot change afterwards."""
        shared = isinstance(values, np.ndarray) and not values.flags.writeable
        try:
            return frozen(values if shared else np.array(values, float), float)
        except (TypeError, ValueError):
            raise self.error(f"{name} must be a regular array of numbers") from None

    def _as_column(self, name: str) -> Floats:
        values = self.columns[name]
        if frames.is_labelled(values):
            with about(self.source):
                values = frames.in_node_order(values, name, self.ids)
        values = self._as_floats(name, values)
        if values.shape != (len(self),):
            raise self.error(f"{name} has shape {values.shape}, and there are {len(self)} nodes")
        return values

    def _name_nodes(self) -> None:
        arrays = (getattr(self, name) for name in self._present() if name not in LISTS)
        count = len(self.ids) or next(map(len, arrays), 0)
        require_node_count(count, self.source)
        self._set("ids", tuple(map(str, self.ids if len(self.ids) else range(1, count + 1))))
        self._set("names", tuple(map(str, self.names)) or self.ids)
        if len(set(self.ids)) < count:
            raise self.error(f"the id {Counter(self.ids).most_common(1)[0][0]!r} is repeated")
        if len(self.names) != count:
            raise self.error(f"there are {len(self.names)} names for {count} nodes")

    def _check_array(self, name: str) -> None:
        values = getattr(self, name)
        n = len(self)
        if name in PARTIAL and isinstance(values, np.ndarray) and self.candidate is not None:
            sites = np.flatnonzero(self.candidate)
            values = partial_input.partial_table(name, values, sites, n) or values
        if isinstance(values, PartialTable):
            return self._check_partial(name, values)
        shape = (n, n) if name in MATRICES else (n,) if name in NODE_COLUMNS else (n, 2)
        if values.shape != shape:
            raise self.error(f"{name} has shape {values.shape}, and {n} nodes need {shape}")
        if fault := first_fault(name, values):
            at, cause = fault
            place = " to ".join(map(self.label, at if name in MATRICES else at[:1]))
            raise self.error(f"{name} of {place} {cause}")
        if name in LENGTHS and values.diagonal().any():
            node = self.label(int(values.diagonal().argmax()))
            raise self.error(f"{name} from {node} to itself must be 0")

    def _check_partial(self, name: str, table: PartialTable) -> None:
        if len(table.place) != len(self):
            raise self.error(f"{name} is of {len(table.place)} nodes, and there are {len(self)}")
        lacking = (table.place < 0) & (True if self.candidate is None else self.candidate > 0)
        if lacking.any():
            raise self.error(f"{name} lacks the candidate {self.label(int(lacking.argmax()))}")
        if fault := site_tables.first_partial_fault(name, table):
            ends, cause = fault
            raise self.error(f"{name} of {' to '.join(map(self.label, ends))} {cause}")
        self._set(name, table)
        if isinstance(table, SiteTable) and len(self) <= site_tables.MOST_COMPLETED:
            self._set(name, partial_input.completed(name, table, name))

    def _check_list(self, name: str) -> None:
        rows = getattr(self, name)
        columns = LISTS[name]
        optional = [value for value in columns.values() if value is not None]
        width = 2 + len(columns)
        rows = rows.reshape(0, width) if rows.size == 0 else rows
        if rows.ndim != 2 or not width - len(optional) <= rows.shape[1] <= width:
            raise self.error(f"{name} must be rows of two nodes, then {', '.join(columns)}")
        if rows.shape[1] < width:
            rows = np.column_stack([rows, np.full(len(rows), optional[0])])
        self._set(name, frozen(rows))
        ends = rows[:, :2]
        outside = ~((ends >= 0) & (ends < len(self)) & (ends == np.floor(ends))).all(1)
        fault = (int(outside.argmax()), "names a node that is not there") if outside.any() else None
        if fault := fault or first_list_fault(name, rows):
            raise self.error(f"{name} row {fault[0]}: {fault[1]}")
