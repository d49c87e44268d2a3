from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import hubmeta
from hubmeta.support.errors import InputError


def report(
    result: Annotated[Path, Argument(help="A result file.")],
    output: Annotated[
        Path | None, Option(help="An .html, .png, .svg or .pdf file. [default: RESULT.html]")
    ] = None,
    csv: Annotated[Path | None, Option(help="A folder for the hubs, links and routes.")] = None,
) -> None:
    """Draw a result, as one self-contained page or as a figure."""
    stored, output = hubmeta.Result.load(result), output or result.with_suffix(".html")
    try:
        stored.write_report(output)
        if csv:
            stored.to_csv(csv)
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{result}: the parts of this result do not fit together: {error!r}"
        ) from None
    print(f"wrote {output}")
