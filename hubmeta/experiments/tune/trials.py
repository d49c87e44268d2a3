"""`tune`: an Optuna campaign, and a test of its winner on cases that it has not seen."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import product
from pathlib import Path
from statistics import fmean

import optuna
from optuna.trial import TrialState

from hubmeta.experiments.runs import Job, Record, Watch, run_all, watching
from hubmeta.experiments.significance import confidence_interval
from hubmeta.experiments.tune import report as tune_report
from hubmeta.experiments.tune.campaign import Campaign, read_campaign
from hubmeta.experiments.tune.race import Course, Outcome, race
from hubmeta.experiments.tune.report import Tuning
from hubmeta.experiments.tune.space import suggest
from hubmeta.experiments.tune.study import (
    begun,
    choices_drawn,
    finished,
    first_params,
    leader,
    open_study,
    owner,
)
from hubmeta.run.plugins import Paths, Plugin, gather
from hubmeta.run.settings import Params
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, make_folder, write_toml
from hubmeta.support.parameters import Int, checked
from hubmeta.support.workers import WorkerPool

Runner = Callable[..., list[Record]]
_REFERENCE_EFFORT = 3  # times a run's budget


def tune(
    campaign: PathLike,
    output: PathLike,
    *,
    trials: int | None = None,
    jobs: int = 1,
    storage: str | None = None,
    operators: Iterable[Plugin] = (),
    plugins: Paths = (),
    scheduler: str | None = None,
    progress: Watch | None = None,
) -> Tuning:
    """Run a campaign file until its study has `trials` in all, and write to the folder `output`.

    The study is a journal file in that folder, or at the Optuna URL `storage`, where it is named
    after the campaign file. The same call goes on after an interruption.
    """
    extra = gather(operators, plugins)
    plan = read_campaign(Path(campaign), extra)
    total = plan.trials if trials is None else checked("--trials", Int(1), trials)
    folder, watch = make_folder(output), watching(progress)
    with (
        closing(WorkerPool(jobs, scheduler, extra)) as workers,
        open_study(folder, storage, Path(campaign).stem, plan.identity) as study,
    ):
        run = partial(run_all, operators=extra, folder=folder / "runs", workers=workers)
        watch(len(finished(study)), total)
        plan.space.keep_choices(choices_drawn(study))
        problems = [instance.problem for instance in plan.train]
        course = Course(
            problems, _references(study, plan, run), plan.seeds, plan.scoring, plan.space.plugins
        )
        races = _ask(study, plan, course, total, folder)
        for trial, outcome in workers.each(race, races, [course]):
            _tell(study, trial, outcome or Outcome({}, "its worker died"), len(course.legs))
            watch(len(finished(study)), total)
        tune_report.write_trials(study, folder)
        if (winner := leader(study)) is None:
            first = next((t.user_attrs["error"] for t in finished(study)), "none has ended")
            raise InputError(
                f"{campaign}: no trial has run to its end. The first failed with: {first}"
            )
        params = winner.user_attrs["params"]
        write_toml(folder / "best.toml", params)
        tuning = Tuning(
            params,
            winner.number,
            len(finished(study)),
            *_confirm(plan, first_params(study), params, run),
        )
        tune_report.write_report(study, tuning, folder)
    return tuning


def _references(study: optuna.Study, plan: Campaign, run: Runner) -> list[float]:
    """Each training case's best known cost, or else that of one long run. They never change."""
    if "references" not in study.user_attrs:
        longer = {key: _REFERENCE_EFFORT * value for key, value in plan.scoring.budget.items()}
        unknown = [instance for instance in plan.train if instance.best_known is None]
        records = iter(run([Job(instance.problem, longer) for instance in unknown], operators=()))
        found = [
            next(records).objective if i.best_known is None else i.best_known for i in plan.train
        ]
        study.set_user_attr("references", found)
    return [math.inf if cost is None else cost for cost in study.user_attrs["references"]]


def _ask(
    study: optuna.Study, plan: Campaign, course: Course, total: int, folder: Path
) -> Iterator[tuple[optuna.Trial, Sequence[object]]]:
    """New trials, with the arguments of their races. The first is the defaults."""
    defaults, drawn = plan.space.defaults()
    while (count := len(begun(study))) < total:
        if not count and not study.get_trials(False, (TrialState.WAITING,)):
            study.enqueue_trial(drawn)
        trial = study.ask()
        trial.set_user_attr("owner", owner(folder))
        sampled = plan.space.point(partial(suggest, trial))
        trial.set_user_attr("params", params := sampled if count else defaults)
        rival = best.intermediate_values if (best := leader(study)) else {}
        yield trial, (course, params, dict(rival), trial.number)


def _tell(study: optuna.Study, trial: optuna.Trial, outcome: Outcome, legs: int) -> None:
    for leg, score in outcome.scores.items():
        trial.report(score, leg)
    if outcome.error:
        trial.set_user_attr("error", outcome.error)
        study.tell(trial, state=TrialState.FAIL)
    elif len(outcome.scores) == legs:
        study.tell(trial, fmean(outcome.scores.values()))
    else:  # the sampler ranks pruned trials by their last step, so that holds an estimate
        best = leader(study)
        assert best is not None and best.value is not None
        behind = fmean(
            score - best.intermediate_values[leg] for leg, score in outcome.scores.items()
        )
        trial.report(best.value + behind, legs)
        study.tell(trial, state=TrialState.PRUNED)


def _confirm(
    plan: Campaign, start: Params, params: Params, run: Runner
) -> tuple[float, float, tuple[float, float]]:
    """The mean test scores of the defaults and the winner, and an interval for their difference."""
    keys = list(product(plan.test, plan.test_seeds, (start, params)))
    records = run([Job(i.problem, plan.scoring.params(p, seed)) for i, seed, p in keys])
    best = {i.name: math.inf if i.best_known is None else i.best_known for i in plan.test}
    for (instance, _, _), record in zip(keys, records, strict=True):
        best[instance.name] = min(best[instance.name], record.cost)
    scores = [
        plan.scoring.score(r, best[i.name]) for (i, _, _), r in zip(keys, records, strict=True)
    ]
    defaults, winner = scores[::2], scores[1::2]
    differences = [new - old for old, new in zip(defaults, winner, strict=True)]
    return fmean(defaults), fmean(winner), confidence_interval(differences)
