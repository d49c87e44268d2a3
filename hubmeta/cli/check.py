from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import hubmeta
from hubmeta.cli import shared
from hubmeta.report.text import printable
from hubmeta.report.units import Units
from hubmeta.support.errors import InputError


@shared.with_model_options()
def check(
    result: Annotated[Path, Argument(help="A result file, or a folder of results or runs.")],
    source: Annotated[
        Path | None, Argument(help="Its data or problem file, if not where the result says.")
    ] = None,
    plugin: shared.Plugins = None,
    *,
    model: dict[str, Any],
) -> int:
    """Recompute what a result claims from the data. Exits 1 if any of it is wrong."""
    from hubmeta.operators.discovery import load_plugins

    load_plugins(plugin or ())
    if result.is_dir():
        if source is not None or model:
            raise InputError(f"{result}: a folder is checked against the data that its files name")
        return _check_folder(result)
    faults = hubmeta.check(result, source, **model)
    for fault in faults:
        shared.complain(f"{result}: invalid: {fault}")
    if not faults:
        stored = hubmeta.Result.load(result)
        units = Units(stored)
        cost = (
            units.text(stored.objective, "cost") if units.is_brief else f"{stored.objective:.10g}"
        )
        print(f"valid, cost {printable(cost)}")
        for claim in faults.unverified:
            print(f"not verified: {claim}")
    return shared.FAULTY if faults else 0


def _check_folder(folder: Path) -> int:
    from hubmeta.experiments.folder_check import check_folder

    found = check_folder(folder)
    for path, faults in found.faults.items():
        for fault in faults:
            shared.complain(f"{path}: invalid: {fault}")
    for path, reason in found.unchecked.items():
        shared.complain(f"{path}: not checked: {reason}")
    print(
        f"{len(found.valid):,} valid, {len(found.faults):,} invalid, "
        f"{len(found.unchecked):,} not checked, {len(found.without_design):,} with no design"
    )
    print("not verified: the lower bounds, and the times and counts of the runs")
    if found.faults:
        return shared.FAULTY
    return shared.BAD_INPUT if found.unchecked else 0
