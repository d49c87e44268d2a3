from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import hubmeta
from hubmeta.cli import shared
from hubmeta.cli.display import progress_bar
from hubmeta.support.errors import HubmetaError


@shared.with_model_options()
def sweep(
    source: Annotated[Path, Argument(help="Data, or a problem file with [vary] or [scenarios].")],
    vary: Annotated[list[str] | None, Option(help="NAME=VALUE,VALUE,...: what to vary.")] = None,
    scenarios: Annotated[
        Path | None, Option(help="A TOML file with a table [scenarios.NAME] for each.")
    ] = None,
    fail_hubs: Annotated[
        Path | None, Option(help="A result file. Close each of its hubs in turn, and rank them.")
    ] = None,
    output: shared.Folder = None,
    time_limit: Annotated[float | None, Option(help="Seconds a scenario. [default: 10]")] = None,
    iterations: Annotated[int | None, Option(help="Iterations a scenario.")] = None,
    algorithm: Annotated[str | None, Option(help="As for solve.")] = None,
    seed: Annotated[int | None, Option(help="The random seed. [default: 0]")] = None,
    params: Annotated[Path | None, Option(help="A parameter file (TOML).")] = None,
    regret: Annotated[bool, Option(help="Try each hub set in the other scenarios.")] = True,
    plugin: shared.Plugins = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    *,
    model: dict[str, Any],
) -> None:
    """Solve scenarios or a grid of options, or rank the failures of a network's hubs."""
    from hubmeta.run.case import read_params
    from hubmeta.run.plugins import gather
    from hubmeta.run.settings import overlaid

    gather((), plugin or ())  # the parameter file may name their algorithms
    grid = {
        name: [shared.value_of(word) for word in words.split(",")]
        for name, words in shared.pairs("--vary", vary).items()
    }
    run = {"time_limit": time_limit, "iterations": iterations, "algorithm": algorithm, "seed": seed}
    folder = shared.folder_for(source, output)
    workers = shared.workers(jobs, scheduler, plugin)
    try:
        with progress_bar("scenarios") as show:
            outcome = hubmeta.sweep(
                source,
                vary=grid,
                scenarios=model.pop("scenarios", scenarios),
                fail_hubs=fail_hubs,
                output=folder,
                params=overlaid(read_params(params), run),
                regret=regret,
                progress=show,
                **workers,
                **model,
            )
    except HubmetaError as error:
        if error.partial is not None and any(error.partial.results):
            print(error.partial)
        raise
    print(f"{outcome}\n\nResults, tables and the chart are in {folder}")
