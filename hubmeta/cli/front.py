import runpy
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import hubmeta
from hubmeta.cli import shared
from hubmeta.support.errors import HubmetaError, InputError, own_traceback


@shared.with_model_options()
def front(
    source: Annotated[Path, Argument(help="A folder of tables, a data file or a problem file.")],
    against: Annotated[
        str, Option(help="longest-trip, mean-trip, hubs, busiest-hub, or FILE.py:FUNCTION.")
    ] = "longest-trip",
    output: shared.Folder = None,
    time_limit: Annotated[float | None, Option(help="In seconds. [default: 10]")] = None,
    iterations: Annotated[int | None, Option(help="So many generations, repeatably.")] = None,
    points: Annotated[int | None, Option(help="The most points to keep. [default: 200]")] = None,
    today: Annotated[Path | None, Option(help="The result file of a network to mark.")] = None,
    seed: Annotated[int, Option(help="The random seed.")] = 0,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    plugin: shared.Plugins = None,
    *,
    model: dict[str, Any],
) -> int:
    """Find the designs that no other beats on both cost and service."""
    folder = shared.folder_for(source, output)
    try:
        found = hubmeta.front(
            source,
            against=_function(against) if ".py:" in against else against,
            output=folder,
            time_limit=time_limit,
            iterations=iterations,
            points=points,
            today=today,
            seed=seed,
            **shared.workers(jobs, scheduler, plugin),
            **model,
        )
    except HubmetaError as error:
        if error.partial is not None and error.partial.results:
            print(error.partial)
            is_written = hasattr(error, "__notes__")
            if not is_written and (kept := shared.rescue(error.partial.write)):
                error.add_note(f"the front is in {kept}")
        raise
    if found.results:
        page = folder / "front.html"
        print(f"{found}\n\nOpen {page} in a browser. Each point's result is beside it.")
    if found.interrupted:
        kept_points = f"the {len(found.results)} points found so far are in {folder}"
        shared.complain(f"interrupted; {kept_points if found.results else found.message}")
        return shared.INTERRUPTED
    if not found.results:
        shared.complain(found.message)
        return shared.NO_DESIGN
    return 0


def _function(word: str) -> Any:
    file, _, name = word.rpartition(":")
    if not Path(file).is_file():
        raise InputError(f"--against: {file}: no such file")
    try:
        function = runpy.run_path(file).get(name)
    except Exception as error:
        raise InputError(f"--against: {file}: {own_traceback(error)}") from None
    if not callable(function):
        raise InputError(f"--against: {file} has no function {name!r}")
    return function
