from functools import partial
from typing import Annotated

from typer import Argument, Option

import hubmeta


def fetch(
    sets: Annotated[
        list[str] | None, Argument(help="ap, cab, usa423 or line-haul. [default: all]")
    ] = None,
    source: Annotated[
        str | None, Option("--from", help="A folder or a mirror's URL that has the files.")
    ] = None,
) -> None:
    """Get public benchmark sets into the cache, and say whom to cite."""
    hubmeta.fetch(*sets or (), source=source, announce=partial(print, flush=True))
