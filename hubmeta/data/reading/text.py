"""Bytes to text: the one place that deals with encodings."""

import codecs
import unicodedata

from hubmeta.data.reading.encodings import guess_encoding
from hubmeta.data.reading.files import File
from hubmeta.data.tables.choices import Reading
from hubmeta.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(file: File, reading: Reading) -> str:
    """The text of a file, with plain newlines and without a byte-order mark."""
    raw = file.read()
    path = file.place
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
