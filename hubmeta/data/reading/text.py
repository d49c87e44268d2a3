"""Bytes to text: the one place that deals with encodings."""

import codecs
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from hubmeta.data.reading.encodings import guess_encoding
from hubmeta.data.reading.files import File
from hubmeta.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass
class Reading:
    """The user's choices where a file is ambiguous, and the notes on what was assumed instead."""

    sheet: dict[str, str] = field(default_factory=dict)
    column: dict[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    notes: list[str] = field(default_factory=list)
    columns_found: set[str] = field(default_factory=set)

    @property
    def spelling(self) -> dict[str, str]:
        """The choices that also hold for a file that an option names."""
        choices = {"decimal": self.decimal, "encoding": self.encoding}
        return {name: choice for name, choice in choices.items() if choice}

    @classmethod
    def spelt(cls, spelling: Mapping[str, str]) -> "Reading":
        """For one more file beside a data set, given that one's `spelling`."""
        return cls(decimal=spelling.get("decimal"), encoding=spelling.get("encoding"))

    def note(self, text: str) -> None:
        """Say it once, however often a table is looked at."""
        if text not in self.notes:
            self.notes.append(text)


def read_text(file: File, reading: Reading) -> str:
    """The text of a file, with plain newlines and without a byte-order mark."""
    raw, path = file.read(), file.place
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    encoding = marked or reading.encoding or guess_encoding(raw)
    if not (marked or reading.encoding or encoding == "utf-8"):
        reading.note(f"{file.name} is not UTF-8: read as {encoding} (see --encoding)")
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
