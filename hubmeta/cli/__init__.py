"""The `hubmeta` command. Each file is one subcommand, and imports the solver only when it runs."""

import functools
import gc
import os
import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

import hubmeta
from hubmeta.cli import (
    bench,
    check,
    check_model,
    check_operator,
    compare,
    compile,
    convert,
    demo,
    evaluate,
    export,
    fetch,
    front,
    generate,
    inspect,
    operators,
    report,
    solve,
    sweep,
    tune,
)
from hubmeta.cli.shared import BAD_INPUT, INTERRUPTED, complain
from hubmeta.cli.streams import Unbreakable
from hubmeta.support import helper_processes
from hubmeta.support.errors import BoundWarning, HubmetaError, OperatorError
from hubmeta.support.interrupt import termination_as_interrupt
from hubmeta.support.listening import collecting_doubts

_COMMANDS: tuple[Callable[..., object], ...] = (
    solve.solve,
    demo.demo,
    inspect.inspect,
    check.check,
    report.report,
    evaluate.evaluate,
    compare.compare,
    front.front,
    sweep.sweep,
    operators.operators,
    check_operator.check_operator,
    check_model.check_model,
    fetch.fetch,
    bench.bench,
    tune.tune,
    export.export,
    convert.convert,
    compile.compile,
)
_SHOWING_NOTES = "solve", "evaluate", "export", "convert", "inspect", "report"
"""The commands that show all notes themselves. For any other, the doubts come last."""


def application(arguments: list[str]) -> typer.Typer:
    """A command that `arguments` do not name is only listed, as its flags take time to build."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(options)
    for command in _COMMANDS:
        name = command.__name__.replace("_", "-")
        function = _passing_on_interrupts(command) if name in arguments else lambda: None
        app.command(name, help=command.__doc__)(function)
    app.add_typer(generate.app, name="generate")
    return app


def options(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Hub location and hub network design: good designs fast, each with a certified gap."""
    if version or context.invoked_subcommand is None:
        print(hubmeta.__version__ if version else context.get_help())
        raise typer.Exit


def main() -> None:
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # --jobs alone says how many cores are used
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    sys.stdout = Unbreakable(sys.stdout)
    sys.stderr = Unbreakable(sys.stderr)
    # Importing Numba makes many objects and no garbage. Sweeping them, on the way in and on the
    # way out, would take a third of a second.
    gc.set_threshold(200_000)
    if sys.argv[1:2] in (["solve"], ["demo"]) and "--help" not in sys.argv:
        helper_processes.start_early()
    code = run(sys.argv[1:])
    helper_processes.stop_helpers([])
    gc.freeze()
    sys.exit(code)


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit code."""
    try:
        with warnings.catch_warnings(), termination_as_interrupt():
            warnings.simplefilter("always", BoundWarning)
            warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
            app = application(arguments)
            with collecting_doubts() as doubts:
                code = app(arguments, prog_name="hubmeta", standalone_mode=False) or 0
            if doubts and arguments[0] not in _SHOWING_NOTES:
                for doubt in dict.fromkeys(doubts):
                    complain(f"note: {doubt}")
            return code
    except OperatorError as error:
        print(f"hubmeta: {error}", file=sys.stderr)
        _end_with(error.headline, error)
    except HubmetaError as error:
        _end_with(str(error), error)
    except MemoryError as error:
        _end_with("there is not enough memory for this case", error)
    except OSError as error:
        _end_with(f"{error.filename}: {error.strerror}" if error.filename else str(error), error)
    except (_Interrupted, KeyboardInterrupt, typer.Abort) as error:
        _end_with("interrupted", error.__cause__ or error)
        return INTERRUPTED
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer does not export its usage errors
            raise
        complain(error.format_message())
    return BAD_INPUT


def _end_with(cause: str, error: BaseException) -> None:
    """The last line: what has ended the command, and what it has kept."""
    complain("; ".join([cause, *getattr(error, "__notes__", ())]))


class _Interrupted(Exception):
    """Carries a KeyboardInterrupt past Typer, which would drop its notes."""


def _passing_on_interrupts(command: Callable[..., object]) -> Callable[..., object]:
    @functools.wraps(command)
    def wrapper(**arguments: object) -> object:
        try:
            return command(**arguments)
        except KeyboardInterrupt as interrupt:
            raise _Interrupted from interrupt

    return wrapper
