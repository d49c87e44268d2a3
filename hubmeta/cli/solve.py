from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import hubmeta
from hubmeta.cli import shared
from hubmeta.cli.display import live_search
from hubmeta.support.errors import InputError

Text = str | None


@shared.with_model_options()
def solve(
    source: Annotated[Path, Argument(help="A folder of tables, a data file or a problem file.")],
    output: Annotated[Path | None, Option(help="Write the result file here.")] = None,
    algorithm: Annotated[
        Text,
        Option(
            help="portfolio (the default), ga, tabu, annealing, vns, alns, dual-ascent, exact, "
            "or a plug-in's."
        ),
    ] = None,
    time_limit: Annotated[
        float | None, Option(help="Seconds for search and bounds. [default: 10]")
    ] = None,
    iterations: Annotated[int | None, Option(help="Stop at this count, repeatably.")] = None,
    target: Annotated[float | None, Option(help="Stop at this cost or better.")] = None,
    seed: Annotated[int | None, Option(help="The random seed. [default: 0]")] = None,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    bound: Annotated[
        bool | None, Option("--bound/--no-bound", help="Compute a lower bound. [default: yes]")
    ] = None,
    params: Annotated[Path | None, Option(help="A parameter file (TOML).")] = None,
    plugin: shared.Plugins = None,
    operator: Annotated[
        list[str] | None, Option(help="NAME=WEIGHT: weight an operator; 0 removes it.")
    ] = None,
    neighbourhoods: Annotated[
        Text, Option(help="NAME,NAME,...: those of the local search, in this order.")
    ] = None,
    adaptive: Annotated[
        bool | None, Option("--adaptive/--no-adaptive", help="Favour operators that gain most.")
    ] = None,
    start: Annotated[Path | None, Option(help="A result file to start from.")] = None,
    checkpoint: Annotated[Path | None, Option(help="Save here, and resume from here.")] = None,
    *,
    model: dict[str, Any],
) -> int:
    """Find a design, a lower bound and the gap between them."""
    from hubmeta.run.case import read_params
    from hubmeta.run.plugins import gather
    from hubmeta.run.settings import overlaid

    gather((), plugin or ())  # the parameter file may name their algorithms
    order = None if neighbourhoods is None else neighbourhoods.replace(",", " ").split()
    weights = shared.pairs("--operator", operator)
    operators = {name: {"weight": shared.value_of(word)} for name, word in weights.items()}
    return solve_and_show(
        source,
        output,
        algorithm=algorithm,
        time_limit=time_limit,
        iterations=iterations,
        target=target,
        seed=seed,
        jobs=jobs,
        scheduler=scheduler,
        bound=bound,
        params=overlaid(
            read_params(params),
            {"adaptive": adaptive, "operators": operators, "neighbourhoods": order},
        ),
        plugins=plugin or (),
        start=start,
        checkpoint=checkpoint,
        **model,
    )


def solve_and_show(source: Path | dict[str, str], output: Path | None, **arguments: Any) -> int:
    """Solve with a progress display, write and print the result, and return the exit code."""
    from hubmeta.support.files import require_writable

    if output:
        require_writable(output)
    try:
        with live_search() as show:
            result = hubmeta.solve(source, progress=show, **arguments)
    except Exception as error:
        found = getattr(error, "result", None)
        if found is not None and (found.has_design or found.hubs):
            with suppress(InputError):  # the first error is the one to report
                _deliver(found, output, error)
        raise
    if result.stopped_by == "interrupt":
        interrupt = KeyboardInterrupt()
        _deliver(result, output, interrupt)
        raise interrupt
    _deliver(result, output)
    if not result.has_design:
        shared.complain(f"{result.status}: {result.message}")
        return shared.NO_DESIGN
    return 0


def _deliver(
    result: "hubmeta.Result", output: Path | None, ending: BaseException | None = None
) -> None:
    """Print and write `result`. The error that is `ending` the command is told where it went."""
    has_decisions = result.has_design or bool(result.hubs)
    try:
        if output:
            result.save(output)
    except InputError as error:
        if kept := shared.rescue(lambda folder: result.save(folder / "result.json")):
            for failure in filter(None, (error, ending)):
                failure.add_note(f"the result is in {kept / 'result.json'}")
        raise
    finally:
        if result.has_design:
            print(result.summary())
    if ending and not has_decisions:
        ending.add_note("no design had been found")
    elif ending:
        ending.add_note(f"the best design so far is {f'in {output}' if output else 'shown above'}")
