from typing import Annotated

from typer import Argument, Option

from hubmeta.cli.display import progress_bar


def compile(
    models: Annotated[list[str] | None, Argument(help="Their names. [default: all]")] = None,
    jobs: Annotated[int, Option(help="How many processes; -1 is one a core.")] = -1,
) -> None:
    """Compile the models' kernels now, so that no later run waits for that."""
    from hubmeta.run.compiling.samples import compile_models

    with progress_bar("compiling") as show:
        compile_models(models or (), jobs, show)
    print(f"the kernels of {', '.join(models) if models else 'every model'} are in the cache")
