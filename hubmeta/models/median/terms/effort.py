"""How much a local search with terms passes over.

A thorough search prices every reallocation and relocation, and most changes of links. A quick one
looks only around the clusters that have changed, and only at the nodes that are torn between two
hubs. It tries a node only at its nearest hubs, and a hub only at its most promising sites.
"""

from typing import NamedTuple


class Effort(NamedTuple):
    is_thorough: bool  # if so, the next three do not count
    near_hubs: int  # a node is tried at so many hubs
    rival_distance: float  # a new hub may win a node up to so many times as far away as its own
    torn_share: float  # a node is torn if its second best hub is dearer by less than this share
    sites: int  # a hub is tried at so many nodes
    exchanges: int  # a node is tried with so many others


QUICK = Effort(
    is_thorough=False, near_hubs=3, rival_distance=2.0, torn_share=0.15, sites=2, exchanges=4
)
THOROUGH = QUICK._replace(is_thorough=True, sites=2**62, exchanges=16)

# Where a term rises in steps, a node's best hub can change at once with another node's move.
ON_STEPS = QUICK._replace(torn_share=0.5, sites=3)
ON_RAMPS = QUICK._replace(torn_share=1.5, sites=3)
ANNEALING = QUICK._replace(near_hubs=4, torn_share=0.1)
