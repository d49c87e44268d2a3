"""A run's state on disk, from which the same command goes on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hubmeta.core.plan import Plan
from hubmeta.core.problem import Problem
from hubmeta.run.fields import plan_fields, read_plan
from hubmeta.run.stored import identity
from hubmeta.run.stored.identity import CODE, GIVEN
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, about, read_json, require_writable, write_json
from hubmeta.support.flags import dashed

_SAVE_EVERY = 1.0  # seconds


@dataclass
class State:
    """How far a run has come.

    Attributes:
        seconds, iterations: How much of its limits it has spent.
        lower_bound: One that is known to hold for this problem.
        trace: The (seconds, cost) of each improvement.
        plans: The best design first, and then the islands' elites.
        bound_is_lost: Whether the run had a bound that cannot be taken on trust.
    """

    seconds: float = 0.0
    iterations: int = 0
    lower_bound: float | None = None
    trace: list[tuple[float, float]] = field(default_factory=list)
    plans: list[Plan] = field(default_factory=list)
    bound_is_lost: bool = False


class Checkpoint:
    """A JSON file. It belongs to one data set, model and set of options, and refuses others.

    Its designs are always costed afresh. Its bound cannot be, so that is taken only for a built-in
    model on the very same numbers. `notes` say what was not taken, and if a save has failed.
    """

    def __init__(self, path: PathLike, problem: Problem) -> None:
        require_writable(path)
        self.path = Path(path)
        self.problem = problem
        self._marks = identity.Marks.of(problem)
        self._saved_at = 0.0
        self._load_note: str | None = None
        self._save_note: str | None = None

    @property
    def notes(self) -> list[str]:
        return [note for note in (self._load_note, self._save_note) if note]

    def load(self) -> State:
        if not self.path.exists():
            return State()
        content = read_json(self.path)
        with about(self.path):
            self._require_same_problem(content)
            try:
                return self._state_of(content)
            except (LookupError, TypeError, ValueError) as error:
                raise InputError(f"the checkpoint is damaged: {error!r}") from None

    def is_due(self, seconds: float) -> bool:
        return seconds - self._saved_at >= _SAVE_EVERY

    def save(self, state: State) -> None:
        """If the file cannot be written, the run goes on, and the next save tries again."""
        self._saved_at = state.seconds
        has_bound = state.lower_bound is not None
        content = {
            "checkpoint_of": self._marks.identity,
            "bound_of": self._marks.digest if has_bound else None,
            "sample_costs": self._marks.sample_costs,
            "seconds": state.seconds,
            "iterations": state.iterations,
            "lower_bound": state.lower_bound if has_bound else 0.0,
            "trace": state.trace,
            "designs": [plan_fields(self.problem, plan) for plan in state.plans],
        }
        try:
            write_json(self.path, content)
            self._save_note = None
        except InputError as error:
            self._save_note = f"the checkpoint is out of date: {error}"

    def _state_of(self, content: Mapping[str, Any]) -> State:
        state = State(
            seconds=float(content["seconds"]),
            iterations=int(content["iterations"]),
            trace=[(float(seconds), float(cost)) for seconds, cost in content["trace"]],
            plans=[read_plan(self.problem, fields) for fields in content["designs"]],
        )
        bound = float(content["lower_bound"])
        if self._costs_have_changed(content):
            self._load_note = (
                "the costs have changed since the checkpoint was saved: "
                "its designs are the start of a new run"
            )
            return State(plans=state.plans)
        if self._bound_holds(content) and math.isfinite(bound):
            state.lower_bound = bound
        elif content.get("bound_of", "not said") is not None:
            state.bound_is_lost = True
            self._load_note = "the checkpoint's bound cannot be verified, and was not taken"
        return state

    def _bound_holds(self, content: Mapping[str, Any]) -> bool:
        is_outside = self.problem.has_outside_code or CODE in content["checkpoint_of"]
        return not is_outside and content.get("bound_of") == self._marks.digest

    def _costs_have_changed(self, content: Mapping[str, Any]) -> bool:
        stored_samples = content.get("sample_costs", self._marks.sample_costs)
        if not identity.same_costs(stored_samples, self._marks.sample_costs):
            return True
        may_change = self.problem.has_outside_code or identity.file_flags(self.problem)
        if not (may_change and content["trace"]):
            return False
        _, best_cost = content["trace"][-1]
        return not identity.still_costs(self.problem, content["designs"][0], best_cost)

    def _require_same_problem(self, content: Mapping[str, Any]) -> None:
        stored = content.get("checkpoint_of")
        if not isinstance(stored, dict):
            raise InputError(
                "this is not a checkpoint, and would be overwritten; name another file"
            )
        # What an earlier release did not store, or may have stored wrongly, cannot be compared.
        unknown = {CODE}
        if "bound_of" not in content:
            unknown.add(GIVEN)
        if "sample_costs" not in content:
            unknown |= identity.file_flags(self.problem) & stored.keys()
        for key in dict.fromkeys([*self._marks.identity, *stored]):
            if key in unknown or stored.get(key) == self._marks.identity.get(key):
                continue
            if key == "data" and stored.get(key) == identity.released_fingerprint(self.problem):
                continue
            if key == GIVEN:
                key = dashed(min({*stored.get(key, ())} ^ {*self._marks.identity.get(key, ())}))
            what = "other data" if key == "data" else f"a run with another {key}"
            raise InputError(f"this checkpoint is of {what}; name another file, or delete it")
