"""Where bytes come from: a file, a folder, or an archive that is checked before it is unpacked."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from hubmeta.data.limits import MAX_TEXT_BYTES
from hubmeta.support.errors import InputError
from hubmeta.support.files import read_bytes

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
    """`place` is how a message names it. `name` is without its folder, and without ".gz"."""

    place: str
    name: str
    read: Callable[[], bytes]

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()


def file_at(path: Path) -> File:
    return _unwrapped(File(str(path), path.name, partial(read_bytes, path, MAX_TEXT_BYTES)))


def files_in_folder(folder: Path) -> list[File]:
    return [
        file_at(path) for path in sorted(folder.iterdir()) if path.is_file() and _shown(path.name)
    ]


def files_in_zip(file: File) -> list[File]:
    """Those of every folder in it. Nothing is written to disk."""
    archive = open_zip(file, MAX_TEXT_BYTES, "archive")

    def read(member: zipfile.ZipInfo) -> bytes:
        with unpacking(file, "archive"):
            return archive.read(member)

    members = [(m, PurePosixPath(m.filename.replace("\\", "/"))) for m in archive.infolist()]
    return [
        _unwrapped(File(f"{file.place}/{path}", path.name, partial(read, member)))
        for member, path in sorted(members, key=lambda pair: pair[1])
        if not member.is_dir() and all(map(_shown, path.parts))
    ]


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
