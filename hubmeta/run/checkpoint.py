"""A run's state on disk, from which the same command goes on."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hubmeta.core.instance import CODE, GIVEN
from hubmeta.core.options import flag_name
from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.run.fields import plan_fields, read_plan
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, about, read_json, require_writable, write_json
from hubmeta.support.source import class_digest

_SAVE_EVERY = 1.0  # seconds


@dataclass
class State:
    """`plans` are the best design and the islands' elites."""

    seconds: float = 0.0
    iterations: int = 0
    lower_bound: float | None = None
    trace: list[tuple[float, float]] = field(default_factory=list)
    plans: list[Plan] = field(default_factory=list)


class Checkpoint:
    """A JSON file. It belongs to one data set, model and set of options, and refuses others.

    Its designs are always costed afresh. Its bound cannot be, so that is taken only if all that
    went into the problem is known to be the same, a plug-in's code included.
    """

    def __init__(self, path: PathLike, problem: Problem) -> None:
        require_writable(path)
        self.path, self.problem, self._saved_at = Path(path), problem, 0.0
        self._identity = problem.identity()
        resolved = {
            "given": {name: v for name, v in problem.given.items() if not isinstance(v, str)},
            "defaults": dict(problem.data.defaults),
            "forced": problem.forced.tolist(),
            "candidates": problem.candidates.tolist(),
            "code": class_digest(type(problem)),
        }
        self._digest = hashlib.sha256(
            json.dumps(resolved, sort_keys=True, default=repr).encode()
        ).hexdigest()

    def load(self) -> State:
        if not self.path.exists():
            return State()
        content = read_json(self.path)
        with about(self.path):
            self._require_same(content.get("checkpoint_of"), "bound_of" in content)
            try:
                return State(
                    float(content["seconds"]),
                    int(content["iterations"]),
                    self._bound(content),
                    [(float(seconds), float(cost)) for seconds, cost in content["trace"]],
                    [read_plan(self.problem, fields) for fields in content["designs"]],
                )
            except (KeyError, TypeError, ValueError) as error:
                raise InputError(f"the checkpoint is damaged: {error!r}") from None

    def is_due(self, seconds: float) -> bool:
        return seconds - self._saved_at >= _SAVE_EVERY

    def save(self, state: State) -> None:
        self._saved_at = state.seconds
        content = {"checkpoint_of": self._identity, "bound_of": self._digest, **vars(state)}
        if state.lower_bound is None:
            content.update(lower_bound=0.0, bound_of=None)
        content["designs"] = [plan_fields(self.problem, plan) for plan in content.pop("plans")]
        write_json(self.path, content)

    def _bound(self, content: Mapping[str, Any]) -> float | None:
        bound = float(content["lower_bound"])
        return bound if content.get("bound_of") == self._digest and math.isfinite(bound) else None

    def _require_same(self, stored: object, marks_given: bool) -> None:
        if not isinstance(stored, dict):
            raise InputError(
                "this is not a checkpoint, and would be overwritten; name another file"
            )
        for key in (key for key in dict.fromkeys([*self._identity, *stored]) if key != CODE):
            if stored.get(key) != self._identity.get(key) and (marks_given or key != GIVEN):
                if key == GIVEN:
                    key = flag_name(min({*stored.get(key, ())} ^ {*self._identity.get(key, ())}))
                what = "other data" if key == "data" else f"a run with another {key}"
                raise InputError(f"this checkpoint is of {what}; name another file, or delete it")
