"""`fetch`: the only part of hubmeta that downloads anything."""

import hashlib
import os
import shutil
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePosixPath

import requests

from hubmeta.experiments.public.sets import PublicFile, public_sets
from hubmeta.support.errors import InputError, saying_what_is_kept
from hubmeta.support.files import PathLike, atomic, make_folder

_PATIENCE = 30  # seconds for which a server may say nothing
_CHUNK_BYTES = 2**16
_KEPT = "the files that are fetched stay in the cache"


def fetch(
    *sets: str, source: PathLike | None = None, announce: Callable[[str], object] | None = None
) -> dict[str, Path]:
    """Get public benchmark sets into the cache. What is there and unchanged is not fetched again.

    Args:
        *sets: Their names: "ap", "cab", "usa423" or "line-haul". By default all.
        source: A folder, or the URL of a mirror, to take the files from. By default they are
            downloaded from where their authors publish them.
        announce: Is called after each set, with where it is and whom to cite.

    Returns:
        The folder of each set, by its name.
    """
    chosen = public_sets(sets)
    origin = None if source is None else os.fspath(source)
    if origin is not None and not _is_url(origin) and not Path(origin).is_dir():
        raise InputError(f"{origin}: this is neither a folder nor an http or https URL")
    with saying_what_is_kept(lambda: _KEPT):
        for public in chosen:
            for file in public.files:
                _fetch_file(file, origin)
            for archive in public.archives_to_unpack():
                _unpack(archive, public.folder)
            if announce:
                place = f"{public.name}: {public.content}, in {public.folder}"
                announce(f"{place}\n  Please cite {public.credit}.")
    return {public.name: public.folder for public in chosen}


def _is_url(origin: str) -> bool:
    return origin.lower().startswith(("http://", "https://"))


def _fetch_file(file: PublicFile, origin: str | None) -> None:
    if file.is_at(file.cached):
        return
    make_folder(file.cached.parent)
    if origin is None:
        _download(file, [file.url])
    elif _is_url(origin):
        _download(file, _places_on_mirror(file, origin))
    else:
        _copy(file, Path(origin))


def _places_on_mirror(file: PublicFile, mirror: str) -> list[str]:
    """A mirror serves a cache, or one of the folders in it."""
    parts = PurePosixPath(file.path).parts
    return ["/".join([mirror.rstrip("/"), *parts[first:]]) for first in range(len(parts))]


def _download(file: PublicFile, urls: list[str]) -> None:
    """From the first of the `urls` that has it.

    Many servers answer a path that they lack with 403, or with a page of their own, and not 404.
    """
    refusals = []
    for url in urls:
        try:
            with requests.get(url, stream=True, timeout=_PATIENCE) as answer:
                if answer.status_code == requests.codes.not_found:
                    continue
                if not answer.ok:
                    refusals.append(f"{url}: the server says {answer.status_code} {answer.reason}")
                    continue
                content = _first_bytes(answer, file.size + 1)
        except requests.RequestException as error:
            cause = f"the download failed with {type(error).__name__}"
            raise InputError(f"{url}: {cause}; --from takes a folder or a mirror") from None
        if hashlib.sha256(content).hexdigest() == file.sha256:
            with atomic(file.cached) as scratch:
                scratch.write_bytes(content)
            return
        refusals.insert(0, f"{url}: its size or its checksum is not that of the published file")
    raise InputError(next(iter(refusals), f"{urls[0]}: the server has no such file"))


def _first_bytes(answer: requests.Response, count: int) -> bytearray:
    """It stops reading once it has `count` bytes, however many the server would send."""
    content = bytearray()
    for chunk in answer.iter_content(_CHUNK_BYTES):
        content += chunk
        if len(content) >= count:
            break
    return content


def _copy(file: PublicFile, folder: Path) -> None:
    """A copy is known by its content, so it may have any name and be anywhere under `folder`."""
    found = next(filter(file.is_at, folder.rglob("*")), None)
    if found is None:
        raise InputError(f"{folder}: no file in it has the checksum of {file.url}")
    with atomic(file.cached) as scratch:
        shutil.copyfile(found, scratch)


def _unpack(archive: Path, folder: Path) -> None:
    with zipfile.ZipFile(archive) as packed:
        packed.extractall(make_folder(folder))
