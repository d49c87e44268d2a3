"""Finding operators: built in, in plug-in files and folders, and in installed packages."""

import functools
import hashlib
import os
import sys
import threading
import traceback
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from types import ModuleType

import cloudpickle

from hubmeta.operators.operator import Operator
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, read_bytes
from hubmeta.support.packages import modules_in_folders, modules_of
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
            modules += map(_run_file, files)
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


def _run_file(file: Path) -> ModuleType:
    """Import `file` under a name of its own, so that it collides with no other module."""
    source = read_bytes(file)
    name = "hubmeta_plugin_" + hashlib.sha256(bytes(file.resolve()) + source).hexdigest()[:12]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(file.resolve())
        vars(module)["__source_digest__"] = hashlib.sha256(source).hexdigest()
        try:
            exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
        except Exception as error:
            del sys.modules[name]
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == module.__file__]
            line = lines[-1] if lines else getattr(error, "lineno", 1)
            cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            raise InputError(f"{file}, line {line}: {cause}") from None
        cloudpickle.register_pickle_by_value(module)  # workers need not see the file
    return sys.modules[name]
