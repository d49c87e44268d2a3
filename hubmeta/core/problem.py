"""`Problem`: the base of every model."""

import inspect
from abc import abstractmethod
from collections.abc import Iterable

from hubmeta.core.design import Design
from hubmeta.core.instance import Instance

MODELS: dict[str, type["Problem"]] = {}

_STATE_THE_COST = ("empty", "measure", "audit")
_PARTS = {"bound": "lower bound", "dual_ascent": "lower bound", "formulation": "exact model"}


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

    def part(self, name: str) -> type | None:
        """The `bound`, `dual_ascent` or `formulation`, unless it was written for another cost."""
        return None if self.changed_since(name) else getattr(self, name)

    def why_without(self, part: str) -> str:
        """Why `part` gives None."""
        missing = f"{self.name} has no {_PARTS[part]}"
        if getattr(self, part) and (method := self.changed_since(part)):
            return f"{missing}: it overrides {method}, so its parent's may be false"
        return missing

    def changed_since(self, name: str) -> str | None:
        """A method with which a subclass has changed the model since a class defined `name`."""
        classes = type(self).__mro__
        for at, cls in enumerate(classes):
            if name in vars(self) or name in vars(cls):
                break
            for method in () if cls.__module__.startswith("hubmeta.") else vars(cls):
                earlier = next((vars(c)[method] for c in classes[at + 1 :] if method in vars(c)), 0)
                if _states_the_cost(method, earlier):
                    return method
        return None


def _states_the_cost(name: str, method: object) -> bool:
    if not callable(method) or getattr(method, "__isabstractmethod__", False):
        return False
    built_in = inspect.isfunction(method) and method.__module__.startswith("hubmeta.models.")
    return name in _STATE_THE_COST or (built_in and name not in ("setup", "limits_unmet"))
