"""What several commands have in common: exit codes, messages and options."""

import functools
import inspect
import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from hubmeta.report.text import printable
from hubmeta.support.errors import InputError
from hubmeta.support.flags import MODEL_FLAGS

FAULTY = 1
BAD_INPUT = 2
NO_DESIGN = 3
INTERRUPTED = 130

Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", help="A Python file, or a folder of them, with operators, terms and the like."
    ),
]
Jobs = Annotated[int | None, typer.Option(help="Processes to use; -1 for every core. [default: 1]")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use.")]

Folder = Annotated[
    Path | None,
    typer.Option(help="The folder to write to. [default: NAME-results, after the input]"),
]

READING = ("sheet", "column", "decimal", "encoding")
Crop = Annotated[
    str | None,
    typer.Option(help="The part of the map to show: hubs, or WEST,SOUTH,EAST,NORTH."),
]


def complain(message: object) -> None:
    print(f"hubmeta: {printable(message)}", file=sys.stderr)


@contextmanager
def reading_results(place: object) -> Iterator[None]:
    """A result file that was edited by hand can be wrong in any way."""
    try:
        yield
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"the parts of this result do not fit together: {error!r}"
        raise InputError(f"{place}: {cause}") from None


def rescue(write: Callable[[Path], object]) -> Path | None:
    """Let `write` fill a new temporary folder, when the output has failed. Returns the folder."""
    try:
        folder = Path(tempfile.mkdtemp(prefix="hubmeta-result-"))
        write(folder)
    except (InputError, OSError):
        return None
    return folder


def folder_for(source: Path, output: Path | None) -> Path:
    return output or Path(f"{source.resolve().stem}-results")


def workers(jobs: int | None, scheduler: str | None, plugin: list[Path] | None) -> dict[str, Any]:
    """The arguments with which an experiment runs in parallel."""
    return {"jobs": 1 if jobs is None else jobs, "scheduler": scheduler, "plugins": plugin or ()}


def pairs(flag: str, words: list[str] | None) -> dict[str, str]:
    """NAME=VALUE words as a dictionary. Of two with one name, the last holds."""
    return {name: own[-1] for name, own in _values_by_name(flag, words).items()}


def _values_by_name(flag: str, words: list[str] | None) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for word in words or ():
        if "=" not in word:
            raise InputError(f"{flag} takes NAME=VALUE, not {word!r}")
        name, _, value = word.partition("=")
        values.setdefault(name, []).append(value)
    return values


def value_of(word: str) -> Any:
    """A number or true or false if the word is one, and otherwise the word."""
    try:
        return json.loads(word)
    except ValueError:
        return word


def with_model_options(
    *only: str, but: tuple[str, ...] = ()
) -> Callable[[Callable[..., object]], Callable[..., object]]:
    """Give a command the model's flags, or `only` some. It receives those set as `model`."""
    names = only or tuple(name for name in MODEL_FLAGS if name not in but)

    def decorate(command: Callable[..., object]) -> Callable[..., object]:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> Any:
            model = {name: arguments.pop(name) for name in names}
            return command(**arguments, model=_given(model, arguments.get("plugin")))

        flags = []
        for name in names:
            kind, text = MODEL_FLAGS[name]
            option = typer.Option("--" + name.replace("_", "-"), help=text, show_default=False)
            annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
            keyword = inspect.Parameter.KEYWORD_ONLY
            flags.append(inspect.Parameter(name, keyword, default=None, annotation=annotation))
        own = [p for p in inspect.signature(command).parameters.values() if p.name != "model"]
        wrapper.__signature__ = inspect.Signature([*own, *flags])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {p.name: p.annotation for p in [*own, *flags]}
        return wrapper

    return decorate


def _given(model: dict[str, Any], plugins: list[Path] | None) -> dict[str, Any]:
    given = {n: v for n, v in model.items() if v is not None and v is not False and v != []}
    for name in given.keys() & {"force_open", "force_closed", "cost", "limit"}:
        given[name] = [entry.strip() for word in given[name] for entry in word.split(",")]
    for name in given.keys() & {"cost", "limit"}:
        given[f"{name}s"] = given.pop(name)
    if "sheet" in given:
        given["sheet"] = pairs("--sheet", given["sheet"])
    if "column" in given:  # each of two tables may have a header for one column
        headers = _values_by_name("--column", given["column"])
        given["column"] = {name: own if own[1:] else own[0] for name, own in headers.items()}
    others = pairs("--option", given.pop("option", None))
    others = {name.replace("-", "_"): word for name, word in others.items()}
    texts = _text_options(plugins) if others else set()
    return given | {
        name: word if name in texts else value_of(word) for name, word in others.items()
    }


def _text_options(plugins: list[Path] | None) -> set[str]:
    """The options whose value stays text, even if it looks like a number."""
    from hubmeta.core.problem import MODELS
    from hubmeta.operators.discovery import plugin_modules
    from hubmeta.support.parameters import Text

    plugin_modules(plugins or ())
    options = (option for model in MODELS.values() for option in model.options.items())
    return {name for name, declared in options if isinstance(declared, Text)}
