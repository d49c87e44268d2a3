"""The model `multimodal`, put together from its parts."""

from hubmeta.models.multimodal.bound import MultimodalTree
from hubmeta.models.multimodal.design import MultimodalDesign
from hubmeta.models.multimodal.mip import MultimodalFormulation
from hubmeta.models.multimodal.neighbourhoods import NEIGHBOURHOODS
from hubmeta.models.multimodal.problem import MultimodalProblem


class Multimodal(MultimodalProblem):
    """Exactly `hubs` hubs and `air_links` air links that keep two promises, at the least cost."""

    name = "multimodal"
    bound = MultimodalTree
    neighbourhoods = NEIGHBOURHOODS
    formulation = MultimodalFormulation

    def empty(self) -> MultimodalDesign:
        return MultimodalDesign(self)
