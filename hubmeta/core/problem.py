"""`Problem`: the base of every model."""

from abc import abstractmethod
from collections.abc import Iterable

from hubmeta.core.design import Design
from hubmeta.core.instance import Instance

MODELS: dict[str, type["Problem"]] = {}


class Problem(Instance):
    """A model on one data set. A subclass that sets `name` is registered under it.

    A model declares its `options`, prepares its arrays in `setup`, makes empty designs in
    `empty`, and states its cost once more, plainly, in `measure`.

    Args:
        data: The `Data` to solve it on.
        **options: Values for the declared `options`, and `force_open` and `force_closed`.
    """

    bound: type | None = None
    """The model's subclass of `Bound`, if it has one."""
    dual_ascent: type | None = None
    """The `Bound` that `--algorithm dual-ascent` runs, if that is another."""
    formulation: type | None = None
    """The model's subclass of `Formulation`, if it has one."""

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            MODELS[cls.name] = cls

    @abstractmethod
    def empty(self) -> Design:
        """A design with no hubs."""

    def design(self, hubs: Iterable[int]) -> Design:
        """A design with these hubs, each node served from nearby. Call `repair` to complete it."""
        design = self.empty()
        design.set_hubs(hubs)
        return design

    def why_infeasible(self) -> str | None:
        """A rule that no design can meet, if a quick argument proves that there is one."""
        return None

    def limits_unmet(self) -> str:
        """Which rules are at fault, once an exact method has found that no design meets them."""
        return "no design meets all the rules"
