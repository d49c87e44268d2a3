"""Progress on a terminal. Where standard error is not one, nothing is drawn."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from hubmeta.report.text import percent
from hubmeta.report.units import BILLION, brief, number

if TYPE_CHECKING:
    from hubmeta.operators.operator import Progress


@contextmanager
def live_search() -> Iterator[Callable[["Progress"], None] | None]:
    """Yield a callback for `solve` that shows the time, cost, bound and gap."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    with Console(stderr=True).status("reading and preparing") as status:

        def show(progress: "Progress") -> None:
            cost = progress.cost
            bound = progress.lower_bound
            line = f"{progress.seconds:.1f} s   iteration {progress.iterations:,}"
            line += f"   cost {_shown(cost)}"
            if cost and bound:
                line += (
                    f"   bound {_shown(bound)}   gap {percent(max(0, (cost - bound) / abs(cost)))}"
                )
            status.update(line)

        yield show


def _shown(cost: float | None) -> str:
    return brief(cost) if cost and abs(cost) >= BILLION else number(cost)


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a callback that takes how many are done, and of how many."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = *progress.Progress.get_default_columns(), progress.MofNCompleteColumn()
    with progress.Progress(*columns, console=Console(stderr=True)) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
