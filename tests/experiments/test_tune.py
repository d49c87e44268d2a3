import csv
import errno
from pathlib import Path

import optuna
import pytest
from conftest import ROOT, group_of, wait_for, write
from optuna.storages.journal import JournalFileBackend, JournalStorage
from optuna.trial import TrialState
from samples import SMALL, TRAIN_AND_TEST

import hubmeta
from hubmeta.experiments import shipped
from hubmeta.experiments.tune import study as studies
from hubmeta.experiments.tune.campaign import read_campaign
from hubmeta.experiments.tune.contenders import is_retest
from hubmeta.experiments.tune.space import suggest
from hubmeta.experiments.tune.study import open_study
from hubmeta.run.settings import Settings

BLIND = """
iterations = 2
seeds = 8
vary = ["annealing.local_search", "annealing.cooling"]
params = { algorithm = "annealing", annealing = { local_search = false } }
"""


def trials(storage="out/study.log"):
    if "://" not in storage:
        storage = JournalStorage(JournalFileBackend(storage))
    return optuna.load_study(study_name="campaign", storage=storage).trials


def lines_in_the_journal(word):
    journal = Path("out/study.log")
    return journal.read_text().count(word) if journal.exists() else 0


@pytest.mark.slow
def test_a_poor_default_is_beaten_and_poor_trials_are_pruned(run, planar):
    tuning = hubmeta.tune(write("campaign.toml", BLIND + TRAIN_AND_TEST), "out", trials=10)
    assert tuning.better and tuning.params["annealing"]["local_search"]
    first, *others = trials()
    assert first.params == {"annealing.cooling": "geometric", "annealing.local_search": False}
    assert any(t.state == TrialState.PRUNED and len(t.intermediate_values) < 8 for t in others)
    assert len(list(csv.DictReader(Path("out/trials.csv").read_text().splitlines()))) == 10
    assert Path("out/history.png").exists() and Path("out/importance.png").exists()
    assert run("solve", planar, "--problem", "median", "--params", "out/best.toml").code == 0


def test_the_report_says_when_the_winner_is_not_better(run):
    ran = run("tune", write("campaign.toml", SMALL), "--trials", 1, "--output", "out")
    assert "not better" in ran.out and "not better" in Path("out/report.md").read_text()


def test_the_space_is_conditional_and_has_plug_ins():
    operators = hubmeta.operators.discovery.load_plugins(ROOT / "operators")
    narrowed = (
        "iterations = 1\n" + TRAIN_AND_TEST + "[space]\nga.population = [5, 9]\ntabu.tenure = 4"
    )
    space = read_campaign(write("campaign.toml", narrowed), operators).space
    study, seen = optuna.create_study(sampler=optuna.samplers.RandomSampler(0)), set()
    for trial in (study.ask() for _ in range(40)):
        point = space.point(lambda name, parameter, trial=trial: suggest(trial, name, parameter))
        drawn, settings = trial.params, Settings.from_params(point)
        assert ("ga.population" in drawn) == (drawn["algorithm"] in ("ga", "portfolio"))
        assert ("ga.patience" in drawn) == (drawn.get("ga.diversity") == "distinct")
        assert (
            "operators.move_quietest_hub.reach" not in drawn
            or drawn["operators.move_quietest_hub.on"]
        )
        assert 5 <= drawn.get("ga.population", 5) <= 9 and "tabu.tenure" not in drawn
        assert settings.tables["tabu"]["tenure"] == 4 or "tabu" not in point
        seen |= drawn.keys()
    assert "operators.move_quietest_hub.reach" in seen


def test_after_a_kill_the_same_command_keeps_finished_trials_and_clears_the_rest(run, spawn):
    command = "tune", write("campaign.toml", SMALL), "--output", "out", "--jobs", 2, "--trials"
    process = spawn(*command, 10_000)
    wait_for(lambda: lines_in_the_journal("datetime_complete") >= 3)
    assert run(*command, 5).refused("another hubmeta tune")
    process.kill()
    wait_for(lambda: not group_of(process))
    Path("out/study.log.lock").unlink(missing_ok=True)
    kept = {t.number: t.value for t in trials() if t.state.is_finished()}
    Path("out/study.log.lock").symlink_to(Path("out/study.log").resolve())
    with Path("out/study.log").open("a") as journal:
        journal.write('{"op_code": 5, "worker')
    assert run(*command, len(kept) + 3).code == 0
    after = trials()
    assert all(t.state.is_finished() for t in after)
    assert sum(t.state != TrialState.FAIL for t in after) == len(kept) + 3
    assert all(after[number].value == value for number, value in kept.items())


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("seeds = 2", "seeds = 3", ["seeds was 2 and is now 3"]),
        ("seed = 1", "seed = 5", ["train 1.data"]),
    ],
)
def test_a_changed_campaign_is_refused(run, old, new, words):
    command = "tune", write("campaign.toml", SMALL), "--trials", 1, "--output", "out"
    assert run(*command).code == 0
    write("campaign.toml", "# A comment is no change.\n" + SMALL)
    assert run(*command).code == 0
    write("campaign.toml", SMALL.replace(old, new))
    assert run(*command).refused("has changed", *words)


def test_a_failing_trial_is_recorded_and_the_campaign_goes_on():
    @hubmeta.operator("repair", fail=hubmeta.Choice((False, True), default=False))
    def moody(design, rng, fail):
        assert not fail

    campaign = write(
        "campaign.toml", "iterations = 1\nvary = ['operators.moody.fail']" + TRAIN_AND_TEST
    )
    assert hubmeta.tune(campaign, "out", trials=8, operators=[moody]).trials == 8
    failed = [t for t in trials() if t.state == TrialState.FAIL]
    assert failed and all("operator moody failed" in t.user_attrs["error"] for t in failed)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SMALL + "[space]\nga.populaton = 5", ["did you mean 'ga.population'"]),
        (SMALL + "[space]\nga.population = [9, 5]", ["[lowest, highest]"]),
        (SMALL.replace("'annealing'", "'anealing'"), ["did you mean 'annealing'"]),
        ("score = 'anytime'\n" + SMALL, ["time_limit"]),
    ],
)
def test_a_bad_campaign(run, text, words):
    assert run("tune", write("campaign.toml", text)).refused("campaign.toml", *words)


@pytest.mark.parametrize("name", ["quick", "defaults", "han-campaign"])
def test_the_shipped_campaigns_load(name):
    assert read_campaign(ROOT / f"tuning/{name}.toml", ()).space.dimensions


def test_two_commands_that_share_a_study_draw_different_trials_and_lose_none(spawn):
    campaign = write("campaign.toml", BLIND.replace("cooling", "end_ratio") + TRAIN_AND_TEST)
    shared = "tune", campaign, "--storage", "sqlite:///study.db", "--trials", 30
    commands = [spawn(*shared, "--output", folder) for folder in "ab"]
    assert [command.wait() for command in commands] == [0, 0]
    done = [trial for trial in trials("sqlite:///study.db") if trial.params]
    drawn = [trial.params["annealing.end_ratio"] for trial in done if not is_retest(trial)]
    inner = [ratio for ratio in drawn if 0.001 < ratio < 1]  # a draw beyond an end is that end
    assert len(done) == 30 and len(set(inner)) == len(inner) > 10
    assert all(trial.state in (TrialState.COMPLETE, TrialState.PRUNED) for trial in done)


def test_another_command_s_trial_is_left_alone_before_it_has_an_owner():
    first, second = (Path(name) for name in "ab")
    for folder in (first, second):
        folder.mkdir()
    with (
        open_study(first, "sqlite:///study.db", "campaign", {}) as one,
        open_study(second, "sqlite:///study.db", "campaign", {}) as other,
    ):
        draws = [study.ask().suggest_float("x", 0, 1) for study in (one, other)]
    with open_study(second, "sqlite:///study.db", "campaign", {}) as again:
        assert [trial.state for trial in again.trials] == [TrialState.RUNNING] * 2
    assert draws[0] != draws[1]


def test_a_campaign_starts_from_each_model_s_own_defaults():
    def start(models):
        campaign = write("campaign.toml", f'iterations = 1\nsuite = "hard"\nmodels = {models}')
        return read_campaign(campaign, ()).space.defaults()[0]

    case = hubmeta.load(hubmeta.generate.line_haul(5), "line-haul", vehicle_capacity=50)
    own = case.search_defaults()["portfolio"]
    assert own.items() <= start(["line-haul"])["portfolio"].items()
    assert not own.items() & start(["line-haul", "one-stop"])["portfolio"].items()


def test_a_study_of_the_hard_suite_keeps_its_cases_when_the_suite_grows(monkeypatch):
    case = 'data = { generate = "mixed", nodes = 6 }\nproblem = "median"\nhubs = 2\n'
    halves = "".join(f'[[cases]]\nname = "{h}"\nhalf = "{h}"\n{case}' for h in ("train", "test"))
    monkeypatch.setattr(shipped, "HARD", write("hard.toml", f"version = 1\n{halves}"))
    campaign = write("c.toml", 'suite = "hard"\niterations = 1\nseeds = 1\ntest_seeds = 2\n')
    hubmeta.tune(campaign, "out", trials=2)
    later = f'[[cases]]\nname = "later"\nhalf = "train"\nsince = 2\n{case}'
    write("hard.toml", f"version = 2\n{halves}{later}")
    hubmeta.tune(campaign, "out", trials=3)
    assert len(Path("out/trials.csv").read_text().splitlines()) == 1 + 3


@pytest.mark.parametrize("scheme", ["postgresql", "postgres"])
def test_a_url_without_a_driver_gets_the_one_that_is_installed(monkeypatch, scheme):
    monkeypatch.setattr(studies, "find_spec", lambda name: name == "psycopg2")
    assert studies._with_driver(f"{scheme}://me@host/db") == "postgresql+psycopg2://me@host/db"


def test_without_flock_the_lock_file_is_named(monkeypatch, tmp_path):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(studies, "FileLock", unsupported)
    with (
        studies.open_study(tmp_path, None, "one", {}),
        pytest.raises(hubmeta.InputError, match=r"if none is, delete .*\.lock"),
        studies.open_study(tmp_path, None, "one", {}),
    ):
        pass


def test_a_full_disk_is_named(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    def fill_the_disk(*_):
        monkeypatch.setattr(studies.JournalFileBackend, "append_logs", full)

    with pytest.raises(hubmeta.InputError, match=r"study\.log: cannot write it: No space"):
        hubmeta.tune(write("campaign.toml", SMALL), "out", trials=2, progress=fill_the_disk)
