"""The model `one-stop`, put together from its parts."""

from hubmeta.models.one_stop.bound import OneStopTree
from hubmeta.models.one_stop.design import OneStopDesign
from hubmeta.models.one_stop.mip import OneStopFormulation
from hubmeta.models.one_stop.neighbourhoods import NEIGHBOURHOODS
from hubmeta.models.one_stop.problem import OneStopProblem


class OneStop(OneStopProblem):
    """Exactly `hubs` hubs, one on every trip, within hub and arc capacities, at the least cost."""

    name = "one-stop"
    bound = OneStopTree
    neighbourhoods = NEIGHBOURHOODS
    formulation = OneStopFormulation

    def empty(self) -> OneStopDesign:
        return OneStopDesign(self)
