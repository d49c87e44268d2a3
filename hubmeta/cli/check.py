from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import hubmeta
from hubmeta.cli import shared


@shared.with_model_options()
def check(
    result: Annotated[Path, Argument(help="A result file.")],
    source: Annotated[
        Path | None, Argument(help="Its data or problem file, if not where the result says.")
    ] = None,
    plugin: shared.Plugins = None,
    *,
    model: dict[str, Any],
) -> int:
    """Recompute what a result claims from the data. Exits 1 if any of it is wrong."""
    from hubmeta.operators.discovery import load_plugins

    load_plugins(plugin or ())
    faults = hubmeta.check(result, source, **model)
    for fault in faults:
        shared.complain(f"{result}: invalid: {fault}")
    if not faults:
        print(f"valid, cost {hubmeta.Result.load(result).objective:.10g}")
        for claim in faults.unverified:
            print(f"not verified: {claim}")
    return shared.FAULTY if faults else 0
