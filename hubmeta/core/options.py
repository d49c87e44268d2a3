"""The kinds of option that models take, beyond plain numbers and choices."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hubmeta.data.limits import MAX_NUMBER
from hubmeta.support.parameters import Float, Parameter


def amount(default: float | None = None) -> Float:
    """A cost, time or factor: any number that is not negative."""
    return Float(0, MAX_NUMBER, default=default)


class NumberOrFile(Parameter):
    """One number for all nodes, or the path of a file with a number for each."""

    default = None
    when = None

    def check(self, value: Any) -> float | str:
        if not isinstance(value, str | os.PathLike):
            return amount().check(value)
        try:
            number = float(os.fspath(value))
        except ValueError:
            return str(Path(value).absolute())
        return amount().check(number)

    def __str__(self) -> str:
        return "a number or a file"


class NodeList(Parameter):
    """Ids or names of nodes."""

    default = ()
    when = None

    def check(self, value: Any) -> list[str]:
        if isinstance(value, str | int):
            return [str(value)]
        if not isinstance(value, Iterable):
            raise self._refuse(value)
        return [str(node) for node in value]

    def __str__(self) -> str:
        return "a list of node ids"
