"""Finding a model by its name, and building a problem from any source."""

import os
from pathlib import Path
from typing import Any

from hubmeta.data.dataset import Data
from hubmeta.data.graph import from_graph
from hubmeta.data.reading import READER_OPTIONS, read
from hubmeta.errors import InputError, unknown
from hubmeta.packages import modules_of
from hubmeta.problems.problem import MODELS, Problem


def models() -> dict[str, type[Problem]]:
    """Every model by name: each file of this package, and any `Problem` defined elsewhere."""
    modules_of("hubmeta.problems")
    return dict(MODELS)


def model(name: str | None) -> type[Problem]:
    if name is None:
        raise InputError(f"choose a model with --problem: {', '.join(sorted(models()))}")
    if not isinstance(name, str) or name not in models():
        raise InputError(unknown("problem", name, models()))
    return models()[name]


def build(source: Any, problem: str | None, options: dict[str, Any]) -> Problem:
    """The model `problem` on a path, a `Data` or a NetworkX graph."""
    options, model_type, reader = dict(options), model(problem), {}
    if isinstance(source, str | os.PathLike):
        reader = {name: options.pop(name) for name in READER_OPTIONS if name in options}
        data = read(source, **reader)
    elif isinstance(source, Data):
        data = source
    elif hasattr(source, "adj"):
        data = from_graph(source)
    else:
        raise InputError(
            f"expected a path, hubmeta.Data or a NetworkX graph, not {type(source).__name__}"
        )
    built = model_type(data, **options)
    if isinstance(source, str | os.PathLike):
        built.read_from = {"path": str(Path(source).absolute()), **reader}
    return built
