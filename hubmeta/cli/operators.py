from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

from typer import Option

from hubmeta.cli import shared
from hubmeta.report.text import printable

if TYPE_CHECKING:
    from hubmeta.support.parameters import Parameter


def operators(
    plugin: shared.Plugins = None,
    problem: Annotated[str | None, Option(help="Only those for this model.")] = None,
) -> None:
    """List each operator, algorithm and plug-in model, with its parameters."""
    import inspect

    from hubmeta.algorithms.algorithm import ALGORITHMS
    from hubmeta.models.catalogue import model, models
    from hubmeta.operators.configuration import available
    from hubmeta.operators.operator import KINDS
    from hubmeta.run.plugins import gather, operators_among
    from hubmeta.run.settings import BUILT_IN

    every = available(operators_among(gather((), plugin or ()))).values()
    names = set(model(problem).lineage()) if problem else None
    for op in sorted(every, key=lambda op: list(KINDS).index(op.kind)):
        if not (names and op.models and names.isdisjoint(op.models)):
            needs = f" that have {' and '.join(op.needs)}" if op.needs else ""
            scope = f"weight {op.weight:g}, for {', '.join(op.models) or 'all models'}{needs}"
            _show(f"{op.name}: {op.kind}, {scope}", op.summary, op.parameters)
    for search in dict.fromkeys([*BUILT_IN, *ALGORITHMS.values()]):
        _show(
            f"{search.name}: algorithm", inspect.cleandoc(search.__doc__ or ""), search.parameters
        )
    for name, outside in models().items():
        if not outside.__module__.startswith("hubmeta."):
            _show(f"{name}: model", inspect.cleandoc(outside.__doc__ or ""), outside.options)


def _show(heading: str, about: str, parameters: Mapping[str, "Parameter"]) -> None:
    print(heading)
    declared = [f"{key}: {p}, default {p.default}" for key, p in parameters.items()]
    for line in filter(None, [about.partition("\n")[0], *declared]):
        print(f"    {printable(line)}")
