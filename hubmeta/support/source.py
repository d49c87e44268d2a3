"""Where a plug-in's code is, and whether it has changed."""

import hashlib
import inspect
import sys
from collections.abc import Callable
from types import CodeType

_PYTHONS_OWN = "__firstlineno__", "__annotate__", "__annotate_func__"  # from 3.13 and 3.14


def place_of(thing: Callable[..., object]) -> str:
    """The file and line at which a function is defined, or the first method of a class."""
    code = next(iter(_code_of(thing)), None)
    return f"{code.co_filename}, line {code.co_firstlineno}" if code else "no file"


def class_digest(cls: type) -> str | None:
    """A digest of the code of `cls` and its bases from outside hubmeta; None if there is none."""
    parts = []
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] not in ("hubmeta", "abc", "builtins"):
            whole_file = getattr(sys.modules.get(base.__module__), "__source_digest__", None)
            numbers = {k: v for k, v in _members(base).items() if isinstance(v, int | float)}
            parts.append(whole_file or (sorted(numbers.items()), [*map(code_text, _code_of(base))]))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12] if parts else None


def _members(cls: type) -> dict[str, object]:
    """What the body of `cls` defines, without what Python itself puts there."""
    return {name: value for name, value in vars(cls).items() if name not in _PYTHONS_OWN}


def _code_of(thing: object) -> list[CodeType]:
    members = _members(thing).values() if isinstance(thing, type) else [thing]
    wrappers = "py_func", "fget", "__func__"  # of Numba, a property and a method
    plain = (next((getattr(m, name) for name in wrappers if hasattr(m, name)), m) for m in members)
    return [inspect.unwrap(member).__code__ for member in plain if inspect.isfunction(member)]


def code_text(value: object) -> object:
    """Code from a notebook has no file to read, but this much is the same in every process."""
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [*map(code_text, value.co_consts)]
    return sorted(map(repr, value)) if isinstance(value, frozenset) else value
