"""`tune`: an Optuna campaign, and a test of its winner on cases that it has not seen."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from itertools import product
from pathlib import Path
from statistics import fmean

import optuna

from hubmeta.experiments.budget import Budget
from hubmeta.experiments.runs import Job, Record, Watch, run_all, watching
from hubmeta.experiments.shipped import suite_versions
from hubmeta.experiments.significance import confidence_interval
from hubmeta.experiments.tune import report as tune_report
from hubmeta.experiments.tune.asking import ask, tell
from hubmeta.experiments.tune.campaign import Campaign, as_scored, read_campaign
from hubmeta.experiments.tune.contenders import winner
from hubmeta.experiments.tune.explanation import PathStep, changed, most_points, path_to_winner
from hubmeta.experiments.tune.race import Course, RaceOutcome, race
from hubmeta.experiments.tune.report import Tuning
from hubmeta.experiments.tune.study import (
    begun,
    choices_drawn,
    finished,
    first_params,
    open_study,
    owner,
    sampler_seed,
    trials_to_repeat,
)
from hubmeta.experiments.tune.totals import KEYS as TOTAL_KEYS
from hubmeta.experiments.tune.totals import WALL_SECONDS, Pace, Totals, runs_of
from hubmeta.experiments.tune.verification import Verifier
from hubmeta.run.plugins import Paths, Plugin, gather
from hubmeta.run.settings import LIMITS, Params
from hubmeta.support import interrupt
from hubmeta.support.errors import InputError, saying_what_is_kept
from hubmeta.support.files import PathLike, writable_folder
from hubmeta.support.flags import dashed
from hubmeta.support.parameters import checked
from hubmeta.support.workers import WorkerPool

Runner = Callable[..., list[Record]]
_REFERENCE_EFFORT = 3  # times a run's budget


@interrupt.termination_deferred()
def tune(
    campaign: PathLike,
    output: PathLike,
    *,
    trials: int | None = None,
    total_runs: int | None = None,
    total_seconds: float | None = None,
    jobs: int = 1,
    storage: str | None = None,
    operators: Iterable[Plugin] = (),
    plugins: Paths = (),
    scheduler: str | None = None,
    progress: Watch | None = None,
    announce: Callable[[str], object] | None = None,
) -> Tuning:
    """Tune with Optuna, and test the winner. The same call goes on after an interruption.

    It ends at the first of `trials`, `total_runs` and `total_seconds`. If none of them is given,
    those of the campaign file hold.

    Args:
        campaign: A campaign file.
        output: The folder for best.toml, the report and the study's journal file.
        trials: How many the study is to have in all.
        total_runs: The most runs that all its trials may have.
        total_seconds: How long it may take, with its final test and with any earlier calls.
        jobs: How many trials at a time; -1 is one a core.
        storage: An Optuna URL, where the study is named after the campaign file. Commands with
            different folders can share it.
        operators: Operators and algorithms to add to the built-in ones.
        plugins: Python files, or folders of them, with more.
        scheduler: The address of a Dask scheduler whose workers to use.
        progress: Is called with how many trials are done, and of how many. Under a limit on runs
            or seconds, that total grows as poor trials are stopped early.
        announce: Is called with how long it will take. If runs have no time limit, that is after
            the first trial.
    """
    started = time.perf_counter()
    extra = gather(operators, plugins)
    plan = read_campaign(Path(campaign), extra)
    totals = _totals(plan, trials=trials, total_runs=total_runs, total_seconds=total_seconds)
    folder = writable_folder(output, [*tune_report.FILES, ".lock"])
    writable_folder(folder / "runs", ["run.json"])
    with (
        closing(WorkerPool(jobs, scheduler, extra)) as workers,
        _study_of(plan, Path(campaign), extra, folder, storage) as (plan, study),
    ):
        run = partial(run_all, operators=extra, folder=folder / "runs", workers=workers)
        pace = _pace(plan, totals, workers.jobs)
        status = _Status(pace, watching(progress), announce)
        with saying_what_is_kept(
            lambda: status.describe_kept("the storage" if storage else folder)
        ):
            status.update(study)
            plan.space.keep_choices(choices_drawn(study))
            problems = [instance.problem for instance in plan.train]
            references = _references(study, plan, run)
            course = Course(problems, references, plan.scoring, plan.space.plugins)
            seed = sampler_seed(study, folder, is_shared=storage is not None)
            try:
                # A trial that is stopped early leaves room for more, so the asking begins anew.
                while pace.trials_left(begun(study)) >= 1:
                    races = ask(study, plan, course, pace, owner(folder), seed)
                    for trial, outcome in workers.each(race, races, [course]):
                        ended = time.perf_counter()
                        trial.set_user_attr(WALL_SECONDS, round(ended - started, 5))
                        started = ended
                        outcome = outcome or RaceOutcome({}, "its worker died")
                        tell(study, trial, outcome, pace.runs_a_trial)
                        status.update(study)
            except BaseException:
                with suppress(Exception):  # the folder or the storage may be what has failed
                    tune_report.write_standings(study, folder)
                raise
            tune_report.write_standings(study, folder)
            return _test_the_winner(study, plan, run, folder, campaign)


def _totals(plan: Campaign, **arguments: float | None) -> Totals:
    given = {
        key: checked(dashed(key), TOTAL_KEYS[key], value)
        for key, value in arguments.items()
        if value is not None
    }
    totals = Totals(**given) if given else plan.totals
    if totals.total_runs < (needed := len(plan.train) * len(plan.seeds)):
        raise InputError(
            f"total_runs is {totals.total_runs}, and one trial alone has {needed} runs"
        )
    return totals


def _pace(plan: Campaign, totals: Totals, jobs: int) -> Pace:
    return Pace(
        totals=totals,
        runs_a_trial=len(plan.train) * len(plan.seeds),
        test_runs=3 * len(plan.test) * len(plan.test_seeds) + 2 * len(plan.train),
        time_limit=Budget.of(plan.scoring.budget).seconds,
        jobs=jobs,
        most_path_runs=most_points(len(plan.space.dimensions)) * len(plan.train),
    )


class _Status:
    """Tells the caller how far a campaign is, and once how long it will take."""

    def __init__(self, pace: Pace, watch: Watch, announce: Callable[[str], object] | None) -> None:
        self._pace = pace
        self._watch = watch
        self._announce = announce
        self._done = 0
        self._total = 0

    def update(self, study: optuna.Study) -> None:
        so_far = begun(study)
        self._done = sum(trial.state.is_finished() for trial in so_far)
        self._total = len(so_far) + int(self._pace.trials_left(so_far))
        if self._announce and (forecast := self._pace.forecast(so_far)):
            self._announce(forecast)
            self._announce = None
        self._watch(self._done, self._total)

    def describe_kept(self, place: object) -> str:
        kept = f"{self._done:,} of {self._total:,} trials are kept in {place}"
        return f"{kept}, and the same command resumes"


@contextmanager
def _study_of(
    plan: Campaign, file: Path, plugins: Sequence[Plugin], folder: Path, storage: str | None
) -> Iterator[tuple[Campaign, optuna.Study]]:
    """A study that began on an earlier version of a shipped suite goes on with those cases."""
    refusals = []
    versions = [None, *suite_versions(plan.identity.get("suite"))]
    with ExitStack() as stack:
        for version in versions:
            try:
                own = read_campaign(file, plugins, version) if version else plan
                verifier = Verifier(own.train, own.test)
                opening = open_study(folder, storage, file.stem, own.identity, verifier)
                study = stack.enter_context(opening)
            except InputError as refusal:
                refusals.append(refusal)
            else:
                yield own, study
                return
    raise refusals[0]


def _test_the_winner(
    study: optuna.Study, plan: Campaign, run: Runner, folder: Path, campaign: PathLike
) -> Tuning:
    trials = finished(study)
    if (best := winner(study)) is None:
        errors = (trial.user_attrs["error"] for trial in trials if "error" in trial.user_attrs)
        first = next(errors, "none has ended")
        raise InputError(f"{campaign}: no trial has run to its end. The first failed with: {first}")
    params = best.trial.user_attrs["params"]
    start = first_params(study)
    importance = tune_report.importance_of_dimensions(study)
    path = _explain(study, plan, run, params, importance)
    mattering = {name: v for step in path if step.matters for name, v in step.changes.items()}
    essential = changed(plan.space.params, plan.space.changes(start, {}) | mattering)
    defaults, tuned, reduced = _test_scores(plan, [start, params, changed(start, mattering)], run)
    interval = confidence_interval([new - old for old, new in zip(defaults, tuned, strict=True)])
    notes = []
    if trials_to_repeat(study):
        notes.append(
            "The scores of an earlier study could not be verified, so its trials were run again "
            f"in the study {study.study_name!r}."
        )
    if failed := sum("error" in trial.user_attrs for trial in trials):
        notes.append(f"{failed} trials failed; trials.csv has their errors.")
    if overruns := sum(trial.user_attrs.get("overruns", 0) for trial in trials):
        notes.append(f"Overrun: {overruns} runs ran past their limit, and were scored at it.")
    tuning = Tuning(
        params=as_scored(params),
        number=best.trial.number,
        trials=len(trials),
        default_score=fmean(defaults),
        score=fmean(tuned),
        interval=interval,
        notes=notes,
        path=path,
        essential_params=as_scored(essential),
        essential_score=fmean(reduced),
    )
    tune_report.write_report(study, tuning, importance, folder)
    return tuning


def _explain(
    study: optuna.Study, plan: Campaign, run: Runner, params: Params, importance: dict[str, float]
) -> list[PathStep]:
    """The path to the winner's `params`, on the training cases and a seed that no trial had."""
    start = first_params(study)
    references = _references(study, plan, run)

    def scores_of(points: Sequence[Params]) -> list[float]:
        scored = [plan.scoring.params(point, plan.test_seeds[0]) for point in points]
        records = iter(run([Job(case.problem, each) for each in scored for case in plan.train]))
        return [fmean(plan.scoring.score(next(records), r) for r in references) for _ in points]

    def weight_of(change: tuple[str, object]) -> float:
        name, _ = change
        dimensions = {name, name.replace(".weight", ".on")}
        return sum(importance.get(dimension, 0.0) for dimension in dimensions)

    changes = sorted(plan.space.changes(params, start).items(), key=weight_of, reverse=True)
    if not changes:
        return []
    runs = _pace(plan, plan.totals, 1).path_runs(sum(map(runs_of, finished(study))))
    return path_to_winner(start, dict(changes), scores_of, int(runs / len(plan.train)))


def _references(study: optuna.Study, plan: Campaign, run: Runner) -> list[float]:
    """Each training case's best known cost, or else that of one long run. They never change."""
    if "references" not in study.user_attrs:
        budget = plan.scoring.budget
        longer = budget | {key: _REFERENCE_EFFORT * budget[key] for key in LIMITS if key in budget}
        unknown = [instance for instance in plan.train if instance.best_known is None]
        records = iter(run([Job(instance.problem, longer) for instance in unknown], operators=()))
        found = [
            next(records).objective if i.best_known is None else i.best_known for i in plan.train
        ]
        if "references" not in study.user_attrs:  # another command may have been quicker
            study.set_user_attr("references", found)
    return [math.inf if cost is None else cost for cost in study.user_attrs["references"]]


def _test_scores(plan: Campaign, rivals: Sequence[Params], run: Runner) -> list[list[float]]:
    """For each of the `rivals`, its score on each test case with each test seed."""
    keys = list(product(plan.test, plan.test_seeds, rivals))
    records = run([Job(i.problem, plan.scoring.params(p, seed)) for i, seed, p in keys])
    best = {i.name: math.inf if i.best_known is None else i.best_known for i in plan.test}
    for (instance, _, _), record in zip(keys, records, strict=True):
        best[instance.name] = min(best[instance.name], plan.scoring.cost(record))
    scores = [
        plan.scoring.score(r, best[i.name]) for (i, _, _), r in zip(keys, records, strict=True)
    ]
    return [scores[first :: len(rivals)] for first in range(len(rivals))]
