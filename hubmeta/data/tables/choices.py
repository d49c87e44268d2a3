"""`Reading`: what the user has chosen for a reader, and what the reader has found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

_JOINT = "\x1f"  # between two headers; no header has it


@dataclass
class Reading:
    """The user's choices where a file is ambiguous, and the notes on what was assumed instead.

    `origins` says what each file or sheet, and each of its columns, was read as. `tables` has the
    place of each. `column` may have several headers for one name, each for another table.
    """

    sheet: dict[str, str] = field(default_factory=dict)
    column: dict[str, list[str]] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    notes: list[str] = field(default_factory=list)
    origins: dict[str, str] = field(default_factory=dict)
    tables: list[str] = field(default_factory=list)
    columns_found: set[tuple[str, str]] = field(default_factory=set)
    takes_column_choices: bool = True

    @property
    def spelling(self) -> dict[str, str]:
        """The choices, as `Data` keeps them for the tables that are read beside it."""
        choices = {"decimal": self.decimal, "encoding": self.encoding}
        choices |= {f"sheet {table}": name for table, name in self.sheet.items()}
        choices |= {f"column {name}": _JOINT.join(own) for name, own in self.column.items()}
        return {name: choice for name, choice in choices.items() if choice}

    @classmethod
    def spelt(cls, spelling: Mapping[str, str]) -> "Reading":
        """For one more table beside a data set, given that one's `spelling`."""
        reading = cls(decimal=spelling.get("decimal"), encoding=spelling.get("encoding"))
        for key, choice in spelling.items():
            kind, _, name = key.partition(" ")
            if kind == "sheet":
                reading.sheet[name] = choice
            elif kind == "column":
                reading.column[name] = choice.split(_JOINT)
        return reading

    def not_found(self, name: str) -> list[str]:
        """The headers that the user has chosen for a column, and that no table has had."""
        return [own for own in self.column.get(name, ()) if (name, own) not in self.columns_found]

    def note(self, text: str) -> None:
        """Say it once, however often a table is looked at."""
        if text not in self.notes:
            self.notes.append(text)
