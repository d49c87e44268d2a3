"""Finding operators: built in, in plug-in files and folders, and in installed packages."""

import functools
import os
import threading
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from types import ModuleType

from hubmeta.operators.operator import Operator
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike
from hubmeta.support.packages import modules_in_folders, modules_of
from hubmeta.support.plugin_files import run_file
from hubmeta.terms.term import TERMS, Term

ENTRY_POINTS = "hubmeta.operators"
_MODEL_FILES = "constructions", "mutations", "neighbourhoods"
_LOADING = threading.RLock()  # another thread must not find a file that is half run


def declared_in(module: ModuleType) -> list[Operator]:
    """The operators that `module` defines, leaving out built-in ones that it only imports."""
    found = (value for value in vars(module).values() if isinstance(value, Operator))
    own = module.__name__.startswith("hubmeta.")
    return [op for op in dict.fromkeys(found) if own or op not in built_in()]


@functools.cache
def built_in() -> tuple[Operator, ...]:
    """The general operators, and then those in the models' folders.

    Neighbourhoods are tried in this order, so a model's own come before those for all models.
    """
    general = [op for file in modules_of("hubmeta.operators.builtin") for op in declared_in(file)]
    files = (f for kind in _MODEL_FILES for f in modules_in_folders("hubmeta.models", kind))
    own = [op for file in files for op in declared_in(file)]
    return *general, *sorted(dict.fromkeys(own), key=lambda op: not op.models)


@functools.cache
def installed() -> tuple[Operator, ...]:
    """From each entry point of the group hubmeta.operators: a module, an operator or a class."""
    found: list[Operator] = []
    for entry in metadata.entry_points(group=ENTRY_POINTS):
        try:
            target = entry.load()
        except Exception as error:
            raise InputError(f"the plug-in {entry.value} cannot be loaded: {error!r}") from None
        if isinstance(target, Operator | ModuleType):  # a class has registered itself
            found += [target] if isinstance(target, Operator) else declared_in(target)
    return tuple(found)


def load_plugins(paths: PathLike | Iterable[PathLike]) -> list[Operator]:
    """The operators that `plugin_modules` declare."""
    return list(dict.fromkeys(op for file in plugin_modules(paths) for op in declared_in(file)))


def plugin_modules(paths: PathLike | Iterable[PathLike]) -> list[ModuleType]:
    """Run each Python file, or each one in a folder. That registers what it declares."""
    modules: list[ModuleType] = []
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        files = sorted(path.glob("[!_.]*.py")) if path.is_dir() else [path]
        if not path.exists():
            raise InputError(f"{path}: no such plug-in file or folder")
        if not files or files[0].suffix != ".py":
            raise InputError(f"{path}: a plug-in is a .py file, or a folder that has some")
        with _LOADING:
            modules += map(run_file, files)
    _register_terms(modules)
    return modules


def terms_in(modules: Iterable[ModuleType]) -> list[Term]:
    """The cost terms and limits of plug-in files."""
    values = (value for module in modules for value in vars(module).values())
    terms = dict.fromkeys(value for value in values if isinstance(value, Term))
    return [term for term in terms if not term.is_built_in]


def _register_terms(modules: Iterable[ModuleType]) -> None:
    """A file is run only once, and another may have taken the name of one of its terms since."""
    terms = terms_in(modules)
    for term in terms:
        term.register()
    for term in terms:
        if TERMS[term.name] is not term:
            raise InputError(f"two terms are called {term.name}; rename one")
