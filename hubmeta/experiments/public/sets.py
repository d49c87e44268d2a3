"""The public sets: which files they have, and whether those are in the cache."""

import os
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pooch

from hubmeta.support.errors import InputError, unknown
from hubmeta.support.files import read_toml

_SETS = Path(__file__).with_name("sets.toml")


def cache_folder() -> Path:
    """The folder that `HUBMETA_CACHE` names, or else the system's usual one for a cache."""
    named = os.environ.get("HUBMETA_CACHE")
    return Path(named).expanduser().resolve() if named else Path(pooch.os_cache("hubmeta"))


@dataclass(frozen=True)
class PublicFile:
    """One file as its authors publish it.

    Attributes:
        path: Its place in the cache.
        url: Where it is published.
        size: In bytes.
        sha256: The checksum of its content.
    """

    path: str
    url: str
    size: int
    sha256: str

    @property
    def cached(self) -> Path:
        return cache_folder() / self.path

    def is_at(self, path: Path) -> bool:
        """Whether `path` has exactly this content, whatever its name."""
        try:
            return path.stat().st_size == self.size and pooch.file_hash(str(path)) == self.sha256
        except OSError:
            return False


@dataclass(frozen=True)
class PublicSet:
    """Cases that are published together. `credit` says whom to cite."""

    name: str
    content: str
    credit: str
    files: list[PublicFile]

    @property
    def folder(self) -> Path:
        """Where its cases are, once it is fetched."""
        return cache_folder() / "data" / self.name

    def archives_to_unpack(self) -> list[Path]:
        """Its zip files whose content is not in its `folder`, or has been changed there."""
        archives = (file.cached for file in self.files if file.cached.suffix == ".zip")
        return [archive for archive in archives if not _is_unpacked(archive, self.folder)]

    def is_fetched(self) -> bool:
        """Whether all of it is in the cache, and none of it has been changed."""
        if not all(file.is_at(file.cached) for file in self.files):
            return False
        return not self.archives_to_unpack()


def public_sets(names: Iterable[str] = ()) -> list[PublicSet]:
    """Those with these `names`, or with no names all of them."""
    known = {}
    for name, table in read_toml(_SETS).items():
        files = [PublicFile(**file) for file in table["files"]]
        known[name] = PublicSet(name, table["content"], table["credit"], files)
    wanted = list(dict.fromkeys(names)) or list(known)
    for name in wanted:
        if name not in known:
            raise InputError(unknown("set", name, known))
    return [known[name] for name in wanted]


def _is_unpacked(archive: Path, folder: Path) -> bool:
    with zipfile.ZipFile(archive) as packed:
        members = [member for member in packed.infolist() if not member.is_dir()]
    try:
        return all(zlib.crc32((folder / m.filename).read_bytes()) == m.CRC for m in members)
    except OSError:
        return False
