"""A campaign file: what to tune, on which cases, and how it is scored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hubmeta.experiments import files as experiment
from hubmeta.experiments import scores
from hubmeta.experiments.budget import KEYS as BUDGET_KEYS
from hubmeta.experiments.budget import Budget, read_budget
from hubmeta.experiments.files import NamedCase
from hubmeta.experiments.record import Record
from hubmeta.experiments.tune.space import Space
from hubmeta.experiments.tune.totals import KEYS as TOTAL_KEYS
from hubmeta.experiments.tune.totals import Totals
from hubmeta.run.plugins import Plugin
from hubmeta.run.settings import dotted, table
from hubmeta.run.stored.identity import identity
from hubmeta.support.errors import InputError
from hubmeta.support.files import about, read_toml
from hubmeta.support.parameters import Choice, Int, checked

_KEYS = (
    "suite",
    "models",
    "train",
    "test",
    "seeds",
    "test_seeds",
    "score",
    "params",
    "vary",
    "space",
    *BUDGET_KEYS,
    *TOTAL_KEYS,
)


def as_scored(tuned: Mapping[str, Any]) -> dict[str, Any]:
    """The bound is off unless the campaign asks for it, so that the search alone is scored.

    The winner keeps that setting. With the bound on, its search would have only half the time.
    """
    return {"bound": False, **tuned}


@dataclass(frozen=True)
class Scoring:
    """The budget of each run, and its score in percent: lower is better."""

    budget: dict[str, Any]
    anytime: bool

    @property
    def limit(self) -> float | None:
        return Budget.of(self.budget).limit

    def params(self, tuned: Mapping[str, Any], seed: int) -> dict[str, Any]:
        return {**as_scored(tuned), **self.budget, "seed": seed}

    def score(self, record: Record, reference: float) -> float:
        if self.anytime and self.limit is not None:
            return scores.primal_integral(record, reference, self.limit)
        return scores.excess(self.cost(record), reference)

    def cost(self, record: Record) -> float:
        """What the run had found by its limit."""
        return record.at_limit(self.limit).cost


@dataclass(frozen=True)
class Campaign:
    """`identity` has, by name, everything that would make old trials mean something else."""

    train: list[NamedCase]
    test: list[NamedCase]
    seeds: list[int]
    test_seeds: list[int]
    scoring: Scoring
    space: Space
    totals: Totals
    identity: dict[str, Any]

    def seeds_of_retest(self, number: int) -> list[int]:
        """Those of each contender's retest with this number, from 0. No other run has them."""
        first = max(self.test_seeds) + 1 + number * len(self.seeds)
        return list(range(first, first + len(self.seeds)))


def read_campaign(file: Path, operators: Sequence[Plugin], version: str | None = None) -> Campaign:
    """`version` is that of the file's shipped suite, if it is not to be the latest."""
    content = read_toml(file)
    with about(file):
        experiment.require_keys(content, _KEYS)
        budget = read_budget(content)
        params = experiment.params_of(content, file)
        has_limit = Budget.of(budget).limit is not None
        usual = "anytime" if has_limit else "final"
        score = checked("score", Choice(("anytime", "final")), content.get("score", usual))
        if score == "anytime" and not has_limit:
            raise InputError('score = "anytime" needs a time_limit or evaluations')
        seeds = experiment.read_seeds(content, "seeds", 2)
        fresh = checked("test_seeds", Int(2, 100_000), content.get("test_seeds", 5))
        totals = Totals.of(content)
        pinned = content | {"suite": version} if version else content
        cases = {key: experiment.read_instances(pinned, key, file) for key in ("train", "test")}
        space = _read_space(content, Space(params, operators, [i.problem for i in cases["train"]]))

    described = {
        **{key: value for key, value in content.items() if key not in TOTAL_KEYS},
        "params": params,
        "plug-ins": {op.name: op.fingerprint() for op in operators},
    }
    for key, instances in cases.items():
        described[key] = {
            i.name: {**identity(i.problem), "best_known": i.best_known} for i in instances
        }
    test_seeds = list(range(max(seeds) + 1, max(seeds) + 1 + fresh))
    return Campaign(
        train=cases["train"],
        test=cases["test"],
        seeds=seeds,
        test_seeds=test_seeds,
        scoring=Scoring(budget, score == "anytime"),
        space=space,
        totals=totals,
        identity=dict(dotted(described)),
    )


def _read_space(content: Mapping[str, Any], space: Space) -> Space:
    if "vary" in content:
        vary = content["vary"]
        if not isinstance(vary, list) or not all(isinstance(name, str) for name in vary):
            raise InputError(f"vary must be a list of names, not {vary!r}")
        space.vary_only(vary)
    for name, wanted in dotted(table(content, "space")):
        space.restrict(name, wanted)
    if not space.dimensions:
        raise InputError("nothing may vary")
    return space
