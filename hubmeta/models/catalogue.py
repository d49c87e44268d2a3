"""Finding a model by its name, and building a problem from any source."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from hubmeta.core.captions import take_captions
from hubmeta.core.inheritance import is_built_in
from hubmeta.core.problem import MODELS, Problem
from hubmeta.data.dataset import Data
from hubmeta.data.generate import from_recipe
from hubmeta.data.reading import graph
from hubmeta.data.reading.formats import READER_OPTIONS, choices, read_by
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.packages import modules_in_folders

Model = str | type[Problem]
"""A model, by its name or as its class."""


DEMO_MODEL = "network"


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


def fastest_model() -> type[Problem]:
    """The built-in model that makes the longest trip as short as it can be."""
    built_in = filter(is_built_in, models().values())
    return next(model for model in built_in if model.model_traits.minimises_longest_trip)


def data_of(source: object, options: dict[str, Any]) -> tuple[Data, dict[str, Any]]:
    """The data of a path, a generator's recipe or a NetworkX graph, and how to get it again.

    The reader's options are taken out of `options`.
    """
    reader = {name: options.pop(name) for name in READER_OPTIONS if name in options}
    reading = choices(**reader)
    if isinstance(source, str | os.PathLike):
        data = read_by(reading, Path(source), columns_elsewhere(options))
        return data, {"path": str(Path(source).absolute()), **reader}
    if hasattr(source, "adj"):
        return graph.from_graph(source, reading), {}
    if isinstance(source, Data | dict):
        data = source if isinstance(source, Data) else from_recipe(source)
        if reading.spelling:
            data = replace(data, spelling={**data.spelling, **reading.spelling})
        return data, {} if isinstance(source, Data) else {"recipe": source, **reader}
    kind = type(source).__name__
    raise InputError(f"expected a path, hubmeta.Data or a NetworkX graph, not {kind}")


def columns_elsewhere(options: dict[str, Any]) -> set[str]:
    """Those that `--column` may name in the tables of `evaluate`, and in the options' files."""
    columns = {"hub", "node", "from", "to"}
    for option, column in (
        ("hub_cost", "hub_cost"),
        ("hub_capacity", "capacity"),
        ("handling_cost", "handling_cost"),
    ):
        value = options.get(option)
        if isinstance(value, str | os.PathLike) and Path(value).is_file():
            columns |= {"id", "name", column}
    return columns


def build(source: object, problem: Model | None, options: dict[str, object]) -> Problem:
    """The model `problem` on what `data_of` takes."""
    options = dict(options)
    model_type = model(problem)
    captions = take_captions(options, but=model_type.options_with(options))
    data, origin = data_of(source, options)
    built = model_type(data, **options)
    built.record_origin(origin, captions)
    return built
