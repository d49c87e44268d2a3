"""The keys by which a suite or campaign file picks among the cases that hubmeta knows."""

from collections.abc import Iterable, Mapping

from hubmeta.support.errors import InputError, unknown


def picked_names(content: Mapping[str, object], key: str, names: Iterable[str]) -> list[str]:
    """The one name or the list under a `key` such as "models". With no such key, all `names`."""
    known = list(dict.fromkeys(names))
    picked = content.get(key, known)
    picked = [picked] if isinstance(picked, str) else picked
    if not isinstance(picked, list) or not picked:
        raise InputError(f"{key} must be a list of names, not {picked!r}")
    for name in picked:
        if name not in known:
            raise InputError(f"{key}: {unknown(key.removesuffix('s'), str(name), known)}")
    return picked
