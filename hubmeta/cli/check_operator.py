from pathlib import Path
from typing import Annotated

from typer import Argument

from hubmeta.cli import shared


def check_operator(
    plugin: Annotated[
        Path | None, Argument(help="A plug-in file or folder. [default: the built-in operators]")
    ] = None,
) -> int:
    """Try operators and algorithms on small cases of each model. Exits 1 on a fault."""
    from hubmeta.checks.operators import first_fault, operators_in
    from hubmeta.operators.configuration import available

    code = 0
    for operator in operators_in(plugin or available().values()):
        fault = first_fault(operator)
        print(fault or f"{operator.name}: ok", flush=True)
        code = shared.FAULTY if fault else code
    return code
