"""The suites that the package ships: "hard" and "headroom" from seeds, and "published"."""

from collections.abc import Mapping
from pathlib import Path

from hubmeta.experiments.picking import picked_names
from hubmeta.support.errors import InputError
from hubmeta.support.files import read_toml
from hubmeta.support.parameters import Choice, checked

HARD = Path(__file__).with_name("hard.toml")
HEADROOM = HARD.with_name("headroom.toml")
HALVES = "train", "test"
PUBLISHED = "published"
PUBLISHED_KEYS = "sets", "min_nodes", "max_nodes"
_NOT_OF_A_CASE = "half", "since", "lower_bound"


def generated_suites() -> dict[str, Path]:
    return {"hard": HARD, "headroom": HEADROOM}


def suite_versions(name: object) -> list[str]:
    """The names of a generated suite's versions, oldest first. Any other `name` has none."""
    file = generated_suites().get(str(name))
    latest = read_toml(file)["version"] if file else 0
    return [f"{name}-{number}" for number in range(1, latest + 1)]


def shipped_cases(content: Mapping[str, object], half: str | None) -> list[dict[str, object]]:
    """The case tables that the key `suite` stands for, of one `half` or of both."""
    if content.get("suite") == PUBLISHED:
        from hubmeta.experiments.public.published import published_cases  # Pooch is slow to load

        if half is not None:
            raise InputError(f'suite = "{PUBLISHED}" has no train and test halves')
        return published_cases(content)
    for key in sorted(content.keys() & set(PUBLISHED_KEYS)):
        raise InputError(f'{key} picks among published cases; it needs suite = "{PUBLISHED}"')
    if "suite" not in content:
        for key in content.keys() & {"models", "half"}:
            raise InputError(f'{key} picks among the cases of a suite; add suite = "hard"')
        return []
    return _generated_cases(content, half)


def _generated_cases(content: Mapping[str, object], half: str | None) -> list[dict[str, object]]:
    files = generated_suites()
    names = [each for name in files for each in (name, *suite_versions(name))]
    chosen = checked("suite", Choice((*names, PUBLISHED)), content["suite"])
    name, _, number = chosen.partition("-")
    suite = read_toml(files[name])
    version = int(number or suite["version"])
    cases = [case for case in suite["cases"] if case.get("since", 1) <= version]
    halves = HALVES if half is None else [checked("half", Choice(HALVES), half)]
    models = picked_names(content, "models", (case["problem"] for case in cases))
    return [
        {key: value for key, value in case.items() if key not in _NOT_OF_A_CASE}
        for case in cases
        if case["half"] in halves and case["problem"] in models
    ]
