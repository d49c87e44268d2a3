"""The notes on the files, sheets and columns that were passed over, and keeping those true.

A reader notes what it has no use for. An option's file, a term or a model may still read it later.
"""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hubmeta.support.arrays import Floats

UNUSED = "did not use"
_TITLE = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|column \d+"""
_NOTE = re.compile(rf"(?:(.*): )?{UNUSED} ((?:(?:{_TITLE})(?:, )?)+)( \(see .*\))?")
_SHEET = ", sheet "


def unused_note(names: Iterable[str]) -> str:
    """The note on these files or sheets, in the form that `_Unused` reads back."""
    return str(_Unused(None, list(map(repr, names)), ""))


class _Unused(NamedTuple):
    """The parts of a note. It is of the columns of a `table`, or else of files or sheets."""

    table: str | None
    titles: list[str]
    remedy: str

    @classmethod
    def of(cls, note: str) -> "_Unused | None":
        parts = _NOTE.fullmatch(note)
        return cls(parts[1], re.findall(_TITLE, parts[2]), parts[3] or "") if parts else None

    def __str__(self) -> str:
        place = f"{self.table}: " if self.table else ""
        return f"{place}{UNUSED} {', '.join(self.titles)}{self.remedy}"


class ReadColumns(dict[str, Floats]):
    """The `columns` of a `Data`, which remember in `read` those that were asked for."""

    def __init__(self, *content: Any) -> None:
        super().__init__(*content)
        self.read: set[str] = set()

    def __getitem__(self, name: str) -> Floats:
        self.read.add(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401


def without_columns(notes: Sequence[str], names: Collection[str]) -> list[str]:
    """`notes`, of which none says any more that one of these columns was not used."""
    used = set(map(_bare, names))
    return _kept(notes, lambda table, title: not table or _bare(title) not in used)


def with_notes_of(
    notes: Sequence[str],
    tables: Iterable[str],
    source: str,
    new_notes: Sequence[str],
    new_tables: Iterable[str],
) -> list[str]:
    """The notes once more tables are read, which may be tables of the data set again.

    Args:
        notes: Those so far.
        tables: The files and sheets that were read so far.
        source: The folder or the workbook of the data set.
        new_notes: Those of the new reading.
        new_tables: The files and sheets that it has read.
    """
    home = _resolved(source)
    read_now = set(map(_resolved, new_tables))
    read_twice = read_now.intersection(map(_resolved, tables))
    in_the_data_set = {_bare(_name_within(home, table)) for table in read_now}
    still_unused = {
        (_resolved(unused.table), title)
        for unused in map(_Unused.of, new_notes)
        if unused and unused.table
        for title in unused.titles
    }

    def is_still_unused(table: str | None, title: str) -> bool:
        if table is None:
            return _bare(title) not in in_the_data_set
        return _resolved(table) not in read_twice or (_resolved(table), title) in still_unused

    earlier = _kept(notes, is_still_unused)
    later = _kept(new_notes, lambda table, _: not table or _resolved(table) not in read_twice)
    if any(table.startswith(home + _SHEET) for table in read_now):
        later = [note for note in later if ", and none of [" not in note]  # of its other sheets
    return list(dict.fromkeys([*earlier, *later]))


def _kept(notes: Sequence[str], is_unused: Callable[[str | None, str], bool]) -> list[str]:
    kept = []
    for note in notes:
        unused = _Unused.of(note)
        if unused is None:
            kept.append(note)
        elif titles := [title for title in unused.titles if is_unused(unused.table, title)]:
            kept.append(str(unused._replace(titles=titles)))
    return kept


def _resolved(table: str) -> str:
    """A file or a sheet, whichever way its path was written."""
    file, said, sheet = table.partition(_SHEET)
    return f"{Path(file).resolve()}{said}{sheet}"


def _name_within(home: str, table: str) -> str:
    """That of a sheet of the workbook `home`, or of a file in the folder `home`, or else none."""
    file, _, sheet = table.partition(_SHEET)
    if file == home:
        return sheet
    return Path(file).name.removesuffix(".gz") if Path(file).parent == Path(home) else ""


def _bare(title: str) -> str:
    """The letters and digits of a title, without a file's ending."""
    return re.sub(r"\.[a-z]+'?$|[\W_]", "", title.lower())
