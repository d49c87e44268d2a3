from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import hubmeta
from hubmeta.cli import shared
from hubmeta.cli.display import progress_bar


def tune(
    campaign: Annotated[Path, Argument(help="A campaign file (TOML).")],
    output: shared.Folder = None,
    trials: Annotated[
        int | None, Option(help="The study's total. [default: the campaign's, or 100]")
    ] = None,
    total_runs: Annotated[int | None, Option(help="The most runs of all its trials.")] = None,
    total_seconds: Annotated[
        float | None, Option(help="The longest that the whole study may take.")
    ] = None,
    storage: Annotated[
        str | None, Option(metavar="URL", help="An Optuna storage. [default: a journal file]")
    ] = None,
    plugin: shared.Plugins = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
) -> None:
    """Tune the algorithms and operators with Optuna. The same command resumes."""
    folder = shared.folder_for(campaign, output)
    workers = shared.workers(jobs, scheduler, plugin)
    with progress_bar("trials") as show:
        tuning = hubmeta.tune(
            campaign,
            folder,
            trials=trials,
            total_runs=total_runs,
            total_seconds=total_seconds,
            storage=storage,
            progress=show,
            announce=partial(print, flush=True),
            **workers,
        )
    print(f"{tuning}\nIts parameters are in {folder / 'best.toml'}")
    if not tuning.params["bound"]:
        print("They turn the bound off, as it was in the trials. For a gap, solve with --bound.")
