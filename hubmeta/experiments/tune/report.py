"""What a campaign writes: its verdict, its trials and its plots."""

import json
import re
import warnings
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

import optuna
from matplotlib.figure import Figure
from optuna.trial import TrialState

from hubmeta.experiments.tune.campaign import as_scored
from hubmeta.experiments.tune.contenders import RETEST_OF, is_retest, winner
from hubmeta.experiments.tune.explanation import PathStep
from hubmeta.experiments.tune.study import JOURNAL
from hubmeta.experiments.tune.totals import runs_of
from hubmeta.report.charts import Bar, bars
from hubmeta.report.figures import BLUE, GREY, ORANGE, new_figure, plain_ticks, save_figure
from hubmeta.report.tables import ReportTable
from hubmeta.support.files import remove_files, write_text, write_toml

_OF_THE_REPORT = "essential.toml", "report.md", "history.png", "importance.png"
FILES = JOURNAL, "trials.csv", "best.toml", *_OF_THE_REPORT


@dataclass(frozen=True)
class Tuning:
    """`params` won, as trial `number`. Scores are in percent on the test cases; lower is better.

    `interval` is the 95% confidence interval of the winner's score less the defaults'.
    `notes` tell of failed trials, overruns of the budget, and trials that were run again.

    `path` leads from the defaults to the winner by single changes. `essential_params` have only
    the changes that matter on it, and score `essential_score` on the test cases.
    """

    params: dict[str, object]
    number: int
    trials: int
    default_score: float
    score: float
    interval: tuple[float, float]
    notes: list[str] = field(default_factory=list)
    path: list[PathStep] = field(default_factory=list)
    essential_params: dict[str, object] = field(default_factory=dict)
    essential_score: float | None = None

    @property
    def better(self) -> bool:
        return self.interval[1] < 0

    def __str__(self) -> str:
        low, high = self.interval
        verdict = "The winner is not better than the defaults, as far as this test can tell."
        if self.better:
            verdict = "The winner is better than the defaults."
        elif low > 0:
            verdict = "The winner is not better than the defaults: it is worse."
        return (
            f"Trial {self.number} is the best of {self.trials} on the training cases.\n"
            f"On the test cases, with fresh seeds, it scores {self.score:.4f}% and the defaults "
            f"{self.default_score:.4f}%.\n"
            f"The 95% confidence interval of the difference is {low:+.4f} to {high:+.4f}.\n"
            + "\n".join([verdict, *self._explanation(), *self.notes])
        )

    def _explanation(self) -> list[str]:
        if len(self.path) < 2:
            return []
        changes = [_described(step) for step in self.path if step.matters]
        if not changes:
            return ["No single change explains the winner."]
        return [
            f"The changes that matter are {', '.join(changes)}.",
            f"With only those, in essential.toml, the test score is {self.essential_score:.4f}%.",
        ]


def _described(step: PathStep) -> str:
    if len(step.changes) != 1:
        return f"the other {len(step.changes)} changes" if step.changes else "the defaults"
    ((name, value),) = step.changes.items()
    return f"{name} = {value:.4g}" if isinstance(value, float) else f"{name} = {json.dumps(value)}"


def write_standings(study: optuna.Study, folder: Path) -> None:
    """Write trials.csv and best.toml, and remove the report of an earlier state of the study."""
    remove_files(folder, "|".join(map(re.escape, _OF_THE_REPORT)))
    if best := winner(study):
        write_toml(folder / "best.toml", as_scored(best.trial.user_attrs["params"]))
    rows = [
        {
            "number": trial.number,
            "state": trial.state.name.lower(),
            "score": trial.value,
            "runs": runs_of(trial),
            "error": trial.user_attrs.get("error"),
            "retest of": trial.user_attrs.get(RETEST_OF),
            **trial.params,
        }
        for trial in study.get_trials(False)
    ]
    ReportTable.of(rows).write_csv(folder / "trials.csv")


def write_report(
    study: optuna.Study, tuning: Tuning, importance: dict[str, float], folder: Path
) -> None:
    save_figure(_history(study), folder / "history.png")
    save_figure(_importance_chart(importance), folder / "importance.png")
    write_toml(folder / "essential.toml", tuning.essential_params)
    steps = [[_described(s), s.score, "yes" if s.matters else ""] for s in tuning.path]
    parts = [
        f"# Tuning: {study.study_name}",
        str(tuning),
        "## From the defaults to the winner",
        ReportTable(["step", "training score %", "matters"], steps).markdown(),
        "![History](history.png)\n![Importance](importance.png)\n",
    ]
    write_text(folder / "report.md", "\n\n".join(parts))


def _history(study: optuna.Study) -> Figure:
    figure, axes = new_figure(8, 4.5, "The score of each trial")
    for state, colour in ((TrialState.PRUNED, GREY), (TrialState.COMPLETE, BLUE)):
        trials = [t for t in study.get_trials(False, (state,)) if not is_retest(t)]
        numbers = [t.number for t in trials]
        values = [t.value or 0.0 for t in trials]
        axes.scatter(numbers, values, s=16, color=colour, label=state.name.lower())
    axes.step(numbers, list(accumulate(values, min)), where="post", color=ORANGE, label="best")
    if retests := list(filter(is_retest, study.get_trials(False, (TrialState.COMPLETE,)))):
        points = [t.number for t in retests], [t.value or 0.0 for t in retests]
        axes.scatter(*points, s=24, color=BLUE, marker="x", label="retest on fresh seeds")
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set(xlabel="trial", ylabel="score on the training cases (%)")
    plain_ticks(axes.xaxis, whole=True)
    axes.legend(frameon=False)
    return figure


def importance_of_dimensions(study: optuna.Study) -> dict[str, float]:
    """By PED-ANOVA, one dimension at a time, over the trials in which it was drawn.

    A pruned trial counts with its estimated score.
    """
    scored = study.get_trials(False, (TrialState.COMPLETE, TrialState.PRUNED))
    scored = [trial for trial in scored if not is_retest(trial)]
    importance: dict[str, float] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name in dict.fromkeys(name for trial in scored for name in trial.params):
            if len(trials := [trial for trial in scored if name in trial.params]) >= 4:
                view = optuna.create_study()
                for trial in trials:
                    drawn = {name: trial.params[name]}, {name: trial.distributions[name]}
                    view.add_trial(
                        optuna.trial.create_trial(
                            value=trial.value, params=drawn[0], distributions=drawn[1]
                        )
                    )
                evaluator = optuna.importance.PedAnovaImportanceEvaluator(target_quantile=0.25)
                importance[name] = evaluator.evaluate(view)[name] * len(trials) / len(scored)
    return importance


def _importance_chart(importance: dict[str, float]) -> Figure:
    total = sum(importance.values()) or 1
    shares: list[Bar] = [(name, value / total, None) for name, value in importance.items()]
    if figure := bars(shares, "share of the importance", "What matters to the score"):
        return figure
    figure, axes = new_figure()
    axes.set_axis_off()
    axes.set_title("Too few trials differ to tell what matters")
    return figure
