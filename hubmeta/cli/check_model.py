from pathlib import Path
from typing import Annotated

from typer import Argument

from hubmeta.cli import shared


def check_model(plugin: Annotated[Path, Argument(help="A plug-in file or folder.")]) -> int:
    """Hold models and cost terms against enumeration of tiny cases. Exits 1 on a fault."""
    from hubmeta.checks.models import first_fault, models_in

    code = 0
    for model in models_in(plugin):
        fault = first_fault(model)
        print(fault or f"{model.name}: ok", flush=True)
        code = shared.FAULTY if fault else code
    return code
