"""The suite that the package ships. Its cases are generated from seeds, so nothing is fetched."""

from collections.abc import Mapping
from pathlib import Path

from hubmeta.support.errors import InputError, unknown
from hubmeta.support.files import read_toml
from hubmeta.support.parameters import Choice, checked

HARD = Path(__file__).with_name("hard.toml")
HALVES = "train", "test"
_NOT_OF_A_CASE = "half", "since", "lower_bound"


def suite_versions() -> dict[str, int]:
    """By the name that stands for it, each version of the suite, oldest first."""
    return {f"hard-{number}": number for number in range(1, read_toml(HARD)["version"] + 1)}


def shipped_cases(content: Mapping[str, object], half: str | None) -> list[dict[str, object]]:
    """The case tables that the keys `suite` and `models` stand for, of one `half` or of both."""
    if "suite" not in content:
        for key in content.keys() & {"models", "half"}:
            raise InputError(f'{key} picks among the cases of a suite; add suite = "hard"')
        return []
    suite = read_toml(HARD)
    versions = suite_versions()
    name = checked("suite", Choice(("hard", *versions)), content["suite"])
    version = versions.get(name, suite["version"])
    cases = [case for case in suite["cases"] if case.get("since", 1) <= version]
    halves = HALVES if half is None else [checked("half", Choice(HALVES), half)]
    known = list(dict.fromkeys(case["problem"] for case in cases))
    models = content.get("models", known)
    models = [models] if isinstance(models, str) else models
    if not isinstance(models, list) or not models:
        raise InputError(f"models must be a list of names, not {models!r}")
    for model in (model for model in models if model not in known):
        raise InputError(f"models: {unknown('model', str(model), known)}")
    return [
        {key: value for key, value in case.items() if key not in _NOT_OF_A_CASE}
        for case in cases
        if case["half"] in halves and case["problem"] in models
    ]
