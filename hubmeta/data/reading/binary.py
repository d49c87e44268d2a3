"""The binary data file: NumPy's .npz, with no pickles in it, which loads at disk speed."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.quantities import ARRAYS
from hubmeta.data.site_tables import PARTIAL, LinkTable, PartialTable, SiteTable, stored_arrays
from hubmeta.support.arrays import frozen
from hubmeta.support.errors import InputError
from hubmeta.support.files import FORMAT_VERSION, PathLike, atomic

_WITH_PARTIAL_TABLES = 2  # the format's version; an earlier reader would miss those tables


def write_binary(data: Data, path: PathLike) -> None:
    header = {
        "format_version": FORMAT_VERSION,
        "ids": data.ids,
        "names": data.names,
        "defaults": dict(data.defaults),
        "columns": list(data.columns),
    }
    arrays = {name: getattr(data, name) for name in ARRAYS if getattr(data, name) is not None}
    for name in PARTIAL:
        if isinstance(table := arrays.get(name), PartialTable):
            del arrays[name]
            header["format_version"] = _WITH_PARTIAL_TABLES
            arrays[f"{name}_sites"] = table.sites
            arrays |= {f"{name}_{at}": values for at, values in enumerate(stored_arrays(table))}
    arrays |= {f"column_{at}": values for at, values in enumerate(data.columns.values())}
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def read_binary(path: Path, spelling: Mapping[str, str]) -> Data:
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(_array(archive, "header", path).tobytes())
            if header["format_version"] not in (FORMAT_VERSION, _WITH_PARTIAL_TABLES):
                raise InputError(f"{path}: a later hubmeta wrote this file; upgrade hubmeta")
            names = [name for name in ARRAYS if f"{name}.npy" in archive.namelist()]
            arrays = {name: _array(archive, name, path) for name in names}
            for name in (name for name in PARTIAL if f"{name}_sites.npy" in archive.namelist()):
                arrays[name] = _partial_table(archive, name, len(header["ids"]), path)
            others = enumerate(header.get("columns", ()))
            arrays["columns"] = {name: _array(archive, f"column_{at}", path) for at, name in others}
        labels: dict[str, Any] = {key: list(header[key]) for key in ("ids", "names")}
        return Data(
            **labels,
            **arrays,
            defaults=dict(header["defaults"]),
            source=str(path),
            spelling=spelling,
        )
    except InputError:
        raise
    except (
        zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError,
        KeyError, TypeError, ValueError,
    ) as error:  # fmt: skip
        raise InputError(f"{path}: not a hubmeta data file, or cut off: {error}") from None


def _partial_table(archive: zipfile.ZipFile, name: str, nodes: int, path: Path) -> PartialTable:
    sites = _array(archive, f"{name}_sites", path).astype(np.int64)
    parts = [part for part in (f"{name}_0", f"{name}_1") if f"{part}.npy" in archive.namelist()]
    arrays = [frozen(_array(archive, part, path), float) for part in parts]
    shape = len(sites), len(sites) if name == "link_cost" else nodes
    is_in_order = (np.diff(sites, prepend=-1, append=nodes) > 0).all()
    if not is_in_order or {array.shape for array in arrays} != {shape}:
        raise ValueError(f"its {name} does not fit its nodes")
    return (
        LinkTable.of(sites, nodes, *arrays) if name == "link_cost" else SiteTable.of(sites, *arrays)
    )


def _array(archive: zipfile.ZipFile, name: str, path: Path) -> Any:
    """One array, refused before it takes memory if it claims to be larger than the file."""
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        if np.prod(shape, dtype=float) * dtype.itemsize > path.stat().st_size:
            raise InputError(f"{path}: {name} claims the shape {shape}, more than the file holds")
        member.seek(0)
        return frozen(np.lib.format.read_array(member, allow_pickle=False))
