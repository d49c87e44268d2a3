"""The matrices of an OMX file, in which transport models exchange them. It needs the extra `omx`.

It is an HDF5 file with the matrices in its group "data", and the zones' ids in "lookup".
"""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from hubmeta.data.limits import require_matrix
from hubmeta.data.reading.files import File
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.grid import Grid, text_of
from hubmeta.support.errors import InputError

OMX = ".omx"


def matrices(file: File, reading: Reading) -> dict[str, Callable[[], Grid]]:
    """For each matrix's name, a function that reads it."""
    try:
        import h5py
    except ImportError:
        cause = "OMX is a binary format that needs h5py: install hubmeta's `omx` extra"
        raise InputError(f"{file.place}: {cause}") from None
    with _unreadable(file):
        content = h5py.File(io.BytesIO(file.read()), "r")
        arrays = _arrays_in(content, "data")
        lookups = _arrays_in(content, "lookup")
    if not arrays:
        raise InputError(f"{file.place}: not an OMX file: it has no matrix in a group called data")

    def grid(name: str) -> Grid:
        place = f"{file.place}, matrix {name}"
        array = arrays[name]
        if array.ndim != 2 or array.shape[0] != array.shape[1]:
            raise InputError(f"{place}: it has the shape {array.shape}, and must be square")
        require_matrix(len(array), place)
        with _unreadable(file):
            values = array[()].astype(float)
            if "NA" in array.attrs:
                values[values == array.attrs["NA"]] = np.nan
            ids = _zone_ids(file, lookups, len(values), reading)
        records = [["", *ids], *([zone] for zone in ids)]
        return Grid(place, range(len(records)), records, reading, "\0", values=values)

    return {name: partial(grid, name) for name in arrays}


def _arrays_in(content: Any, group_name: str) -> dict[str, Any]:
    """Those that are in the file itself. HDF5 can also point to any other file."""
    import h5py

    def own(group: Any, name: str) -> Any:
        return group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None

    group = own(content, group_name)
    members = {name: own(group, name) for name in group} if isinstance(group, h5py.Group) else {}
    return {
        name: member
        for name, member in members.items()
        if isinstance(member, h5py.Dataset) and not (member.external or member.is_virtual)
    }


def _zone_ids(file: File, lookups: dict[str, Any], count: int, reading: Reading) -> list[str]:
    """From the one lookup that has another label for each zone. With none, they count from 1."""
    labels = {
        name: [text_of(cell.decode() if isinstance(cell, bytes) else cell) for cell in lookup[()]]
        for name, lookup in lookups.items()
        if lookup.shape == (count,)
    }
    names = [name for name in labels if len(set(labels[name])) == count]
    chosen = [name for name in names if name in reading.column.get("id", ())]
    if not names:
        reading.note(f"{file.place}: it has no ids for its zones, so they count from 1")
        return [str(zone) for zone in range(1, count + 1)]
    if len(chosen or names) > 1:
        cause = f"the lookups {' and '.join(map(repr, names))} could each be the ids"
        raise InputError(f"{file.place}: {cause}; choose with --column id={names[0]}")
    reading.columns_found.update(("id", name) for name in chosen)
    return labels[(chosen or names)[0]]


@contextmanager
def _unreadable(file: File) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError, RuntimeError, OverflowError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{file.place}: not a readable OMX file: {cause}") from None
