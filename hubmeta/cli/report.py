from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import hubmeta
from hubmeta.cli import shared


def report(
    result: Annotated[Path, Argument(help="A result file.")],
    output: Annotated[
        Path | None,
        Option(help="An .html, .png, .svg, .pdf or .geojson file. [default: RESULT.html]"),
    ] = None,
    csv: Annotated[Path | None, Option(help="A folder for the hubs, links and routes.")] = None,
) -> None:
    """Draw a result, as one self-contained page, as a figure, or for a GIS."""
    stored = hubmeta.Result.load(result)
    output = output or result.with_suffix(".html")
    with shared.reading_results(result):
        stored.write_report(output)
        if csv:
            stored.to_csv(csv)
    print(f"wrote {output}")
