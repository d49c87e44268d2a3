from pathlib import Path
from typing import Annotated

from typer import Option

import hubmeta
from hubmeta.cli.solve import solve_and_show


def demo(
    output: Annotated[Path, Option(help="The result file.")] = Path("hubmeta-demo.json"),
) -> int:
    """Design an air-cargo network over 24 Asian airports, with modelled demand."""
    from hubmeta.models.catalogue import DEMO_MODEL

    if code := solve_and_show({"generate": "air-cargo"}, output, problem=DEMO_MODEL, time_limit=3):
        return code
    hubmeta.Result.load(output).write_report(page := output.with_suffix(".html"))
    print(f"\nThe result is in {output}. Open its report in a browser: {page}")
    return 0
