"""A run's state on disk, from which the same command goes on."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.run.fields import plan_fields, read_plan
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, about, read_json, require_writable, write_json


@dataclass
class State:
    """`plans` are the best design and the islands' elites."""

    seconds: float = 0.0
    iterations: int = 0
    lower_bound: float = 0.0
    trace: list[tuple[float, float]] = field(default_factory=list)
    plans: list[Plan] = field(default_factory=list)


class Checkpoint:
    """A JSON file. It belongs to one data set, model and set of options, and refuses others."""

    def __init__(self, path: PathLike, problem: Problem) -> None:
        require_writable(path)
        self.path, self.problem = Path(path), problem
        self._identity = problem.identity()

    def load(self) -> State:
        if not self.path.exists():
            return State()
        content = read_json(self.path)
        with about(self.path):
            self._require_same(content.get("checkpoint_of"))
            try:
                return State(
                    float(content["seconds"]),
                    int(content["iterations"]),
                    float(content["lower_bound"]),
                    [(float(seconds), float(cost)) for seconds, cost in content["trace"]],
                    [read_plan(self.problem, fields) for fields in content["designs"]],
                )
            except (KeyError, TypeError, ValueError) as error:
                raise InputError(f"the checkpoint is damaged: {error!r}") from None

    def save(self, state: State) -> None:
        content = {"checkpoint_of": self._identity, **vars(state)}
        content["designs"] = [plan_fields(self.problem, plan) for plan in content.pop("plans")]
        write_json(self.path, content)

    def _require_same(self, stored: Any) -> None:
        if not isinstance(stored, dict):
            raise InputError(
                "this is not a checkpoint, and would be overwritten; name another file"
            )
        for key in dict.fromkeys([*self._identity, *stored]):
            if stored.get(key) != self._identity.get(key):
                what = "other data" if key == "data" else f"a run with another {key}"
                raise InputError(f"this checkpoint is of {what}; name another file, or delete it")
