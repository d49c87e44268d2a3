"""The potentials of a problem's sites; see `potential_kernels`."""

import numpy as np

from hubmeta.data.geometry import EARTH_RADIUS_KM, on_sphere
from hubmeta.models.common.link_kernels import over_links
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Floats, Ints

ON_A_TABLE = 32
"""How many potentials a table gets. A step takes time in proportion."""


def in_plane(problem: TransportProblem) -> Floats | None:
    """The nodes as points whose distances are the problem's, if it has such coordinates."""
    data = problem.data
    if data.distance is not None or data.xy is None:
        return None
    return (data.xy - data.xy.mean(0)) * problem.option("distance_scale")


def in_space(problem: TransportProblem) -> Floats | None:
    """The nodes as points that are no further apart than in the problem, and nearly as far.

    On the globe those are chords, which will do if no two nodes are a large part of it apart.
    """
    data = problem.data
    if data.distance is not None or data.xy is not None:
        return in_plane(problem)
    points = on_sphere(data.latlon)
    points -= points.mean(0)
    is_regional = np.linalg.norm(points, axis=1).max() < EARTH_RADIUS_KM / 2
    return points * problem.option("distance_scale") if is_regional else None


def least_transfer(problem: TransportProblem, sites: Ints) -> Floats:
    """The least unit cost between two of `sites`, in any design whose hubs are among them."""
    direct = problem.alpha * problem.stored_distance[np.ix_(sites, sites)]
    if problem.complete and problem.link_capacity is None:
        return direct
    return over_links(direct, np.ones(direct.shape, np.int64))
