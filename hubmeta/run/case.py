"""What to solve and how, put together from a problem file, a parameter file and arguments."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeGuard

from hubmeta.core.options import NumberOrFile
from hubmeta.core.problem import Problem
from hubmeta.data.dataset import Data
from hubmeta.data.reading.formats import READER_OPTIONS
from hubmeta.data.reading.own_tables import Table
from hubmeta.models import catalogue
from hubmeta.models.catalogue import Model
from hubmeta.run.settings import Settings, keys, overlaid
from hubmeta.support.errors import InputError, unknown
from hubmeta.support.files import PathLike, about, read_toml
from hubmeta.support.flags import CAPTIONS

if TYPE_CHECKING:
    import networkx

Source: TypeAlias = "PathLike | Data | Problem | Mapping[str, Any] | networkx.Graph"
"""A data or problem file, data in memory, a generator's recipe, a graph, or a whole problem."""

_FILE_KEYS = ("data", "problem", "params", "plugin")


@dataclass(frozen=True)
class Case:
    """A data source with a model and its options, and any search parameters that came with it."""

    source: Source
    problem: Model | None = None
    options: Mapping[str, Any] | None = None
    params: Mapping[str, Any] | None = None
    file: Path | None = None

    @classmethod
    def of(cls, source: Source, problem: Model | None, options: Mapping[str, Any]) -> "Case":
        """`source` may be a problem file, whose values `problem` and `options` override."""
        if isinstance(source, Problem) and (problem or options):
            raise InputError("a Problem has its options already; load another to change them")
        if not is_problem_file(source):
            return cls(source, problem, options)
        return cls.from_table(read_toml(source), Path(source), problem, options)

    @classmethod
    def from_table(
        cls,
        table: Mapping[str, Any],
        file: Path,
        problem: Model | None = None,
        overrides: Mapping[str, Any] | None = None,
    ) -> "Case":
        """From the keys of a problem file. Its paths are relative to `file`."""
        entries = _underscored(table)
        with about(file):
            if "plugin" in entries:
                raise InputError("a problem file never runs code; give --plugin instead")
            model = catalogue.model(problem or entries.get("problem"))
            declared = model.options_with(overlaid(entries, overrides or {}))
            every = {name for m in catalogue.models().values() for name in m.declared_options()}
            every |= {*declared, *CAPTIONS}
            known = {*_FILE_KEYS, *keys(), *READER_OPTIONS, *every}
            for key in sorted(entries.keys() - known):
                raise InputError(unknown("key", key, known))
            options = {
                key: entries[key] for key in entries if key in every or key in READER_OPTIONS
            }
            for key, value in options.items():
                if isinstance(declared.get(key), NumberOrFile | Table) and isinstance(value, str):
                    options[key] = str(file.parent / value)
            params = {key: entries[key] for key in entries if key in keys()}
            if "params" in entries:
                params = overlaid(read_params(beside(file, entries, "params")), params)
            Settings.from_params(params)
            generated = isinstance(entries.get("data"), dict)
            source = entries["data"] if generated else beside(file, entries, "data")
        return cls(source, model, overlaid(options, overrides or {}), params, file)

    def load(self) -> Problem:
        if isinstance(self.source, Problem):
            return self.source.up_to_date()
        try:
            return catalogue.build(self.source, self.problem, dict(self.options or {}))
        except InputError as error:
            if self.file is None:
                raise
            raise InputError(f"{self.file}: {error}") from None


def is_problem_file(source: object) -> TypeGuard[PathLike]:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml"


def beside(file: Path, entries: Mapping[str, Any], key: str) -> Path:
    """The path under `key`, relative to `file`. It may have $VARIABLES in it."""
    if not isinstance(entries.get(key), str):
        raise InputError(f'it needs a path for {key}, as in {key} = "..."')
    return file.parent / Path(os.path.expandvars(entries[key])).expanduser()


def read_params(params: PathLike | Mapping[str, Any] | None) -> Mapping[str, Any]:
    """Search parameters, as given or from a file whose faults are named with it."""
    if params is None or isinstance(params, Mapping):
        return params or {}
    entries = _underscored(read_toml(params))
    with about(params):
        Settings.from_params(entries)
    return entries


def _underscored(table: Mapping[str, Any]) -> dict[str, Any]:
    """Keys may be spelt as flags are. An algorithm's table keeps its name."""
    return {key if key in keys() else key.replace("-", "_"): v for key, v in table.items()}
