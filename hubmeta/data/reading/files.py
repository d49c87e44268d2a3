"""Where bytes come from: a file, a folder, or an archive that is checked before it is unpacked."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from hubmeta.data.limits import MAX_TEXT_BYTES
from hubmeta.data.tables.names import table_of
from hubmeta.support.errors import InputError
from hubmeta.support.files import read_bytes

PARQUET = ".parquet"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    RuntimeError,
    ValueError,
)


class File(NamedTuple):
    """`place` is how a message names it. `name` is without its folder, and without ".gz".

    A folder of Parquet files counts as one file, and has those as its `parts`.
    """

    place: str
    name: str
    read: Callable[[], bytes]
    parts: Sequence["File"] = ()

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()


def file_at(path: Path) -> File:
    return _unwrapped(File(str(path), path.name, partial(read_bytes, path, MAX_TEXT_BYTES)))


def folder_of_parts(folder: Path) -> File | None:
    """It as one table, if it is named as one and holds only Parquet files, as Spark writes them."""
    if folder.suffix.lower() != PARQUET and not table_of(folder.name):
        return None
    inside = (path for path in sorted(folder.rglob("*")) if path.is_file())
    parts = [file_at(path) for path in inside if _is_a_part(path.relative_to(folder).parts)]
    return _joined(str(folder), parts)


def file_or_parts(path: Path) -> File | None:
    """The file at `path`, or the folder there if it counts as one file."""
    if path.is_file():
        return file_at(path)
    return folder_of_parts(path) if path.is_dir() else None


def files_in_folder(folder: Path) -> tuple[list[File], list[str]]:
    """Its files, and the names of whatever else is in it."""
    files = []
    others = []
    for path in (path for path in sorted(folder.iterdir()) if _shown(path.name)):
        file = file_or_parts(path)
        if file:
            files.append(file)
        else:
            others.append(path.name)
    return files, others


def files_in_zip(file: File) -> list[File]:
    """Those of every folder in it. Nothing is written to disk."""
    archive = open_zip(file, MAX_TEXT_BYTES, "archive")

    def read(member: zipfile.ZipInfo) -> bytes:
        with unpacking(file, "archive"):
            return archive.read(member)

    members = [(m, PurePosixPath(m.filename.replace("\\", "/"))) for m in archive.infolist()]
    files = []
    parts: dict[PurePosixPath, list[File]] = defaultdict(list)
    for member, path in sorted(members, key=lambda pair: pair[1]):
        if not member.is_dir() and all(map(_shown, path.parts)):
            found = _unwrapped(File(f"{file.place}/{path}", path.name, partial(read, member)))
            folder = next((above for above in path.parents if above.suffix == PARQUET), None)
            if folder is None:
                files.append(found)
            elif _is_a_part(path.relative_to(folder).parts):
                parts[folder].append(found)
    for folder, own in parts.items():
        joined = _joined(f"{file.place}/{folder}", own)
        files += [joined] if joined else own
    return files


def files_in_zipped_folder(path: Path) -> list[File]:
    """For a path such as cases.zip/first. There are none if it is no such path."""
    archive = next((p for p in path.parents if p.suffix.lower() == ".zip" and p.is_file()), None)
    if archive is None:
        return []
    folder = f"{archive}/{path.relative_to(archive).as_posix()}/"
    return [file for file in files_in_zip(file_at(archive)) if file.place.startswith(folder)]


def open_zip(file: File, limit: int, what: str) -> zipfile.ZipFile:
    """`zipfile` never gives more of a member than the size that is checked here."""
    with unpacking(file, what):
        archive = zipfile.ZipFile(io.BytesIO(file.read()))
    _require_size(file, sum(member.file_size for member in archive.infolist()), limit)
    return archive


@contextmanager
def unpacking(file: File, what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{file.place}: not a readable {what}: {error}") from None


def _is_a_part(path: Sequence[str]) -> bool:
    """Whether it is no marker, such as _SUCCESS."""
    return all(_shown(name) and not name.startswith("_") for name in path)


def _joined(place: str, parts: Sequence[File]) -> File | None:
    """None unless each could be a Parquet file, and is a part and not a table in its own right."""
    if not parts or any(part.suffix not in (PARQUET, "") for part in parts):
        return None
    if not place.lower().endswith(PARQUET) and any(table_of(part.stem) for part in parts):
        return None
    return File(place, Path(place).stem + PARQUET, bytes, parts)


def _shown(name: str) -> bool:
    return not name.startswith((".", "~", "__MACOSX"))


def _require_size(file: File, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{file.place}: unpacks to {size // 2**20:,} MiB or more, over the limit of "
            f"{limit // 2**20:,} MiB"
        )


def _unwrapped(file: File) -> File:
    return File(file.place, file.stem, partial(_gunzip, file)) if file.suffix == ".gz" else file


def _gunzip(file: File) -> bytes:
    """The size that a gzip file states may be false, so it is counted first, with nothing kept."""
    packed = file.read()
    size = 0
    with unpacking(file, "gzip file"), gzip.open(io.BytesIO(packed)) as stream:
        while chunk := stream.read(2**24):
            size += len(chunk)
            _require_size(file, size, MAX_TEXT_BYTES)
        return gzip.decompress(packed)
