from typing import Annotated

from typer import Option

from hubmeta.cli import shared


def operators(
    plugin: shared.Plugins = None,
    problem: Annotated[str | None, Option(help="Only those for this model.")] = None,
) -> None:
    """List each operator with its kind, models and parameters."""
    from hubmeta.models.catalogue import model
    from hubmeta.operators.configuration import available
    from hubmeta.operators.operator import KINDS
    from hubmeta.report.text import printable
    from hubmeta.run.case import extra_operators

    every = available(extra_operators((), plugin or ())).values()
    name = problem and model(problem).name
    for op in sorted(every, key=lambda op: list(KINDS).index(op.kind)):
        if name and op.models and name not in op.models:
            continue
        models = ", ".join(op.models) or "all models"
        needs = f" that have {' and '.join(op.needs)}" if op.needs else ""
        print(f"{op.name}: {op.kind}, weight {op.weight:g}, for {models}{needs}")
        parameters = [f"{key}: {p}, default {p.default}" for key, p in op.parameters.items()]
        for line in filter(None, [op.summary, *parameters]):
            print(f"    {printable(line)}")
