"""Pickles between a run and its workers. They are never kept."""

import functools
import io
import marshal
import pickle
import sys
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

import cloudpickle
import numpy as np

_MAPPED_BYTES = 2**20  # a smaller array is quicker to copy than to map
_received: dict[str, bytes] = {}  # the `deap.creator` classes that came from elsewhere


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: object) -> object:
        if isinstance(thing, CodeType):  # cloudpickle would drop its file's name
            return marshal.loads, (marshal.dumps(thing),)
        if _is_from_creator(thing):
            return getattr, (sys.modules["deap.creator"], vars(thing)["reduce_args"][0])
        if isinstance(thing, type | FunctionType) and _is_stray(name := thing.__module__):
            cloudpickle.register_pickle_by_value(sys.modules[name])
        return super().reducer_override(thing)


def dumps(value: object, known: Mapping[str, object], folder: Path | None = None) -> bytes:
    """Pickle `value`, with only the names of the `known` objects, which the other side has too.

    With a `folder`, large read-only arrays go to files there, which `loads` maps into memory.
    """
    names = {id(thing): name for name, thing in known.items()}
    files = dict[object, Path]()

    class Pickler(_Pickler):
        def persistent_id(self, thing: object) -> str | Path | None:
            if folder and isinstance(thing, np.ndarray) and _is_mappable(thing):
                view = thing.ctypes.data, thing.shape, thing.dtype
                if view not in files:
                    files[view] = folder / f"{uuid.uuid4().hex}.npy"
                    np.save(files[view], thing)
                return files[view]
            return names.get(id(thing))

    pickle.dump(_creator_classes(), buffer := io.BytesIO())
    Pickler(buffer).dump(value)
    return buffer.getvalue()


def loads(packed: bytes, known: Mapping[str, object]) -> Any:
    """The reverse of `dumps`."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str | Path) -> object:
            return known[name] if isinstance(name, str) else np.asarray(np.load(name, "r"))

    buffer = io.BytesIO(packed)
    _create_classes(pickle.load(buffer))
    return Unpickler(buffer).load()


@functools.cache
def _is_stray(name: str | None) -> bool:
    """Whether a module was loaded from a file that a worker could not import, as tests may be."""
    if not name or name == "__main__" or not getattr(sys.modules.get(name), "__file__", None):
        return False
    top = name.partition(".")[0]
    finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return not any(finder.find_spec(top, None) for finder in finders)


def _is_mappable(array: np.ndarray) -> bool:
    plain = array.flags.c_contiguous and not (array.flags.writeable or array.dtype.hasobject)
    return plain and array.nbytes >= _MAPPED_BYTES


def _is_from_creator(thing: object) -> bool:
    return type(thing).__name__ == "MetaCreator" and "reduce_args" in vars(thing)


def _creator_classes() -> dict[str, bytes]:
    """`deap.creator.create` adds its classes to that module, where a worker would not find them."""
    recipes = {}
    for name, made in list(getattr(sys.modules.get("deap.creator"), "__dict__", {}).items()):
        if _is_from_creator(made):
            with suppress(Exception):  # a class of the host's that no plug-in needs may be odd
                buffer = io.BytesIO()
                _Pickler(buffer).dump(vars(made)["reduce_args"])
                recipes[name] = _received.get(name) or buffer.getvalue()
    return recipes


def _create_classes(recipes: Mapping[str, bytes]) -> None:
    for name, recipe in recipes.items():
        from deap import creator

        if not hasattr(creator, name) or _received.get(name, recipe) != recipe:
            with suppress(Exception):
                creator.meta_create(*pickle.loads(recipe))
                _received[name] = recipe
