from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from hubmeta.cli import shared


@shared.with_model_options(*shared.READING)
def inspect(
    source: Annotated[Path, Argument(help="A folder of tables, a data file or a problem file.")],
    *,
    model: dict[str, Any],
) -> None:
    """Show what is read from the data, what looks wrong, and which models it suffices for."""
    from hubmeta.run.inspection import inspection

    print(inspection(source, model))
