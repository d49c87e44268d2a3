"""The options by which a problem gets its terms, and those that the terms bring with them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hubmeta.support.errors import InputError, unknown
from hubmeta.support.parameters import Parameter
from hubmeta.terms.term import TERMS, Term


class TermList(Parameter):
    """Terms, or their names."""

    default = ()
    when = None

    def check(self, value: Any) -> list[Term]:
        listed = [value] if isinstance(value, str) or callable(value) else value
        if not isinstance(listed, Iterable):
            raise self._refuse(value)
        return [_term_of(each) for each in listed]

    def __str__(self) -> str:
        return "a list of terms"


class TermSwitch:
    """Marks an option that turns on a built-in term. A user's term may take its name instead."""


TERM_OPTIONS: dict[str, Parameter] = {"costs": TermList(), "limits": TermList()}


def parameters_of(terms: Sequence[Term], taken: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """The parameters of all `terms`, as options beside those that the model has `taken`."""
    parameters: dict[str, Parameter] = {}
    for term in terms:
        for name, parameter in term.parameters.items():
            if name in taken and not isinstance(taken[name], TermSwitch):
                raise InputError(f"{term.name}: the model has an option {name} too; rename it")
            parameters.setdefault(name, parameter)
    return parameters


def _term_of(given: object) -> Term:
    if isinstance(given, Term):
        return given
    if not isinstance(given, str):
        raise InputError(f"has {given!r}, which is not a term; decorate it with @hubmeta.cost")
    if given not in TERMS:
        cause = unknown("term", given, TERMS)
        raise InputError(f"has an {cause} (give the file that declares it with --plugin)")
    return TERMS[given]
