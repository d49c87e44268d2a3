from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import hubmeta
from hubmeta.cli import shared
from hubmeta.cli.display import progress_bar


def bench(
    suite: Annotated[Path, Argument(help="A suite file (TOML).")],
    output: shared.Folder = None,
    ablate: Annotated[bool, Option("--ablate", help="Leave out one operator at a time.")] = False,
    plugin: shared.Plugins = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
) -> None:
    """Compare configurations over cases and seeds. The same command resumes."""
    folder = shared.folder_for(suite, output)
    workers = shared.workers(jobs, scheduler, plugin)
    say = partial(print, flush=True)
    with progress_bar("runs") as show:
        comparison = hubmeta.bench(
            suite, folder, ablate=ablate, progress=show, announce=say, **workers
        )
    print(f"\n{comparison}\n\nTables and plots are in {folder}")
