"""When a subclass of a model keeps its parent's bound, MIP and proof of infeasibility.

Each of those parts was written for one cost. A subclass keeps a part unless it overrides

- `empty`, `measure` or `audit`, or
- a method that its parent has and `Problem` has not, such as `fixed_costs`.

It may add any method of its own, and override `setup` and the other hooks of `Problem`. A subclass
that sets a part itself, as in `bound = Median.bound`, vouches for it.
"""

import inspect
from collections.abc import Collection
from functools import cached_property

COST_METHODS = "empty", "measure", "audit"


def is_built_in(cls: type) -> bool:
    """Whether `cls` is one of hubmeta's own models, or a part of one."""
    return cls.__module__.startswith("hubmeta.models.")


def overridden_since(problem: object, part: str) -> set[str]:
    """The names that `problem` and its classes have set since one of them set `part`."""
    names: set[str] = set()
    for holder in (problem, *type(problem).__mro__):
        if part in vars(holder) or (isinstance(holder, type) and is_built_in(holder)):
            break
        names.update(vars(holder))
    return names


def changed_cost_methods(problem: object, part: str, hooks: Collection[str]) -> list[str]:
    """The methods by which `problem` has lost its parent's `part`. `Problem` has the `hooks`."""
    changed = []
    for name in sorted(overridden_since(problem, part)):
        is_special = name.startswith("__")  # such as __init__, and what Python adds to a class
        may_state_the_cost = name in COST_METHODS or not (name in hooks or is_special)
        if may_state_the_cost and _replaces_a_method(problem, name, part):
            changed.append(name)
    return changed


def _replaces_a_method(problem: object, name: str, part: str) -> bool:
    """Whether the class that `part` comes from, or one above it, had a working method `name`."""
    classes = type(problem).__mro__
    first = next(at for at, cls in enumerate(classes) if part in vars(cls) or is_built_in(cls))
    for cls in classes[first:]:
        if name in vars(cls):
            method = getattr(cls, name)
            is_method = inspect.isroutine(method) and not isinstance(method, cached_property)
            return is_method and not getattr(method, "__isabstractmethod__", False)
    return False
