"""What a function reads from outside itself: its globals, and the variables of its closure."""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from hubmeta.support.source import code_text
from hubmeta.terms.term import Term, TermFunction

_DEEPEST = 6  # levels of containers and objects; a digest must end even on a cycle


def state_digest(function: TermFunction) -> str:
    """A digest of a function's code and of all that it reads now.

    Numba freezes those values when it compiles. So its code is good only while this is the same.
    """
    return hashlib.sha256(repr(_state(function, (), _DEEPEST)).encode()).hexdigest()


def with_helpers(function: TermFunction, wrap: Callable[[TermFunction], Any]) -> Any:
    """`wrap` a copy of a function, in which the user's functions that it calls are wrapped too."""
    wrapped: dict[TermFunction, Any] = {}

    def convert(value: object) -> object:
        value = value.function if isinstance(value, Term) else value
        if not inspect.isfunction(value) or str(value.__module__).startswith("numpy"):
            return value
        if value not in wrapped:
            names = {**value.__globals__, "__name__": "term"}
            cells = tuple(CellType() for _ in value.__code__.co_freevars)
            code, defaults = _without_keyword_only(value)
            twin = FunctionType(code, names, value.__name__, defaults, cells)
            wrapped[value] = wrap(twin)
            names.update({name: convert(each) for name, each in _globals_of(value).items()})
            closure = _closure_of(value)
            for name, cell in zip(value.__code__.co_freevars, cells, strict=True):
                cell.cell_contents = convert(closure.get(name))
        return wrapped[value]

    return convert(function)


def _without_keyword_only(function: TermFunction) -> tuple[CodeType, tuple[object, ...]]:
    """Its code with every argument as an ordinary one, and the defaults of the last of those.

    Whether Numba can call a function with a keyword-only argument depends on Python's version.
    """
    code = function.__code__
    count = code.co_argcount + code.co_kwonlyargcount
    named = code.co_varnames[code.co_argcount : count]
    defaults = [*(function.__defaults__ or ())]
    for name in named:
        known = function.__kwdefaults__ or {}
        defaults = [*defaults, known[name]] if name in known else []
    return code.replace(co_argcount=count, co_kwonlyargcount=0), tuple(defaults)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _globals_of(function: TermFunction) -> dict[str, object]:
    known = function.__globals__
    return {name: known[name] for name in _names_in(function.__code__) if name in known}


def _closure_of(function: TermFunction) -> dict[str, object]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the variable has no value yet
            values[name] = cell.cell_contents
    return values


def _state(value: object, attributes: tuple[str, ...], depth: int) -> object:
    """Plain values that change whenever `value` does. Of a module, only `attributes` count."""
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    if value is None or isinstance(value, int | float | str | bytes | np.generic):
        return value
    if not depth:
        return type(value).__name__
    if inspect.isfunction(value):
        names = tuple(_names_in(value.__code__))
        read = _globals_of(value), _closure_of(value), value.__defaults__, value.__kwdefaults__
        return code_text(value.__code__), [_state(each, names, depth - 1) for each in read]
    if isinstance(value, ModuleType):
        used = {name: vars(value)[name] for name in attributes if name in vars(value)}
        return value.__name__, _state(used, attributes, depth - 1)
    if isinstance(value, dict):
        return [(repr(key), _state(each, attributes, depth)) for key, each in _flat(value)]
    if isinstance(value, list | tuple):
        return [_state(each, attributes, depth - 1) for each in value]
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, Term):
        return _state(value.function, attributes, depth)
    own = getattr(value, "__dict__", {})
    used = {name: own[name] for name in attributes if name in own}
    return id(value), _state(used, attributes, depth - 1)


def _flat(table: dict[Any, object]) -> Iterator[tuple[object, object]]:
    """The items of a table. A table inside it is put in a list, which counts as a level."""
    for key, value in table.items():
        yield key, [value] if isinstance(value, dict) else value
