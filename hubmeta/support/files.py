"""Reading and writing the files that users keep: atomic writes, and versioned JSON and TOML."""

import codecs
import csv
import json
import os
import re
import tempfile
import threading
import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hubmeta.support.errors import InputError, LaterFormat
from hubmeta.support.formulas import inert

PathLike = str | os.PathLike[str]
FORMAT_VERSION = 1


def read_bytes(path: Path, limit: int = 2**31) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        if path.stat().st_size > limit:
            raise InputError(f"{path}: the file is over the limit of {limit // 2**20} MiB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None


def require_writable(path: PathLike) -> None:
    """Fail now, rather than after the search, if `path` cannot be written."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: cannot write it: it is a folder")
    if _is_special(path):
        return
    try:
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def make_folder(path: PathLike) -> Path:
    """`path`, created if need be."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot make this folder: {error.strerror}") from None
    return Path(path)


def writable_folder(path: PathLike, files: Iterable[str]) -> Path:
    """`make_folder`, which fails now if one of these `files` could not be written there."""
    folder = make_folder(path)
    for name in files:
        require_writable(folder / name)
    return folder


def remove_files(folder: Path, pattern: str, but: Collection[Path] = ()) -> None:
    """Delete the files whose whole names match the regular expression `pattern`."""
    try:
        for file in folder.iterdir():
            if re.fullmatch(pattern, file.name) and file not in but:
                file.unlink()
    except OSError as error:
        raise InputError(f"{folder}: cannot clear its old files: {error.strerror}") from None


def _is_special(path: Path) -> bool:
    """Whether `path` is a device or a pipe, which must be written to and never replaced."""
    return path.exists() and not path.is_file() and not path.is_dir()


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has written it in full."""
    if _is_special(Path(path)):
        yield Path(path)
        return
    target = Path(path).resolve()
    scratch = target.with_name(f".{os.getpid()}-{threading.get_native_id()}.{target.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
    finally:
        with suppress(OSError):  # it has replaced the target, or was never made
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_csv(
    path: PathLike, header: Sequence[object], rows: Iterable[Sequence[object]], marked: bool = False
) -> None:
    """In UTF-8, and with no text that a spreadsheet would run as a formula.

    If it is `marked` and has more than ASCII, it begins with the byte order mark that Excel needs.
    """
    with atomic(path) as scratch:
        with scratch.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(map(inert, header))
            writer.writerows(map(inert, row) for row in rows)
        if marked and scratch.is_file() and not (content := scratch.read_bytes()).isascii():
            scratch.write_bytes(codecs.BOM_UTF8 + content)


def write_json(path: PathLike, content: Mapping[str, object]) -> None:
    """Write one top-level key a line, which keeps large results both small and easy to grep."""
    entries = {"format_version": FORMAT_VERSION, **content}
    # `default` is for NumPy's numbers, which a plug-in's model may leave in a result.
    encode = json.JSONEncoder(
        allow_nan=False, ensure_ascii=False, default=lambda v: v.item()
    ).encode
    lines = (f" {json.dumps(key)}: {encode(value)}" for key, value in entries.items())
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_json(path: PathLike) -> dict[str, Any]:
    try:
        content = json.loads(read_bytes(Path(path)))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (UnicodeDecodeError, RecursionError):
        raise InputError(f"{path}: not a JSON file") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: expected a JSON object")
    return _without_version(content, path)


def read_toml(path: PathLike) -> dict[str, Any]:
    raw = read_bytes(Path(path))
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return _without_version(tomllib.loads(text), path)
    except (UnicodeDecodeError, RecursionError):
        raise InputError(f"{path}: not a TOML file in UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def write_toml(path: PathLike, content: Mapping[str, object]) -> None:
    import tomli_w  # only `tune` needs it

    write_text(path, tomli_w.dumps({"format_version": FORMAT_VERSION, **content}))


def _without_version(content: dict[str, Any], path: PathLike) -> dict[str, Any]:
    version = content.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise LaterFormat(
            f"{path}: format_version is {version!r}, and this hubmeta reads {FORMAT_VERSION}; "
            "if a later one wrote the file, upgrade hubmeta"
        )
    return content


@contextmanager
def about(place: object) -> Iterator[None]:
    """Put `place` in front of an input error from the block, unless it is there already."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(str(place)):
            raise
        raise InputError(f"{place}: {error}") from None
