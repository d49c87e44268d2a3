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

    case = {"problem": DEMO_MODEL, "title": "Air cargo in Asia"}
    case |= {"currency": "USD", "flow_unit": "t", "distance_unit": "km"}
    if code := solve_and_show({"generate": "air-cargo"}, output, time_limit=3, **case):
        return code
    hubmeta.Result.load(output).write_report(page := output.with_suffix(".html"))
    print(f"\nThe result is in {output}. Open its report in a browser: {page}")
    return 0
