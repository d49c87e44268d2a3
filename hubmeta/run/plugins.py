"""Gathering what a caller adds to a run: operators and algorithms."""

from collections.abc import Iterable

from hubmeta.algorithms.algorithm import Algorithm
from hubmeta.operators.configuration import available
from hubmeta.operators.discovery import declared_in, plugin_modules
from hubmeta.operators.operator import Operator
from hubmeta.support.files import PathLike

Plugin = Operator | type[Algorithm]
Paths = PathLike | Iterable[PathLike]


def gather(given: Plugin | Iterable[Plugin], paths: Paths = ()) -> tuple[Plugin, ...]:
    """Those that are `given` and those of the plug-in files, checked for clashes."""
    found = [given] if callable(given) else list(given)
    for module in plugin_modules(paths):
        named = (v for v in vars(module).values() if is_algorithm(v) and "name" in vars(v))
        found += [*declared_in(module), *(a for a in named if not a.is_built_in())]
    for algorithm in algorithms_among(found):
        algorithm.register()  # a worker gets the class, but never ran its definition
    available(plugin for plugin in found if not is_algorithm(plugin))  # type: ignore[misc]
    return tuple(dict.fromkeys(found))


def is_algorithm(thing: object) -> bool:
    return isinstance(thing, type) and issubclass(thing, Algorithm)


def algorithms_among(plugins: Iterable[Plugin]) -> list[type[Algorithm]]:
    return [plugin for plugin in plugins if isinstance(plugin, type) and is_algorithm(plugin)]


def operators_among(plugins: Iterable[Plugin]) -> list[Operator]:
    return [plugin for plugin in plugins if isinstance(plugin, Operator)]
