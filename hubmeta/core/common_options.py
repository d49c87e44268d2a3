"""The options that every model takes, for a model from outside that does not declare them.

The built-in models read these options themselves. Any other model gets its data with the options
already applied, so it needs no code for them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from hubmeta.core.options import NumberOrFile, amount
from hubmeta.data.dataset import Data
from hubmeta.data.limits import require_matrix
from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.parameters import Parameter, flag

COMMON_OPTIONS: dict[str, Parameter] = {
    "distance_scale": amount(1.0),
    "normalize_flow": flag(),
    "hub_cost": NumberOrFile(),
    "link_cost": amount(),
}
_OPTION_OF_ARRAY = {
    "distance": "distance_scale",
    "flow": "normalize_flow",
    "demand": "normalize_flow",
    "hub_cost": "hub_cost",
    "link_cost": "link_cost",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AdjustedData(Data):
    """Data with common options applied. It notes which of the changed arrays the model reads.

    Attributes:
        original: The data as the user gave it.
        given_scale: The user's own `distance_scale`, if there is one.
        unused: The options whose arrays have not been read yet.
    """

    original: Data
    given_scale: float | None = None
    unused: set[str] = field(default_factory=set)

    def __getattribute__(self, name: str) -> Any:
        if name in _OPTION_OF_ARRAY:
            self.unused.discard(_OPTION_OF_ARRAY[name])
        return super().__getattribute__(name)

    def distances(self, scale: float | None = None) -> Floats:
        """The scaled distances. A `scale` of the model's own replaces that of the data file."""
        if scale is None:
            return super().distances()
        if self.given_scale is None:
            return self.original.distances(scale)
        self.unused.discard("distance_scale")
        return self.original.distances(scale * self.given_scale)

    def unused_options(self) -> list[str]:
        return sorted(self.unused)


def adjusted(data: Data, values: Mapping[str, Any], given_scale: float | None) -> AdjustedData:
    """`data` with the `values` of common options applied. `hub_cost` is one number a node."""
    content = {entry.name: getattr(data, entry.name) for entry in fields(Data)}
    if "distance_scale" in values:
        content["distance"] = data.distances(values["distance_scale"])
        content["defaults"] = {**data.defaults, "distance_scale": 1.0}
    if "normalize_flow" in values:
        content |= _normalized_flows(data)
    if "hub_cost" in values:
        content["hub_cost"] = values["hub_cost"]
    if "link_cost" in values:
        require_matrix(len(data), f"{data.source}: the link costs")
        content["link_cost"] = frozen(np.full((len(data), len(data)), values["link_cost"]))
    result = AdjustedData(**content, original=data, given_scale=given_scale)
    result.unused.update(values)
    return result


def flow_of(data: Data) -> float:
    """The sum of its flows, which needs no matrix of them."""
    is_listed = data.flow is None and data.demand is not None
    return float((data.require("demand")[:, 2] if is_listed else data.flows()).sum())


def total_flow(data: Data, flow: Any = None) -> float:
    """What `normalize_flow` divides by. `flow` is the data's, if that is at hand."""
    total = flow_of(data) if flow is None else float(flow.sum())
    if not total:
        raise data.error("--normalize-flow needs some flow, and all flows are 0")
    return total


def _normalized_flows(data: Data) -> dict[str, Floats]:
    total = total_flow(data)
    tables = {}
    if data.flow is not None:
        tables["flow"] = data.flow / total
    if data.demand is not None:
        tables["demand"] = data.demand / (1, 1, total, 1)  # origin, destination, flow, max_hops
    return tables
