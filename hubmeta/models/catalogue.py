"""Finding a model by its name, and building a problem from any source."""

import os
from pathlib import Path
from typing import Any

from hubmeta.core.problem import MODELS, Problem
from hubmeta.data.dataset import Data
from hubmeta.data.generate import from_recipe
from hubmeta.data.graph import from_graph
from hubmeta.data.reading.formats import READER_OPTIONS, read
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.packages import modules_in_folders

Model = str | type[Problem]
"""A model, by its name or as its class."""


def models() -> dict[str, type[Problem]]:
    """Every model by name: those of this package's folders, and any defined elsewhere."""
    modules_in_folders("hubmeta.models", "model")
    return dict(MODELS)


def model(name: Model | None) -> type[Problem]:
    if isinstance(name, type) and issubclass(name, Problem):
        return name
    if name is None:
        raise InputError(f"choose a model with --problem: {', '.join(sorted(models()))}")
    if isinstance(name, str) and name:  # most have a folder of their name, and need no other
        modules_in_folders("hubmeta.models", "model", name.replace("-", "_"))
        if name in MODELS:
            return MODELS[name]
    if not isinstance(name, str) or name not in models():
        raise InputError(unknown("problem", name, models()))
    return models()[name]


def data_of(source: object, options: dict[str, Any]) -> tuple[Data, dict[str, Any]]:
    """The data of a path, a generator's recipe or a NetworkX graph, and how to get it again.

    The reader's options are taken out of `options`.
    """
    if isinstance(source, str | os.PathLike):
        reader = {name: options.pop(name) for name in READER_OPTIONS if name in options}
        return read(source, **reader), {"path": str(Path(source).absolute()), **reader}
    if isinstance(source, Data):
        return source, {}
    if isinstance(source, dict):
        return from_recipe(source), {"recipe": source}
    if hasattr(source, "adj"):
        return from_graph(source), {}
    kind = type(source).__name__
    raise InputError(f"expected a path, hubmeta.Data or a NetworkX graph, not {kind}")


def build(source: object, problem: Model | None, options: dict[str, object]) -> Problem:
    """The model `problem` on what `data_of` takes."""
    options, model_type = dict(options), model(problem)
    data, origin = data_of(source, options)
    built = model_type(data, **options)
    built.read_from = origin
    return built
