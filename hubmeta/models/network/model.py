"""The model `network`, put together from its parts."""

from hubmeta.core.audit import Audit
from hubmeta.core.plan import Plan
from hubmeta.models.network.audit import measure
from hubmeta.models.network.bound import DualAscent, Lagrangian
from hubmeta.models.network.design import NetworkDesign
from hubmeta.models.network.mip import NetworkFormulation
from hubmeta.models.network.neighbourhoods import NEIGHBOURHOODS
from hubmeta.models.network.problem import NetworkProblem


class Network(NetworkProblem):
    """Open hubs and edges, and route each demand on one path, at the least total cost."""

    name = "network"
    bound = Lagrangian
    dual_ascent = DualAscent
    neighbourhoods = NEIGHBOURHOODS
    formulation = NetworkFormulation

    def empty(self) -> NetworkDesign:
        return NetworkDesign(self)

    def measure(self, plan: Plan, audit: Audit) -> None:
        measure(self, plan, audit)
