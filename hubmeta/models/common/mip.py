"""The variables that the models of Alumur's family share: allocations, and links between hubs."""

import numpy as np

from hubmeta.core.formulation import Formulation
from hubmeta.core.plan import Plan
from hubmeta.models.common.hub_network import HubNetworkProblem
from hubmeta.support.arrays import Bools, Floats, Ints
from hubmeta.support.linear import ABSENT


def usual(table: Floats) -> float:
    """The size of a table's entries, which a few huge ones do not change."""
    return float(np.median(table[table > 0])) if table.any() else 1.0


class HubNetworkFormulation(Formulation):
    """`allocation` is nodes by sites. `link` is sites by sites, with both cells the same."""

    problem: HubNetworkProblem
    allocation: Ints | None = None
    link: Ints | None = None

    @property
    def others(self) -> Bools:
        """The pairs of two different sites."""
        return ~np.eye(len(self.sites), dtype=bool)

    def among(self, table: Floats) -> Floats:
        return table[np.ix_(self.sites, self.sites)]

    def add_allocation(self, cost: Floats, allowed: Bools | bool = True) -> Ints:
        """Each node goes to one open hub, and each hub to itself."""
        model = self.model
        columns = np.arange(len(self.sites))
        z = self.allocation = model.binaries("allocation", cost, where=allowed)
        model.put(model.rows(np.ones((len(z), 1)), 1), z)
        model.at_most(0, (1, z), (-1, self.hub), where=z != ABSENT)
        model.at_most(0, (-1, z[self.sites, columns]), (1, self.hub))
        return z

    def add_radii(self, name: str, time: Floats, counted: Bools | bool = True) -> Ints:
        """For each site, at least the `time` (nodes by sites) of each `counted` node of its own."""
        radius = self.model.variables(name, np.zeros(len(self.sites)), unit=usual(time))
        terms = (time, np.asarray(self.allocation)), (-1, radius)
        self.model.at_most(0, *terms, where=np.reshape(counted, (-1, 1)))
        return radius

    def add_links(self) -> Ints:
        """Links between open hubs, in the number that the problem wants, that connect them."""
        problem = self.problem
        model = self.model
        hub = self.hub
        m = len(self.sites)
        cost = np.zeros((m, m)) if problem.link_cost is None else self.among(problem.link_cost)
        upper = model.binaries("link", cost, where=np.triu(self.others))
        link = self.link = np.maximum(upper, upper.T)
        model.at_most(0, (1, link), (-1, hub), where=self.others)
        if problem.complete:
            model.at_most(1, (-1, upper), (1, hub), (1, hub[:, None]), where=upper != ABSENT)
            return link
        if problem.link_count is not None:
            model.put(model.rows(problem.link_count, problem.link_count), upper)
        tree = model.rows(-1, np.inf)
        model.put(tree, upper)
        model.put(tree, hub, -1)
        # One hub is the root, and sends a unit along links to each of the others.
        root = model.binaries("root", np.zeros(m))
        sent = model.variables("spanning", np.zeros((m, m)), where=self.others)
        model.put(model.rows(1, 1), root)
        model.at_most(0, (1, sent), (-problem.max_hubs, link), where=self.others)
        reached = model.at_most(0, (1, hub), (-problem.max_hubs, root))
        model.put(reached[:, None], sent)
        model.put(reached, sent, -1)
        return link

    def plan(self, values: Floats) -> Plan:
        sites = self.sites
        z = self.allocation
        links = np.zeros((0, 0)) if self.link is None else np.triu(values[self.link] > 0.5)
        allocation = None if z is None else sites[values[z].argmax(1)]
        return Plan(sites[values[self.hub] > 0.5], sites[np.argwhere(links)], allocation)

    def start(self, plan: Plan) -> list[tuple[Ints, Bools]]:
        blocks = super().start(plan)
        if self.allocation is not None and plan.allocation is not None:
            blocks.append((self.allocation, plan.allocation[:, None] == self.sites))
        if self.link is not None:
            blocks.append((self.link, self.linked(plan.links)))
        return blocks

    def linked(self, links: Ints) -> Bools:
        """`links` as a matrix over the sites."""
        matrix = np.zeros((len(self.sites),) * 2, bool)
        a, b = self.sites.searchsorted(links).T
        matrix[a, b] = matrix[b, a] = True
        return matrix
