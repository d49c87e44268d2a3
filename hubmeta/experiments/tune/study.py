"""The Optuna study of a campaign, opened so that a killed run leaves nothing in the way."""

import hashlib
import itertools
import json
import socket
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TypedDict

import optuna
from filelock import AcquireReturnProxy, FileLock, SoftFileLock, Timeout
from optuna.distributions import CategoricalDistribution
from optuna.exceptions import StorageInternalError
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import FrozenTrial, TrialState
from sqlalchemy.exc import SQLAlchemyError

from hubmeta.experiments.tune.contenders import is_retest
from hubmeta.experiments.tune.verification import Verifier
from hubmeta.run.settings import Params
from hubmeta.run.stored.identity import GIVEN
from hubmeta.support.errors import InputError
from hubmeta.support.files import FORMAT_VERSION

JOURNAL = "study.log"
_ABANDONED = timedelta(days=1)  # for a trial that another machine or folder began
_UNCLAIMED = timedelta(minutes=10)  # a command marks its trial just after it has begun it
_ATTEMPTS = 3
_SUPERSEDED = "superseded"
_TO_REPEAT = "trials_to_repeat"


class EarlierTrial(TypedDict):
    params: Params  # what it ran with
    drawn: Params  # the same, as the dimensions of the space


@contextmanager
def open_study(
    folder: Path,
    storage: str | None,
    name: str,
    identity: Mapping[str, object],
    verifier: Verifier | None = None,
) -> Iterator[optuna.Study]:
    """The study `name` in the journal file of `folder`, or at the URL `storage`.

    Only one command at a time works in a folder, so what an earlier one left running is stale.
    """
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with _lock_on(folder), _naming_the_storage(folder, storage):
            place = folder if storage is None else f"the study {name}"
            studies = _Studies(folder, storage, name)
            study = _verified(studies, identity, verifier or Verifier((), ()), place)
            for trial in study.get_trials(False, (TrialState.RUNNING,)):
                if storage is None or _is_stale(trial, folder):
                    study.tell(trial.number, state=TrialState.FAIL, skip_if_finished=True)
            yield study
    finally:
        optuna.logging.set_verbosity(verbosity)


def _lock_on(folder: Path) -> AcquireReturnProxy:
    """Where the file system has no `flock`, the file itself is the lock, and outlives a kill."""
    file = folder / ".lock"
    try:
        try:
            return FileLock(file).acquire(blocking=False)
        except Timeout:
            raise
        except (NotImplementedError, OSError):
            return SoftFileLock(file.with_suffix(".held")).acquire(blocking=False)
    except Timeout as error:
        cause = "another hubmeta tune is working in this folder"
        raise InputError(f"{folder}: {cause}; if none is, delete {error.lock_file}") from None
    except OSError as error:
        raise InputError(f"{file}: cannot write it: {error.strerror}") from None


@contextmanager
def _naming_the_storage(folder: Path, storage: str | None) -> Iterator[None]:
    """Optuna writes throughout a campaign, and a full disk or a lost database can stop it."""
    try:
        yield
    except (OSError, StorageInternalError, SQLAlchemyError) as error:
        place = getattr(error, "filename", None) or ("--storage" if storage else folder / JOURNAL)
        cause = getattr(error, "strerror", None) or _first_line(error.__cause__ or error)
        failure = InputError(f"{place}: cannot write it: {cause}")
        for note in getattr(error, "__notes__", ()):
            failure.add_note(note)
        raise failure from None


def _first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0]


def _verified(
    studies: "_Studies", identity: Mapping[str, object], verifier: Verifier, place: object
) -> optuna.Study:
    """The latest study of the campaign.

    If its scores cannot be verified, it stays as it is, and a new one follows it in the storage.
    """
    to_repeat: list[EarlierTrial] = []
    for number in itertools.count(1):
        study = studies.get(number)
        if "campaign" not in study.user_attrs and not study.trials:
            if to_repeat:
                study.set_user_attr(_TO_REPEAT, to_repeat)
            _mark(study, identity, verifier)
            break
        if not study.user_attrs.get(_SUPERSEDED):
            is_certain = _require_same(study, identity, verifier, place)
            if is_certain and verifier.scores_hold(study):
                break
            study.set_user_attr(_SUPERSEDED, True)
        own = [
            EarlierTrial(params=trial.user_attrs["params"], drawn=trial.params)
            for trial in begun(study)
            if "params" in trial.user_attrs and not is_retest(trial)
        ]
        to_repeat = [*own, *to_repeat[len(own) :]]
    return study


def owner(folder: Path) -> str:
    """Tells this machine and folder from others that share a study, without naming them."""
    return hashlib.sha256(socket.gethostname().encode() + bytes(folder.resolve())).hexdigest()[:12]


def sampler_seed(study: optuna.Study, folder: Path, is_shared: bool) -> int:
    """Commands that share a study must not draw alike. One alone draws the same each time."""
    return len(study.get_trials(False)) + (int(owner(folder)[:7], 16) if is_shared else 0)


def begun(study: optuna.Study) -> list[FrozenTrial]:
    """The trials that count. A failed one has an error; a stale one has none, and does not."""
    trials = (trial for trial in study.get_trials(False) if trial.state != TrialState.WAITING)
    return [t for t in trials if t.state != TrialState.FAIL or "error" in t.user_attrs]


def finished(study: optuna.Study) -> list[FrozenTrial]:
    return [trial for trial in begun(study) if trial.state.is_finished()]


def first_params(study: optuna.Study) -> Params:
    """The defaults as they were when the study began. A later hubmeta may have more of them."""
    return next(
        trial.user_attrs["params"] for trial in begun(study) if "params" in trial.user_attrs
    )


def trials_to_repeat(study: optuna.Study) -> list[EarlierTrial]:
    """Those of an earlier study whose scores could not be verified. They are its first trials."""
    return study.user_attrs.get(_TO_REPEAT, [])


def choices_drawn(study: optuna.Study) -> dict[str, Sequence[object]]:
    """The choices of each categorical dimension that a trial has drawn."""
    drawn = (item for trial in study.get_trials(False) for item in trial.distributions.items())
    return {name: d.choices for name, d in drawn if isinstance(d, CategoricalDistribution)}


class _Studies:
    """Those of one campaign. The first has its name, and any later ones a number after that."""

    def __init__(self, folder: Path, storage: str | None, name: str) -> None:
        self._journal = folder / JOURNAL
        self._storage = storage
        self._name = name

    def get(self, number: int) -> optuna.Study:
        """The study with this number, from 1. It is created if it is not there."""
        suffix = "" if number == 1 else f" ({number})"
        try:
            if self._storage is not None:
                return _join(_with_driver(self._storage), self._name + suffix)
            backend = _open_journal(self._journal)
            name = next(iter(optuna.get_all_study_names(backend)), self._name)
            return optuna.create_study(
                storage=backend, study_name=name + suffix, load_if_exists=True
            )
        except ImportError as error:
            is_ours = error.name == "psycopg2"
            remedy = "the `postgres` extra" if is_ours else error.name
            raise InputError(f"--storage needs a database driver: install {remedy}") from None
        except Exception as error:  # each database has errors of its own
            place = "--storage" if self._storage else self._journal
            raise InputError(f"{place}: cannot open the study: {_first_line(error)}") from None


def _open_journal(journal: Path) -> JournalStorage:
    journal.with_name(JOURNAL + ".lock").unlink(missing_ok=True)
    with journal.open("ab+") as file:  # drop a line that a kill cut short
        file.seek(0)
        file.truncate(file.read().rfind(b"\n") + 1)
    # The default lock is a symbolic link, which an ordinary Windows account cannot make.
    lock = JournalFileOpenLock(str(journal))
    return JournalStorage(JournalFileBackend(str(journal), lock))


def _with_driver(url: str) -> str:
    """SQLAlchemy's default for PostgreSQL depends on its version, so name one that is installed."""
    scheme, _, rest = url.partition("://")
    if scheme not in ("postgresql", "postgres"):
        return url
    driver = next(filter(find_spec, ("psycopg2", "psycopg")), "psycopg2")
    return f"postgresql+{driver}://{rest}"


def _join(storage: str, name: str) -> optuna.Study:
    """Commands that start together race to set up the database, and the loser tries again."""
    create = partial(optuna.create_study, storage=storage, study_name=name, load_if_exists=True)
    for _ in range(_ATTEMPTS - 1):
        with suppress(Exception):
            return create()
        time.sleep(0.5)
    return create()


def _mark(study: optuna.Study, identity: Mapping[str, object], verifier: Verifier) -> None:
    """Store in a new study what it is a study of."""
    verifier.mark(study)
    study.set_user_attr("marks_given", True)
    plain = json.loads(json.dumps(identity))
    study.set_user_attr("campaign", {"format_version": FORMAT_VERSION, **plain})


def _require_same(
    study: optuna.Study, identity: Mapping[str, object], verifier: Verifier, place: object
) -> bool:
    """Refuse the study of another campaign. Returns False if only a doubtful key differs."""
    now = json.loads(json.dumps(identity))
    if "marks_given" not in study.user_attrs:
        now = {key: value for key, value in now.items() if not key.endswith(f".{GIVEN}")}
    then = dict(study.user_attrs.get("campaign", {}))
    if then.pop("format_version", None) != FORMAT_VERSION:
        raise InputError(f"{place}: this study is not hubmeta's, or a later hubmeta wrote it")
    changed = [key for key in dict.fromkeys([*now, *then]) if now.get(key) != then.get(key)]
    changed = [key for key in changed if not verifier.is_released_form(key, then.get(key))]
    for key in changed:
        if key not in verifier.doubtful_keys(study):
            before, after = (side.get(key, "not set") for side in (then, now))
            raise InputError(
                f"{place}: the campaign has changed since this study began: {key} was {before} "
                f"and is now {after}; undo that, or start a new study"
            )
    return not changed


def _is_stale(trial: FrozenTrial, folder: Path) -> bool:
    age = datetime.now() - (trial.datetime_start or datetime.min)
    if "owner" not in trial.user_attrs:
        return age > _UNCLAIMED
    return trial.user_attrs["owner"] == owner(folder) or age > _ABANDONED
