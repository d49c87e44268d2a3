"""What tells one problem from another, and whether stored work still holds for a problem.

A built-in model is known by its data and its options. Code from outside may read anything else,
such as a global array or a file. For such a model, stored designs are costed again, and so are some
sample designs, which shows nearly any change. It is no proof, so a stored bound is never used.
"""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hubmeta.core.precision import AGREEMENT
from hubmeta.core.problem import Problem
from hubmeta.run.fields import read_plan
from hubmeta.support.flags import dashed
from hubmeta.support.source import class_digest

GIVEN = "given"
CODE = "code"
"""Keys of an `identity` that the first release did not write."""

_MOST_SAMPLES = 32
_MOST_COMPLETED = 5_000  # nodes; with more, that took too long for anyone to have done it
SampleCosts = Sequence[float | None]


@dataclass(frozen=True)
class Marks:
    """What is stored with a problem's runs, by which to tell later that they still hold."""

    problem: Problem
    identity: dict[str, Any]
    digest: str
    sample_costs: list[float | None]

    @classmethod
    def of(cls, problem: Problem) -> "Marks":
        return cls(problem, identity(problem), resolved_digest(problem), sample_costs(problem))

    def vouch_for(
        self,
        digest: str | None,
        samples: SampleCosts | None,
        design: Mapping[str, Any] | None,
        cost: float | None,
    ) -> bool:
        """Whether a run that was stored with a `digest` and `samples` still has its `cost`."""
        if digest != self.digest or not same_costs(samples, self.sample_costs):
            return False
        if cost is None or not self.problem.has_outside_code:
            return True
        return design is not None and still_costs(self.problem, design, cost)


def identity(problem: Problem) -> dict[str, Any]:
    """The data's digest, the model and its options. An option's file counts by what was read."""
    found: dict[str, Any] = {"data": problem.given_data.fingerprint(), "problem": problem.name}
    common = problem.undeclared_common_options()
    stored = problem.stored_options()
    for name, parameter in problem.all_options().items():
        value = stored.get(name) if name in common or name in stored else problem.option(name)
        if name in problem.values_from_files:
            value = problem.values_from_files[name].tolist()
        is_given_common = name in common and value is not None
        if is_given_common or (value not in (None, (), []) and value != parameter.default):
            found[dashed(name)] = value
    # Format 1 has a data file's value here even if it is ignored, so mark the user's own.
    defaults = problem.data.defaults
    alike = [
        name
        for name in problem.ignored_defaults
        if name in problem.given and problem.given[name] == defaults.get(name)
    ]
    if alike:
        found[GIVEN] = alike
    if problem.needs_full_costing:
        found[CODE] = class_digest(type(problem))
    own_terms = [each.term for each in problem.applied_terms if not each.term.is_built_in]
    if own_terms:
        found[CODE] = digest_of([found.get(CODE), *(term.fingerprint() for term in own_terms)])[:12]
    found |= problem.other_inputs
    return found


def released_fingerprint(problem: Problem) -> str:
    """The `data` of its `identity` in releases up to f6dd4b8.

    Those completed every list of nodes by candidates to a full matrix.
    """
    data = problem.given_data
    return (data.in_full() if len(data) <= _MOST_COMPLETED else data).fingerprint()


def file_flags(problem: Problem) -> set[str]:
    """The keys of its `identity` that come from a file of node values.

    Releases up to f6dd4b8 may have stored another column of that file under them.
    """
    return set(map(dashed, problem.values_from_files))


def resolved_digest(problem: Problem) -> str:
    """A digest of what the options came to, such as the nodes that `force_open` names."""
    resolved = {
        "given": {
            name: v for name, v in problem.stored_options().items() if not isinstance(v, str)
        },
        "defaults": dict(problem.given_data.defaults),
        "forced": problem.forced.tolist(),
        "candidates": problem.candidates.tolist(),
        "code": "outside" if problem.has_outside_code else None,
    }
    if problem.given_data.handling_time is not None and _times_trips(problem):
        resolved["counts_handling"] = True  # releases up to f972a3f left it out
    if problem.values_from_files:
        resolved["files"] = {name: v.tolist() for name, v in problem.values_from_files.items()}
    return digest_of(resolved)


def _times_trips(problem: Problem) -> bool:
    return any(each.kind == "trip" and "time" in each.asked for each in problem.applied_terms)


def data_digest(problem: Problem) -> str:
    """A digest of all the numbers that were read: the data, and any further files and columns."""
    files = {name: values.tolist() for name, values in problem.values_from_files.items()}
    return digest_of([problem.given_data.fingerprint(), files | problem.other_inputs])[:16]


def digest_of(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=repr).encode()).hexdigest()


def sample_costs(problem: Problem) -> list[float | None]:
    """The costs and violations of some fixed designs, which between them open many sites.

    There are none for a built-in model. None stands for a figure that is not finite, or failed.
    """
    if not problem.has_outside_code:
        return []
    rng = np.random.default_rng(0)
    sites = rng.permutation(problem.candidates.copy())
    enough_hubs = max(1, problem.min_hubs, math.ceil(len(sites) / _MOST_SAMPLES))
    hub_count = max(1, min(enough_hubs, problem.max_hubs))
    figures: list[float] = []
    for first in range(0, len(sites), hub_count)[:_MOST_SAMPLES]:
        try:
            design = problem.design(sites[first : first + hub_count])
            design.repair(rng)
            figures += design.cost, design.violation
        except Exception:  # a run reports such a failure
            figures += math.nan, math.nan
    return [float(figure) if math.isfinite(figure) else None for figure in figures]


def same_costs(stored: SampleCosts | None, now: SampleCosts) -> bool:
    """Whether two lists of costs agree, to within rounding."""
    if stored is None or len(stored) != len(now):
        return False
    return all(
        old == new if old is None or new is None else math.isclose(old, new, rel_tol=AGREEMENT)
        for old, new in zip(stored, now, strict=True)
    )


def still_costs(problem: Problem, design: Mapping[str, Any], cost: float) -> bool:
    """Whether a stored `design`, with the keys of a result, is feasible and has this `cost`."""
    try:
        audit = problem.audit(read_plan(problem, design))
    except Exception:  # then the work is done again, and that reports the failure
        return False
    return not audit.broken and math.isclose(audit.objective, cost, rel_tol=AGREEMENT)
