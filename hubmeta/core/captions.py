"""The title and the units of a case. They appear in reports, and change no number."""

from collections.abc import Collection
from typing import Any

from hubmeta.support.flags import CAPTIONS, flag_name
from hubmeta.support.parameters import Text, checked


def take_captions(options: dict[str, Any], but: Collection[str] = ()) -> dict[str, str]:
    """Take them out of `options`, but for any name that a model or a term has for itself."""
    given = {name: options.pop(name) for name in CAPTIONS if name in options and name not in but}
    return {
        name: checked(flag_name(name), Text(), text)
        for name, text in given.items()
        if text is not None
    }
