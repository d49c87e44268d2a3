from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import hubmeta
from hubmeta.cli import shared
from hubmeta.report.units import captioned
from hubmeta.support.flags import CAPTIONS


@shared.with_model_options(*CAPTIONS)
def report(
    result: Annotated[Path, Argument(help="A result file.")],
    output: Annotated[
        Path | None,
        Option(help="An .html, .xlsx, .png, .svg, .pdf or .geojson file. [default: RESULT.html]"),
    ] = None,
    csv: Annotated[Path | None, Option(help="A folder for the tables as CSV files.")] = None,
    within: Annotated[
        list[str] | None, Option(help="TIME,TIME,...: show the share of the flow within each.")
    ] = None,
    crop: shared.Crop = None,
    data: Annotated[
        Path | None, Option(help="Its data or problem file, if a large result needs that.")
    ] = None,
    plugin: shared.Plugins = None,
    *,
    model: dict[str, Any],
) -> None:
    """Report a result: as one self-contained page, a workbook, a figure, or for a GIS."""
    from hubmeta.operators.discovery import load_plugins

    load_plugins(plugin or ())
    stored = captioned(hubmeta.Result.load(result), model)
    output = output or result.with_suffix(".html")
    times = [shared.value_of(word) for words in within or () for word in words.split(",")]
    with shared.reading_results(result):
        stored.write_report(output, within=times, crop=crop, source=data)
        if csv:
            stored.to_csv(csv, source=data)
    print(f"wrote {output}")
