"""Which operators a run uses, with what weights and parameter values."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, cast

from hubmeta.core.problem import Problem
from hubmeta.operators.builtin.selectors import AdaptiveWeights
from hubmeta.operators.discovery import built_in, installed
from hubmeta.operators.operator import Operator
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.parameters import Float, resolve

_REPLACED_BY_PLUGINS = ("selection", "acceptance")


class Entry(NamedTuple):
    operator: Operator
    weight: float
    values: dict[str, Any]


def available(extra: Iterable[Operator] = ()) -> dict[str, Operator]:
    """The built-in, installed and `extra` operators by name.

    A plug-in takes the place of a built-in of its name, so that no new built-in can break it.
    """
    operators: dict[str, Operator] = {}
    for op in (*built_in(), *installed(), *extra):
        if not isinstance(op, Operator):
            raise InputError(f"{op!r} is not an operator; decorate it with @hubmeta.operator")
        known = operators.get(op.name, op)
        operators[op.name] = op
        if known is not op and not known.is_built_in:
            raise InputError(f"two operators are called {op.name}; rename one")
    return operators


def configure(
    operators: Mapping[str, Operator],
    only: Sequence[str],
    tables: Mapping[str, Mapping[str, Any]],
    order: Sequence[str] | None = None,
) -> list[Entry]:
    """Every operator with its weight, 0 if it is off, and its parameter values.

    `tables` sets either by the operator's name. `only` turns off the others of each kind that it
    names, moves and mutations counting as one kind. A plug-in's selection or acceptance rule takes
    the place of the built-in one. `order` names the neighbourhoods to use, first to last.
    """
    for name in (*only, *tables, *(order or ())):
        if name not in operators:
            raise InputError(unknown("operator", name, operators))
    for name in (name for name in order or () if operators[name].kind != "neighbourhood"):
        raise InputError(f"neighbourhoods: {name} is a {operators[name].kind}")
    narrowed = {pool_of(operators[name]) for name in only}
    replaced = {
        op.kind
        for op in operators.values()
        if op.kind in _REPLACED_BY_PLUGINS and op not in built_in()
        if tables.get(op.name, {}).get("weight", op.weight)
    }
    entries = []
    for name, op in operators.items():
        weight = 0.0 if op.kind in replaced and op in built_in() else op.weight
        if pool_of(op) in narrowed:
            weight = (op.weight or 1.0) if name in only else 0.0
        if order is not None and op.kind == "neighbourhood":
            weight = (op.weight or 1.0) if name in order else 0.0
        declared = {"weight": Float(0, default=weight), **op.parameters}
        values = resolve(declared, tables.get(name, {}), f"the operator {name}")
        entries.append(Entry(op, values.pop("weight"), values))
    place = {name: at for at, name in enumerate(order or ())}
    return sorted(entries, key=lambda entry: place.get(entry.operator.name, -1))


def in_use(entries: Iterable[Entry], problem: Problem) -> list[Entry]:
    return [entry for entry in entries if entry.weight and entry.operator.applies_to(problem)]


def selector_among(operators: Sequence[Entry], adaptive: bool) -> Entry | None:
    """The selector that a run has turned on, if there is one."""
    on = {entry.operator.name: entry for entry in operators if entry.operator.kind == "selector"}
    if adaptive:
        selector = cast(Operator, AdaptiveWeights)
        on.setdefault(selector.name, Entry(selector, 1.0, selector.defaults))
    if len(on) > 1:
        raise InputError(f"the selectors {' and '.join(on)} are on; turn all but one off")
    return next(iter(on.values()), None)


def pool_of(operator: Operator) -> str:
    """Operators of one pool compete to be drawn. All algorithms use moves and mutations alike."""
    return "mutation" if operator.kind == "move" else operator.kind
