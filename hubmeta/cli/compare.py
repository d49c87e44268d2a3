from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import hubmeta
from hubmeta.cli import shared


def compare(
    first: Annotated[Path, Argument(help="A result file, such as that of your own network.")],
    second: Annotated[Path, Argument(help="Another.")],
    output: Annotated[Path | None, Option(help="Also write an .html page.")] = None,
) -> None:
    """Show two results side by side: cost by part, service, hubs and nodes."""
    with shared.reading_results(f"{first} or {second}"):
        difference = hubmeta.compare(first, second)
        print(difference)
        if output:
            difference.write_report(output)
            print(f"\nwrote {output}")
