"""Bytes to text: the one place that deals with encodings."""

import codecs
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

from hubmeta.support.errors import InputError
from hubmeta.support.files import read_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1254", "cp1250", "cp1251", "cp932", "cp949", "gb18030"]


@dataclass
class Reading:
    """The user's choices where a file is ambiguous, and the notes on what was assumed instead."""

    sheet: dict[str, str] = field(default_factory=dict)
    column: dict[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    notes: list[str] = field(default_factory=list)
    columns_found: set[str] = field(default_factory=set)


def read_text(path: Path, reading: Reading) -> str:
    """The text of a file, with plain newlines and without a byte-order mark."""
    raw = read_bytes(path)
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    encoding = marked or reading.encoding or _guess(raw)
    if not (marked or reading.encoding or encoding == "utf-8"):
        reading.notes.append(f"{path.name} is not UTF-8: read as {encoding} (see --encoding)")
    try:
        text = raw.decode(encoding)
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}, line {line}: not {encoding} text; give --encoding") from None
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is not a known text encoding") from None
    if "\0" in text:
        raise InputError(f"{path}: this is a binary file, not text")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _guess(raw: bytes) -> str:
    start = raw[:400]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if raw.isascii() or raw.decode("utf-8", "ignore").encode() == raw:
        return "utf-8"
    from charset_normalizer import from_bytes

    lines = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:500])
    matches = list(from_bytes(lines, cp_isolation=_CODE_PAGES))
    least = min((match.chaos for match in matches), default=0.0)
    likely = {name for m in matches if m.chaos <= least for name in m.could_be_from_charset}
    return next((page for page in _CODE_PAGES if page in likely), _CODE_PAGES[0])
