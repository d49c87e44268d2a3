"""What can be said of a comparison before it runs."""

from collections import Counter
from collections.abc import Sequence

from hubmeta.experiments.bench.suite import Suite
from hubmeta.experiments.bench.verdicts import MEASURES
from hubmeta.experiments.budget import duration_on
from hubmeta.experiments.runs import Job
from hubmeta.experiments.significance import pairs_needed


def duration(waiting: Sequence[Job], total: int, jobs: int, pilot: float) -> str:
    """A run with no time limit is taken to last as long as the `pilot` did."""
    seconds = sum(job.params.get("time_limit", pilot) for job in waiting)
    basis = ", judging by the first" if pilot else ""
    return f"{len(waiting):,} of {total:,} runs are to do. {duration_on(jobs, seconds)}{basis}."


def weakness(plan: Suite) -> str | None:
    """A warning if some configuration has too few runs for any verdict."""
    counts = list(Counter(name for name, _, _ in plan.runs()).values())[1:]
    if not counts or min(counts) >= (needed := pairs_needed(len(counts) * len(MEASURES))):
        return None
    return (
        f"Warning: this design cannot reach significance with {min(counts)} runs of a "
        f"configuration. Its {len(counts) * len(MEASURES)} tests need at least {needed}: "
        "add cases or seeds."
    )
