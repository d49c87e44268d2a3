"""Importing a whole package, so that a new model, bound or operator needs only its own file."""

import functools
import importlib
import importlib.util
import pkgutil
from types import ModuleType


@functools.cache
def modules_of(package: str) -> tuple[ModuleType, ...]:
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    return tuple(importlib.import_module(f"{package}.{module.name}") for module in found)


@functools.cache
def modules_in_folders(package: str, name: str, only: str = "") -> tuple[ModuleType, ...]:
    """The module `name` of each subpackage that has one, or of `only` that one."""
    found = pkgutil.iter_modules(importlib.import_module(package).__path__)
    names = (
        f"{package}.{folder.name}.{name}"
        for folder in found
        if folder.ispkg and only in ("", folder.name)
    )
    return tuple(importlib.import_module(name) for name in names if importlib.util.find_spec(name))
