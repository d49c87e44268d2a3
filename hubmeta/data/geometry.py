"""Distances from coordinates."""

import numpy as np

from hubmeta.data.site_tables import SiteTable
from hubmeta.support.arrays import Floats, Ints

EARTH_RADIUS_KM = 6371.0088
_LANDMARKS = 30
_FLAT = 1e-9  # an axis with a smaller share of the largest eigenvalue has no extent


def euclidean(points: Floats, scale: float = 1.0, sites: Ints | None = None) -> Floats:
    """Straight-line distances from each of the `sites`, by default all, to each point.

    They are worked out a row at a time, so that no second array of that size is needed.
    """
    starts = points if sites is None else points[sites]
    table = np.empty((len(starts), len(points)))
    axes = np.ascontiguousarray(points.T)
    for row, point in zip(table, starts, strict=True):
        row[:] = np.sqrt(np.square(axes - point[:, None]).sum(0)) * scale
    return table


def on_sphere(latlon: Floats, radius: float = EARTH_RADIUS_KM) -> Floats:
    """Degrees of latitude and longitude as points in space, by default in km."""
    lat, lon = np.radians(latlon).T
    unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return radius * np.column_stack(unit)


def great_circle(latlon: Floats, scale: float = 1.0, sites: Ints | None = None) -> Floats:
    """As `euclidean`, but over the globe, in km."""
    table = euclidean(on_sphere(latlon), 1 / (2 * EARTH_RADIUS_KM), sites)
    np.arcsin(np.minimum(table, 1, out=table), out=table)
    table *= 2 * EARTH_RADIUS_KM * scale
    return table


def spread_out(distance: Floats, count: int) -> list[int]:
    """Up to `count` nodes, each as far as can be from those before it."""
    chosen = [int(distance[0].argmax())]
    nearest = distance[chosen[0]].copy()
    while len(chosen) < count and nearest.max() > 0:
        chosen.append(int(nearest.argmax()))
        np.minimum(nearest, distance[chosen[-1]], out=nearest)
    return chosen


def layout(distance: Floats | SiteTable) -> Floats:
    """Points in a plane that keep `distance` as well as they can: landmark scaling."""
    if isinstance(distance, SiteTable):
        chosen = spread_out(distance.there[:, distance.sites], _LANDMARKS)
        landmarks = distance.sites[chosen].tolist()
        near = np.minimum(distance.there[chosen], distance.back[chosen])
    else:
        landmarks = spread_out(distance, _LANDMARKS)
        near = np.minimum(distance[landmarks], distance[:, landmarks].T)
        for row in near if len(distance) <= 500 else ():  # a way round may be shorter than an edge
            row[:] = (row[:, None] + distance).min(0)
    squared = near**2
    centred = squared[:, landmarks] - squared[:, landmarks].mean(0)
    values, vectors = np.linalg.eigh(-(centred - centred.mean(1, keepdims=True)) / 2)
    points = np.zeros((near.shape[1], 2))
    offsets = squared.T - squared[:, landmarks].mean(1)
    for axis, (value, vector) in enumerate(zip(values[::-1][:2], vectors.T[::-1], strict=False)):
        if value > _FLAT * values[-1]:
            points[:, axis] = -offsets @ vector / (2 * np.sqrt(value))
    return points


def has_shortcuts(distance: Floats) -> bool:
    """Whether a stop on the way saves a quarter of the distance for over 1 in 50 sampled pairs."""
    ends = np.arange(0, len(distance), len(distance) // 32 + 1)
    shortest = [(distance[a, :, None] + distance[:, ends]).min(0) for a in ends]
    return bool(np.mean(shortest < 0.75 * distance[np.ix_(ends, ends)]) > 0.02)


def between_pairs(points: Floats, start: Ints, end: Ints, is_latlon: bool) -> Floats:
    """As `euclidean` or `great_circle`, from each of `start` to the same entry of `end`."""
    in_space = on_sphere(points) if is_latlon else points
    straight = np.linalg.norm(in_space[start] - in_space[end], axis=1)
    if not is_latlon:
        return straight
    diameter = 2 * EARTH_RADIUS_KM
    return diameter * np.arcsin(np.minimum(straight / diameter, 1))
