from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import hubmeta
from hubmeta.cli import shared
from hubmeta.report.units import captioned
from hubmeta.support.flags import CAPTIONS


@shared.with_model_options(*CAPTIONS)
def compare(
    first: Annotated[Path, Argument(help="A result file, such as that of your own network.")],
    second: Annotated[Path, Argument(help="Another.")],
    output: Annotated[
        Path | None, Option(help="Also write .html, .xlsx, .png, .svg or .pdf.")
    ] = None,
    crop: shared.Crop = None,
    *,
    model: dict[str, Any],
) -> None:
    """Show two results side by side: cost by part, service, hubs and nodes."""
    with shared.reading_results(f"{first} or {second}"):
        difference = hubmeta.compare(first, second)
        sides = difference.first, difference.second
        before, after = (captioned(side, model) for side in sides)
        difference = replace(difference, first=before, second=after)
        print(difference)
        if output:
            difference.write_report(output, crop=crop)
            print(f"\nwrote {output}")
