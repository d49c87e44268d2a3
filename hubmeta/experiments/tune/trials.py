"""`tune`: an Optuna campaign, and a test of its winner on cases that it has not seen."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from itertools import product
from pathlib import Path
from statistics import fmean

import optuna
from optuna.trial import TrialState

from hubmeta.experiments.runs import Job, Record, Watch, run_all, watching
from hubmeta.experiments.shipped import suite_versions
from hubmeta.experiments.significance import confidence_interval
from hubmeta.experiments.tune import report as tune_report
from hubmeta.experiments.tune.campaign import Campaign, read_campaign
from hubmeta.experiments.tune.race import Course, RaceOutcome, race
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
    trials_to_repeat,
)
from hubmeta.experiments.tune.verification import Verifier
from hubmeta.run.plugins import Paths, Plugin, gather
from hubmeta.run.settings import Params
from hubmeta.support.errors import InputError, saying_what_is_kept
from hubmeta.support.files import PathLike, writable_folder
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
    """Tune with Optuna, and test the winner. The same call goes on after an interruption.

    Args:
        campaign: A campaign file.
        output: The folder for best.toml, the report and the study's journal file.
        trials: How many the study is to have in all; by default the campaign's.
        jobs: How many trials at a time; -1 is one a core.
        storage: An Optuna URL, where the study is named after the campaign file. Commands with
            different folders can share it.
        operators: Operators and algorithms to add to the built-in ones.
        plugins: Python files, or folders of them, with more.
        scheduler: The address of a Dask scheduler whose workers to use.
        progress: Is called with how many trials are done, and of how many.
    """
    extra = gather(operators, plugins)
    plan = read_campaign(Path(campaign), extra)
    total = plan.trials if trials is None else checked("--trials", Int(1), trials)
    folder = writable_folder(output, [*tune_report.FILES, ".lock"])
    writable_folder(folder / "runs", ["run.json"])
    watch = watching(progress)
    with (
        closing(WorkerPool(jobs, scheduler, extra)) as workers,
        _study_of(plan, Path(campaign), extra, folder, storage) as (plan, study),
    ):
        run = partial(run_all, operators=extra, folder=folder / "runs", workers=workers)
        done = len(finished(study))
        with saying_what_is_kept(lambda: _describe_kept(done, total, storage, folder)):
            watch(done, total)
            plan.space.keep_choices(choices_drawn(study))
            problems = [instance.problem for instance in plan.train]
            references = _references(study, plan, run)
            course = Course(problems, references, plan.seeds, plan.scoring, plan.space.plugins)
            try:
                races = _ask(study, plan, course, total, folder)
                for trial, outcome in workers.each(race, races, [course]):
                    _tell(
                        study,
                        trial,
                        outcome or RaceOutcome({}, "its worker died"),
                        len(course.legs),
                    )
                    done = len(finished(study))
                    watch(done, total)
            except BaseException:
                with suppress(Exception):  # the folder or the storage may be what has failed
                    tune_report.write_standings(study, folder)
                raise
            tune_report.write_standings(study, folder)
            return _test_the_winner(study, plan, run, folder, campaign)


@contextmanager
def _study_of(
    plan: Campaign, file: Path, plugins: Sequence[Plugin], folder: Path, storage: str | None
) -> Iterator[tuple[Campaign, optuna.Study]]:
    """A study that began on an earlier version of the suite "hard" goes on with those cases."""
    refusals = []
    versions = ["hard", *suite_versions()] if plan.identity.get("suite") == "hard" else ["hard"]
    with ExitStack() as stack:
        for version in versions:
            try:
                own = plan if version == "hard" else read_campaign(file, plugins, version)
                verifier = Verifier(own.train, own.test)
                opening = open_study(folder, storage, file.stem, own.identity, verifier)
                study = stack.enter_context(opening)
            except InputError as refusal:
                refusals.append(refusal)
            else:
                yield own, study
                return
    raise refusals[0]


def _describe_kept(done: int, total: int, storage: str | None, folder: Path) -> str:
    place = "the storage" if storage else folder
    return f"{done:,} of {total:,} trials are kept in {place}, and the same command resumes"


def _test_the_winner(
    study: optuna.Study, plan: Campaign, run: Runner, folder: Path, campaign: PathLike
) -> Tuning:
    trials = finished(study)
    if (winner := leader(study)) is None:
        first = next((trial.user_attrs["error"] for trial in trials), "none has ended")
        raise InputError(f"{campaign}: no trial has run to its end. The first failed with: {first}")
    params = winner.user_attrs["params"]
    default_score, score, interval = _confirm(plan, first_params(study), params, run)
    notes = []
    if trials_to_repeat(study):
        notes.append(
            "The scores of an earlier study could not be verified, so its trials were run again "
            f"in the study {study.study_name!r}."
        )
    if failed := sum("error" in trial.user_attrs for trial in trials):
        notes.append(f"{failed} trials failed; trials.csv has their errors.")
    if overruns := sum(trial.user_attrs.get("overruns", 0) for trial in trials):
        notes.append(f"Overrun: {overruns} runs ran past the time limit, and were scored at it.")
    tuning = Tuning(params, winner.number, len(trials), default_score, score, interval, notes)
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
        if "references" not in study.user_attrs:  # another command may have been quicker
            study.set_user_attr("references", found)
    return [math.inf if cost is None else cost for cost in study.user_attrs["references"]]


def _ask(
    study: optuna.Study, plan: Campaign, course: Course, total: int, folder: Path
) -> Iterator[tuple[optuna.Trial, Sequence[object]]]:
    """New trials, with the arguments of their races. The first is the defaults."""
    to_repeat = trials_to_repeat(study)
    while len(begun(study)) < total:
        trial = study.ask()
        trial.set_user_attr("owner", owner(folder))
        earlier = sum(other.number < trial.number for other in begun(study))
        if earlier >= total:  # another command took the last place in the same moment
            study.tell(trial, state=TrialState.FAIL)
            return
        params: Params | None = None
        drawn: Params = {}
        if earlier < len(to_repeat):
            params = to_repeat[earlier]["params"]
            drawn = to_repeat[earlier]["drawn"]
        elif not earlier:
            params, drawn = plan.space.defaults()
        with _drawing(study, drawn):
            sampled = plan.space.point(partial(suggest, trial))
        params = sampled if params is None else params
        trial.set_user_attr("params", params)
        rival = best.intermediate_values if (best := leader(study)) else {}
        yield trial, (course, params, dict(rival), trial.number)


@contextmanager
def _drawing(study: optuna.Study, fixed: Params) -> Iterator[None]:
    """Let the study draw these values. A queued trial could go to another command."""
    sampler = study.sampler
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
        study.sampler = optuna.samplers.PartialFixedSampler(fixed, sampler) if fixed else sampler
    try:
        yield
    finally:
        study.sampler = sampler


def _tell(study: optuna.Study, trial: optuna.Trial, outcome: RaceOutcome, legs: int) -> None:
    for leg, score in outcome.scores.items():
        trial.report(score, leg)
    if outcome.designs:
        trial.set_user_attr("designs", list(outcome.designs))
    if outcome.overruns:
        trial.set_user_attr("overruns", outcome.overruns)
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
        best[instance.name] = min(best[instance.name], plan.scoring.cost(record))
    scores = [
        plan.scoring.score(r, best[i.name]) for (i, _, _), r in zip(keys, records, strict=True)
    ]
    defaults = scores[::2]
    winner = scores[1::2]
    differences = [new - old for old, new in zip(defaults, winner, strict=True)]
    return fmean(defaults), fmean(winner), confidence_interval(differences)
