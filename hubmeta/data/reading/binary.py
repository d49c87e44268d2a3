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
from hubmeta.support.arrays import frozen
from hubmeta.support.errors import InputError
from hubmeta.support.files import FORMAT_VERSION, PathLike, atomic


def write_binary(data: Data, path: PathLike) -> None:
    header = {
        "format_version": FORMAT_VERSION,
        "ids": data.ids,
        "names": data.names,
        "defaults": dict(data.defaults),
        "columns": list(data.columns),
    }
    arrays = {name: getattr(data, name) for name in ARRAYS if getattr(data, name) is not None}
    arrays |= {f"column_{at}": values for at, values in enumerate(data.columns.values())}
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def read_binary(path: Path, spelling: Mapping[str, str]) -> Data:
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(_array(archive, "header", path).tobytes())
            if header["format_version"] != FORMAT_VERSION:
                raise InputError(f"{path}: a later hubmeta wrote this file; upgrade hubmeta")
            names = [name for name in ARRAYS if f"{name}.npy" in archive.namelist()]
            arrays = {name: _array(archive, name, path) for name in names}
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


def _array(archive: zipfile.ZipFile, name: str, path: Path) -> Any:
    """One array, refused before it takes memory if it claims to be larger than the file."""
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        shape, _, dtype = np.lib.format.read_array_header_1_0(member)
        if np.prod(shape, dtype=float) * dtype.itemsize > path.stat().st_size:
            raise InputError(f"{path}: {name} claims the shape {shape}, more than the file holds")
        member.seek(0)
        return frozen(np.lib.format.read_array(member, allow_pickle=False))
