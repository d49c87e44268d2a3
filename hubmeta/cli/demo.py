from pathlib import Path
from typing import Annotated

from typer import Option

from hubmeta.cli.solve import solve_and_show


def demo(
    output: Annotated[Path, Option(help="The result file.")] = Path("hubmeta-demo.json"),
) -> int:
    """Design an air-cargo network over 24 Asian airports, with modelled demand."""
    from hubmeta.data.demo import air_cargo

    return solve_and_show(air_cargo(), output, problem="network", time_limit=3)
