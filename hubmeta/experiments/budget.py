"""`Budget`: what each run of an experiment may spend, and the unit that it is measured in."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from hubmeta.run.settings import LIMITS, RUN
from hubmeta.support.errors import InputError
from hubmeta.support.parameters import checked

KEYS = *LIMITS, "clock"
SECONDS = "seconds"
CPU_SECONDS = "CPU seconds"
EVALUATIONS = "evaluations"


class Budget(NamedTuple):
    """There is no `limit` for a run that only counts iterations. Its `unit` is then a time."""

    unit: str
    limit: float | None

    @classmethod
    def of(cls, params: Mapping[str, Any]) -> "Budget":
        """That of a run with these parameters."""
        if "evaluations" not in params:
            unit = CPU_SECONDS if params.get("clock") == "cpu" else SECONDS
            return cls(unit, params.get("time_limit"))
        if "time_limit" in params:
            raise InputError("a run's budget is evaluations or a time_limit, and not both")
        return cls(EVALUATIONS, params["evaluations"])

    @property
    def seconds(self) -> float | None:
        """The limit, if it is a time."""
        return None if self.unit == EVALUATIONS else self.limit


def read_budget(content: Mapping[str, object]) -> dict[str, Any]:
    """The keys of a suite or campaign file that limit each run."""
    budget = {key: checked(key, RUN[key], content[key]) for key in KEYS if key in content}
    if not budget.keys() & set(LIMITS):
        raise InputError(
            "it needs a time_limit or a number of iterations or evaluations for each run"
        )
    Budget.of(budget)  # refuses limits that do not go together
    return budget


def duration_on(jobs: int, seconds: float) -> str:
    """The start of a sentence that says how long runs will take whose sum is `seconds`."""
    seconds /= jobs
    units = ((5400, 3600, "hours"), (90, 60, "minutes"), (0, 1, "seconds"))
    size, unit = next((size, unit) for least, size, unit in units if seconds >= least)
    workers = "1 job" if jobs == 1 else f"{jobs} jobs"
    return f"On {workers} they will take about {seconds / size:.3g} {unit}"
