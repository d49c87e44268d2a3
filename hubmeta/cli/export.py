from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import hubmeta
from hubmeta.cli import shared


@shared.with_model_options()
def export(
    source: Annotated[Path, Argument(help="A folder of tables, a data file or a problem file.")],
    output: Annotated[Path, Option(help="An .mps or .lp file.")],
    plugin: shared.Plugins = None,
    *,
    model: dict[str, Any],
) -> None:
    """Write the mixed-integer model for another solver."""
    from hubmeta.operators.discovery import load_plugins

    load_plugins(plugin or ())
    problem = hubmeta.load(source, **model)
    hubmeta.write_model(problem, output)
    for note in problem.notes:
        shared.complain(f"note: {note}")
    print(f"wrote {output}")
