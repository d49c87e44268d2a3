"""Guessing the encoding of text that does not declare one."""

import re

_LATIN = ["cp1252", "cp1254", "cp1250"]
_CODE_PAGES = [*_LATIN, "cp1251", "cp932", "cp949", "gb18030"]
_ALPHABETS = (  # the letters beyond ASCII
    ("cp1254", "âçğıîöşûüÂÇĞİÎÖŞÛÜ"),  # Turkish
    ("cp1250", "ąćęłńóśźżĄĆĘŁŃÓŚŹŻ"),  # Polish
    ("cp1250", "áäčďéěíĺľňóôŕřšťúůýžÁÄČĎÉĚÍĽŇÓÔŘŠŤÚŮÝŽ"),  # Czech and Slovak
    ("cp1250", "áéíóöőúüűÁÉÍÓÖŐÚÜŰ"),  # Hungarian
    ("cp1250", "čćđšžČĆĐŠŽ"),  # Croatian and Slovene
    ("cp1250", "ăâîşţĂÂÎŞŢ"),  # Romanian
)
_NOT_WESTERN = re.compile(
    r"[ýþðÝÞÐ\ufffd]"  # only Icelandic has these letters
    r"|[a-zA-Z][£³¹¿¯¥¾º¼]|[£³¹¿¯¥¾ª][a-z]"  # a sign within a word
    r"|õ(?!e)|ñ(?![aeiouáéíóú])|œ(?!u)|Œ(?!u)|ã(?![oe]|\b)|[ìù][a-z]|Ÿ"
    r"|[èÈøò][aeiouí]|[aeo][èøò]|[ei]æ\b|[a-z]û\b|eò\b"
)


def guess_encoding(raw: bytes) -> str:
    start = raw[:400]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if raw.isascii() or raw.decode("utf-8", "ignore").encode() == raw:
        return "utf-8"
    from charset_normalizer import from_bytes

    lines = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:500])
    if page := _by_alphabet(lines):
        return page
    matches = list(from_bytes(lines, cp_isolation=_CODE_PAGES))
    least = min((match.chaos for match in matches), default=0.0)
    likely = {name for m in matches if m.chaos <= least for name in m.could_be_from_charset}
    return next((page for page in _CODE_PAGES if page in likely), _CODE_PAGES[0])


def _by_alphabet(lines: bytes) -> str | None:
    """A few place names are too little for statistics. Their spelling tells the Latin pages apart.

    It is Turkish or Central European if it is misspelt as Western text, and fits their alphabets.
    """
    western = lines.decode("cp1252", "replace")
    if not _NOT_WESTERN.search(western) or re.search(r"[^\x00-\x7f]{4}", western):
        return None
    neighbours = "cp1250", "".join(letters for page, letters in _ALPHABETS if page == "cp1250")
    for page, alphabet in (*_ALPHABETS, neighbours):
        letters = {c for c in lines.decode(page, "replace") if c > "\x7f" and c not in "€°\xa0"}
        if letters <= set(alphabet) and not (alphabet == neighbours[1] and "ð" in western):
            return page
    return None
