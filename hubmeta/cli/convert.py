from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import hubmeta
from hubmeta.cli import shared
from hubmeta.cli.generate import write_and_say


@shared.with_model_options(*shared.READING)
def convert(
    source: Annotated[Path, Argument(help="A folder of tables or a data file.")],
    output: Annotated[Path, Option(help="FILE.npz, which loads at once, FILE.xlsx or a folder.")],
    *,
    model: dict[str, Any],
) -> None:
    """Write data as a binary file, a workbook or clean tables."""
    data = hubmeta.read(source, **model)
    for note in data.notes:
        shared.complain(f"note: {note}")
    write_and_say(data, output)
