"""What looks wrong in data that is valid."""

import copy
from collections.abc import Collection, Iterator

import numpy as np

from hubmeta.data import geometry
from hubmeta.data.dataset import Data
from hubmeta.data.site_tables import stored_arrays
from hubmeta.support.arrays import Bools, Floats, totals
from hubmeta.support.listening import pass_on

_MOST_NAMED = 10
_SAMPLED_NODES = 300  # for the mean distance
# a hub's cost, as a share of the transport cost
_LEAST_HUB_SHARE = 1e-4
_MOST_HUB_SHARE = 1e2
_FAR_AWAY = 20  # times the median distance from the middle of all nodes


def doubts_about(data: Data) -> list[str]:
    """It makes no n x n array, so it is quick at any size."""
    return [*_about_places(data), *_about_flows(data)]


def with_doubts(data: Data, outdated: Collection[str] = ()) -> Data:
    """The same data, with its doubts among its notes, and without the `outdated` ones."""
    doubts = doubts_about(data)
    pass_on(f"{data.source}: {doubt}" for doubt in doubts)
    kept = [note for note in data.notes if note not in outdated]
    noted = copy.copy(data)  # `replace` would check all its tables again
    object.__setattr__(noted, "notes", tuple(dict.fromkeys([*kept, *doubts])))
    return noted


def flows_by_node(data: Data) -> tuple[Floats, Floats] | None:
    """What each node sends and what it receives, or None if there are no flows."""
    if data.flow is not None:
        return data.flow.sum(1), data.flow.sum(0)
    if data.demand is None:
        return None
    origins, destinations = data.demand[:, :2].astype(np.int64).T
    flow = data.demand[:, 2]
    return totals(origins, flow, len(data)), totals(destinations, flow, len(data))


def _about_places(data: Data) -> Iterator[str]:
    points = _points(data)
    if points is None:
        return
    _, group, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    yield from _naming(data, counts[group.ravel()] > 1, "these nodes share a place with another")
    from_middle = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    is_far = from_middle > _FAR_AWAY * np.median(from_middle)
    yield from _naming(
        data, is_far & (np.median(from_middle) > 0), "these nodes lie far from all the others"
    )
    if data.xy is not None and data.distance is None:
        in_range = (abs(data.xy) <= (180, 90)).all()
        is_off_centre = (abs(data.xy).min(0) > np.ptp(data.xy, axis=0)).any()
        if in_range and is_off_centre and (data.xy % 1).any():
            yield "x and y look like degrees; if they are, call them lon and lat"


def _about_flows(data: Data) -> Iterator[str]:
    if (flows := flows_by_node(data)) is None:
        return
    sent, received = flows
    is_idle = (sent + received == 0) & (data.candidate.all() | ~data.candidate)
    yield from _naming(data, is_idle, "these nodes have no flow")
    if (
        data.flow is not None
        and isinstance(data.distance, np.ndarray)
        and np.array_equal(data.flow, data.distance)
    ):
        yield "the flows are the same as the distances"
    if data.capacity is not None and data.capacity[data.candidate].sum() < sent.sum():
        yield "all capacities together are less than the flow"
    transport = sent.sum() * _mean_distance(data)
    if data.hub_cost is not None and data.hub_cost[data.candidate].any() and transport:
        share = data.hub_cost[data.candidate].mean() / transport
        if not _LEAST_HUB_SHARE < share < _MOST_HUB_SHARE:
            yield (
                f"the hub costs are about {share:.1g} times the transport cost, which is the "
                "flow times the mean distance; are they in the same units?"
            )


def _points(data: Data) -> Floats | None:
    return data.xy if data.latlon is None else geometry.on_sphere(data.latlon)


def _mean_distance(data: Data) -> float:
    """About that between two nodes, as a model would take it; 0 if it is not known."""
    scale = data.defaults.get("distance_scale", 1.0)
    if data.distance is not None:
        return scale * float(stored_arrays(data.distance)[0].mean())
    if (points := _points(data)) is None:
        return 0.0
    return scale * float(geometry.euclidean(points[:: len(data) // _SAMPLED_NODES + 1]).mean())


def _naming(data: Data, marked: Bools, what: str) -> Iterator[str]:
    nodes = np.flatnonzero(marked).tolist()
    if nodes:
        more = f" and {len(nodes) - _MOST_NAMED:,} more" if len(nodes) > _MOST_NAMED else ""
        yield f"{what}: {', '.join(map(data.label, nodes[:_MOST_NAMED]))}{more}"
