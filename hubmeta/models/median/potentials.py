"""The potentials of a problem's sites; see `potential_kernels`."""

from collections.abc import Generator

import numpy as np

from hubmeta.data.geometry import spread_out
from hubmeta.models.common.link_kernels import over_links
from hubmeta.models.median.potential_kernels import distances_to
from hubmeta.models.median.problem import TransportProblem
from hubmeta.support.arrays import Floats, Ints


def in_plane(problem: TransportProblem) -> Floats | None:
    """The nodes as points whose distances are the problem's, if it has such coordinates."""
    data = problem.data
    if data.distance is not None or data.xy is None:
        return None
    return (data.xy - data.xy.mean(0)) * problem.option("distance_scale")


def landmarks(problem: TransportProblem, count: int) -> Generator[None, None, Floats]:
    """Up to `count` potentials on the candidates, a row each: distances to and from far sites.

    They are shortest paths, so they hold on any table, even one that is asymmetric or that breaks
    the triangle inequality.
    """
    sites = problem.candidates
    distance = problem.distance
    rows = []
    among = distance if len(sites) == problem.size else distance[np.ix_(sites, sites)]
    for site in spread_out(among, count // 2):
        outward = distances_to(distance, sites, site, True)
        inward = outward if problem.symmetric else distances_to(distance, sites, site, False)
        rows += [inward, -outward]
        yield
    return np.array(rows)


def least_transfer(problem: TransportProblem, sites: Ints) -> Floats:
    """The least unit cost between two of `sites`, in any design whose hubs are among them."""
    direct = problem.alpha * problem.distance[np.ix_(sites, sites)]
    if problem.complete and problem.link_capacity is None:
        return direct
    return over_links(direct, np.ones(direct.shape, np.int64))
