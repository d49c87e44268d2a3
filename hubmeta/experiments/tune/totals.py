"""What a whole campaign may spend, how much of that is left, and how long it will take."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from optuna.trial import FrozenTrial, TrialState

from hubmeta.experiments.budget import duration_on
from hubmeta.experiments.tune.contenders import is_retest
from hubmeta.support.parameters import Float, Int, Parameter, checked

KEYS: dict[str, Parameter] = {"trials": Int(1), "total_runs": Int(1), "total_seconds": Float(0)}
RUN_SECONDS = "run_seconds"
"""The attribute of a trial with the time of its runs."""
WALL_SECONDS = "wall_seconds"
"""The attribute of a trial with the time since the one before it ended, or the command began."""

_USUAL_TRIALS = 100
_RETEST_SHARE = 0.15
_EXPLAINING_SHARE = 0.25
_RANDOM_SHARE = 0.25
_RANDOM_TRIALS = 5, 20  # the least and the most


class Totals(NamedTuple):
    """A campaign ends at the first of these. Each counts for the whole study."""

    trials: float = math.inf
    total_runs: float = math.inf
    total_seconds: float = math.inf

    @classmethod
    def of(cls, content: Mapping[str, Any]) -> "Totals":
        """From the keys of a campaign file."""
        given = {key: checked(key, KEYS[key], content[key]) for key in KEYS if key in content}
        return cls(**given or {"trials": _USUAL_TRIALS})


def runs_of(trial: FrozenTrial) -> int:
    """The last value of a pruned trial is an estimate, and no run."""
    return len(trial.intermediate_values) - (trial.state == TrialState.PRUNED)


@dataclass(frozen=True)
class Pace:
    """Turns a campaign's `totals` into a number of trials, given those that have `begun`.

    Attributes:
        totals: What it may spend.
        runs_a_trial: Those of one that is not stopped early.
        test_runs: Those of the final test, and of the two ends of the path to the winner.
        time_limit: That of a run, if it has one.
        jobs: How many trials run at a time.
        most_path_runs: The most that the path to the winner can have between its ends.
    """

    totals: Totals
    runs_a_trial: int
    test_runs: int
    time_limit: float | None
    jobs: int
    most_path_runs: int = 0

    def trials_left(self, begun: Sequence[FrozenTrial]) -> float:
        """How many more would fit if none were stopped early. The first always does.

        A failed trial has made one run more than it has scores.
        """
        finished = [trial for trial in begun if trial.state.is_finished()]
        running = len(begun) - len(finished)
        runs = sum(runs_of(trial) + (trial.state == TrialState.FAIL) for trial in finished)
        by_runs = (self.totals.total_runs - runs) / self.runs_a_trial
        seconds = self.totals.total_seconds - sum(map(_wall_seconds, finished))
        left = min(
            self.totals.trials - len(begun),
            by_runs - running,
            self._trials_in(seconds, begun) - running,
        )
        return max(0 if begun else 1, left)

    def retests_are_due(self, begun: Sequence[FrozenTrial]) -> bool:
        """They have the last part of the campaign. One alone could not change the winner."""
        wanted = int(_RETEST_SHARE * self._trials_in_all(begun))
        due = wanted - sum(map(is_retest, begun))
        return wanted > 1 and int(self.trials_left(begun)) <= due

    def random_trials(self, begun: Sequence[FrozenTrial]) -> int:
        least, most = _RANDOM_TRIALS
        return int(min(most, max(least, _RANDOM_SHARE * self._trials_in_all(begun))))

    def path_runs(self, trial_runs: float) -> int:
        """Those that may explain the winner, after this many runs of trials."""
        return min(self.most_path_runs, int(_EXPLAINING_SHARE * max(0, trial_runs)))

    def forecast(self, begun: Sequence[FrozenTrial]) -> str | None:
        """None while nothing tells how long a run takes."""
        if (run_seconds := self._run_seconds(begun)) is None:
            return None
        left = self.trials_left(begun)
        if left < 1:
            return "No trial is left to do."
        runs = int(left * self.runs_a_trial)
        afterwards = self.test_runs + self.path_runs(runs + sum(map(runs_of, begun)))
        duration = duration_on(self.jobs, (runs + afterwards) * run_seconds)
        basis = ", judging by the runs so far" if self.time_limit is None else ""
        work = f"Up to {runs:,} runs are to do, and {afterwards:,} to test and explain the winner."
        if left == self.totals.trials - len(begun):
            return f"{work} {duration}{basis}, or less as poor trials are stopped early."
        return f"{work} {duration}{basis}."

    def _trials_in_all(self, begun: Sequence[FrozenTrial]) -> float:
        by_runs = self.totals.total_runs / self.runs_a_trial
        return min(self.totals.trials, by_runs, self._trials_in(self.totals.total_seconds, begun))

    def _trials_in(self, seconds: float, begun: Sequence[FrozenTrial]) -> float:
        """How many fit into these `seconds`, if the winner is then tested and explained."""
        if seconds == math.inf:
            return math.inf
        run_seconds = self._run_seconds(begun)
        if not run_seconds:  # there is room for those that will tell
            return self.jobs if seconds > 0 else 0
        runs = seconds * self.jobs / run_seconds - self.test_runs
        return (runs - self.path_runs(runs + sum(map(runs_of, begun)))) / self.runs_a_trial

    def _run_seconds(self, begun: Sequence[FrozenTrial]) -> float | None:
        """The mean so far, or else the time limit."""
        timed = [trial for trial in begun if trial.state.is_finished() and runs_of(trial)]
        if not timed:
            return self.time_limit
        seconds = sum(trial.user_attrs.get(RUN_SECONDS, _duration(trial)) for trial in timed)
        return seconds / sum(map(runs_of, timed))


def _duration(trial: FrozenTrial) -> float:
    """Stands for the times of a trial that an earlier release has stored."""
    return trial.duration.total_seconds() if trial.duration else 0.0


def _wall_seconds(trial: FrozenTrial) -> float:
    return trial.user_attrs.get(WALL_SECONDS, _duration(trial))
