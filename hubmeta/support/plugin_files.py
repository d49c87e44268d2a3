"""Running a plug-in's file, which may import the files beside it as a script can."""

import ast
import hashlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

import cloudpickle

from hubmeta.support.errors import InputError
from hubmeta.support.files import read_bytes

_PREFIX = "hubmeta_plugin_"
_added_folders: set[Path] = set()  # to `sys.path`


def run_file(file: Path) -> ModuleType:
    """Import `file` under a name of its own, so that it collides with no other module.

    It is run again only if it has changed, or if a file that it imports from its folder has.
    """
    path = file.resolve()
    source = read_bytes(file)
    all_source = b"".join([source, *map(read_bytes, _imported_files(path)[1:])])
    name = _PREFIX + hashlib.sha256(bytes(path) + all_source).hexdigest()[:12]
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        vars(module)["__source_digest__"] = hashlib.sha256(all_source).hexdigest()
        try:
            with _importing_beside(path):
                exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except Exception as error:
            del sys.modules[name]
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == module.__file__]
            line = lines[-1] if lines else getattr(error, "lineno", 1)
            cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            raise InputError(f"{file}, line {line}: {cause}") from None
        cloudpickle.register_pickle_by_value(module)  # workers need not see the file
    return sys.modules[name]


@contextmanager
def _importing_beside(file: Path) -> Iterator[None]:
    """Let `file` import its neighbours.

    One that it imports at its top is run as a plug-in is. So it is run only once, travels to the
    workers, and is not mistaken for a file of that name in another folder. Python itself imports a
    package, and whatever a function imports later.
    """
    folder = file.parent
    if _neighbours(file, at_the_top=False) and str(folder) not in sys.path:
        sys.path.append(str(folder))
        _added_folders.add(folder)
    files = [path for path in _neighbours(file, at_the_top=True) if path.is_file()]
    modules = {path.stem: run_file(path) for path in files}
    sys.modules.update(modules)
    try:
        yield
    finally:
        for name in modules:
            sys.modules.pop(name, None)


def _imported_files(file: Path) -> list[Path]:
    """`file`, and each file in or under its folder that it imports, however indirectly."""
    files = [file]
    for known in files:
        for neighbour in _neighbours(known, at_the_top=False):
            found = sorted(neighbour.rglob("*.py")) if neighbour.is_dir() else [neighbour]
            files += [path for path in found if path not in files]
    return files


def _neighbours(file: Path, at_the_top: bool) -> list[Path]:
    """The files and packages beside `file` that it imports, and that are not installed."""
    try:
        tree = ast.parse(read_bytes(file))
    except (SyntaxError, ValueError):  # running it reports that
        return []
    modules = []
    for node in tree.body if at_the_top else ast.walk(tree):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            modules.append(node.module)
    names = dict.fromkeys(module.partition(".")[0] for module in modules)
    paths = (file.with_name(name + ending) for name in names for ending in (".py", ""))
    return [path for path in paths if _is_code(path) and not _is_installed(path.stem)]


def _is_code(path: Path) -> bool:
    return path.is_file() if path.suffix else path.is_dir()


def _is_installed(name: str) -> bool:
    """Whether Python finds a module of this name without the folders of plug-ins."""
    if getattr(sys.modules.get(name), "__name__", "").startswith(_PREFIX):
        return False
    spec = find_spec(name)
    if spec is None:
        return False
    place = next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(place or "").parent not in _added_folders
