"""Passing a named tuple from kernel to kernel by its address.

Numba passes a tuple by copying all its fields, and seven words for each array in it. For a tuple of
thirty arrays that takes longer than a small kernel's work, both to compile and to run.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

Fields = TypeVar("Fields")


def by_reference(fields: Fields) -> Fields:
    """In an `in_place` kernel: a stand-in for one of its arguments, which is a named tuple.

    It has the same fields, costs nothing to pass on, and is good until that kernel returns. A field
    that is a named tuple of mixed types is such a stand-in too. In Python it is the tuple itself.
    """
    return fields


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        self.instance_class = target.instance_class
        super().__init__(f"Reference({target.instance_class.__name__}, {target.name})")

    @property
    def key(self) -> object:
        return self.target

    @property
    def mangling_args(self) -> tuple[str, tuple[object, ...]]:
        return "Reference", (self.target,)

    def type_of(self, name: str) -> Any:
        field = self.target[self.target.fields.index(name)]
        return _Reference(field) if isinstance(field, types.NamedTuple) else field


register_model(_Reference)(models.OpaqueModel)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.type_of(name) if name in reference.target.fields else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    whole = builder.bitcast(address, context.get_value_type(reference.target).as_pointer())
    field = cgutils.gep_inbounds(builder, whole, 0, reference.target.fields.index(name))
    if isinstance(reference.type_of(name), _Reference):
        return builder.bitcast(field, cgutils.voidptr_t)
    return builder.load(field)


@type_callable(by_reference)
def _type_of_reference(_: object) -> Callable[..., object]:
    return lambda fields: _Reference(fields) if isinstance(fields, types.NamedTuple) else None


@lower_builtin(by_reference, types.NamedTuple)
def _take_address(context: Any, builder: Any, signature: Any, given: list[Any]) -> Any:
    """The tuple is copied once, to the stack of the calling kernel."""
    return builder.bitcast(cgutils.alloca_once_value(builder, given[0]), cgutils.voidptr_t)
