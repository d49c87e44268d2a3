"""Whether the scores in a study still hold.

The campaign's identity settles that for built-in models. For a model from outside, the study keeps
the costs of sample designs and each trial keeps its designs, and all are costed again.
"""

import json
from collections.abc import Sequence
from typing import Any, TypedDict

import optuna

from hubmeta.experiments.files import NamedCase
from hubmeta.run.stored import identity


class StoredDesign(TypedDict):
    case: int  # its place among the training cases
    cost: float
    design: dict[str, Any]


class Verifier:
    """For the studies of a campaign with these `train` and `test` cases."""

    def __init__(self, train: Sequence[NamedCase], test: Sequence[NamedCase]) -> None:
        self._problems = [case.problem for case in train]
        self._samples = [identity.sample_costs(problem) for problem in self._problems]
        self._by_key = {
            f"{half}.{case.name}": case.problem
            for half, cases in (("train", train), ("test", test))
            for case in cases
        }
        self._file_keys = {
            f"{key}.{flag}"
            for key, problem in self._by_key.items()
            for flag in identity.file_flags(problem)
        }

    def mark(self, study: optuna.Study) -> None:
        """Store in a new study what `scores_hold` needs later."""
        study.set_user_attr("sample_costs", self._samples)

    def doubtful_keys(self, study: optuna.Study) -> set[str]:
        """The keys of the campaign's identity that an earlier release may have stored wrongly."""
        return set() if "sample_costs" in study.user_attrs else self._file_keys

    def is_released_form(self, key: str, stored: object) -> bool:
        """Whether `stored` is what an earlier release wrote under `key` for a case's data."""
        case, _, field = key.rpartition(".")
        problem = self._by_key.get(case) if field == "data" else None
        return problem is not None and stored == identity.released_fingerprint(problem)

    def scores_hold(self, study: optuna.Study) -> bool:
        if not any(problem.has_outside_code for problem in self._problems):
            return True
        stored = study.user_attrs.get("sample_costs")
        if stored is None or not all(map(identity.same_costs, stored, self._samples)):
            return False
        designs = {
            json.dumps(design): design
            for trial in study.get_trials(False)
            for design in trial.user_attrs.get("designs", ())
        }
        return all(
            identity.still_costs(self._problems[each["case"]], each["design"], each["cost"])
            for each in designs.values()
        )
