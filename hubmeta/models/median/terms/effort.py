"""How much a local search with terms passes over.

A thorough search prices every reallocation and relocation, and most changes of links. A quick one
looks only around the clusters that have changed, and only at the nodes with a low regret, whose
second best hub is nearly as good as their best. It tries a node only at its nearest hubs, and a hub
only at its most promising sites.
"""

from typing import NamedTuple


class Effort(NamedTuple):
    is_thorough: bool  # if so, the next three do not count
    near_hubs: int  # the number of hubs at which a node is tried
    rival_distance: float  # how far off a new hub may win a node, over the distance to its own
    regret_threshold: float  # the share of a node's cost below which its regret is low
    sites: int  # the number of nodes at which a hub is tried
    exchanges: int  # the number of other nodes with which a node is tried


QUICK = Effort(
    is_thorough=False, near_hubs=3, rival_distance=2.0, regret_threshold=0.15, sites=2, exchanges=4
)
THOROUGH = QUICK._replace(is_thorough=True, sites=2**62, exchanges=16)

# Where a term rises in steps, a node's best hub can change at once with another node's move.
ON_STEPS = QUICK._replace(regret_threshold=0.5, sites=3)
ON_RAMPS = QUICK._replace(regret_threshold=1.5, sites=3)
ANNEALING = QUICK._replace(near_hubs=4, regret_threshold=0.1)
