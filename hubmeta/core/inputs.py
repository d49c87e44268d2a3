"""`Inputs`: the data, options, tables and terms that a model is given."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from hubmeta.core.common_options import COMMON_OPTIONS, AdjustedData, adjusted
from hubmeta.core.inheritance import is_built_in
from hubmeta.core.options import NodeList, NumberOrFile
from hubmeta.data.dataset import Data
from hubmeta.data.quantities import FLAGS
from hubmeta.data.reading.node_values import read_node_values
from hubmeta.data.reading.own_tables import OwnTable, Table, read_own_table
from hubmeta.data.tables.choices import Reading
from hubmeta.data.unused import ReadColumns, with_notes_of, without_columns
from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.errors import InputError
from hubmeta.support.files import about
from hubmeta.support.flags import flag_name
from hubmeta.support.parameters import Parameter, checked, resolve
from hubmeta.terms.applied import AppliedTerm
from hubmeta.terms.options import TERM_OPTIONS, parameters_of
from hubmeta.terms.term import COLUMN_OWNER, Term


class Inputs:
    """The part of a `Problem` that checks what the user gives, and hands it to the model.

    Attributes:
        data: The `Data`. `size` is its number of nodes.
        given_data: The same, before any common option was applied to it for an outside model.
        given: The options that the user gave, checked.
        notes: What was assumed, for the result.
        applied_terms: The costs and limits that are added to the model.
        term_options: The parameters of those that the user has declared.
        other_inputs: A digest of each column and table that it reads beyond the usual data.
    """

    name: ClassVar[str]
    options: ClassVar[Mapping[str, Parameter]] = {}

    def __init__(self, data: Data, **options: Any) -> None:
        if isinstance(data, AdjustedData):  # it comes from another problem
            data = data.original
        self.data = self.given_data = data
        self.size = len(data)
        self.notes = list(data.notes)
        self.tables_read = list(data.tables_read)
        self.values_from_files: dict[str, Floats] = {}  # by option, as `node_values` read them
        self.read_from: dict[str, Any] = {}  # the path and reader options, if there was a file
        self.report_captions: dict[str, str] = {}  # the title and the units
        self.other_inputs: dict[str, str] = {}
        self._own_tables: dict[str, OwnTable] = {}
        own_terms = self._terms_among(options)
        self.term_options = parameters_of(own_terms, self.declared_options())
        declared = self.all_options()
        self.given: dict[str, Any] = {}
        for name, value in options.items():
            if name not in declared:
                takes = ", ".join(map(flag_name, declared))
                raise InputError(f"{self.name} does not use {flag_name(name)}; it takes {takes}")
            if value is not None:
                self.given[name] = checked(flag_name(name), declared[name], value)
        self._apply_common_options()
        if data.columns:
            self.data = self.data.watched()
        self._read_own_tables()
        self.applied_terms = (*self.built_in_terms(), *self._applied(own_terms))

    def option(self, name: str, required: bool = False) -> Any:
        """An option as given, or else as the data file has it, or else its default.

        Args:
            name: One of the model's `options`.
            required: Whether to raise an `InputError` if it has no value.
        """
        parameter = self.all_options()[name]
        value = self.given.get(name, parameter.default)
        if name not in self.given and name in self.data.defaults:
            value = checked(f"{self.data.source}: {name}", parameter, self.data.defaults[name])
        if value is None and required:
            raise InputError(f"{self.name} needs {flag_name(name)}")
        return value

    def node_values(self, option: str, column: str, required: bool = True) -> Floats:
        """One value a node, from a `NumberOrFile` option or else from a column of the data.

        Args:
            option: The option that gives one number for all nodes, or a file.
            column: The column of the `nodes` table to use if the option is not given.
            required: Whether to raise an `InputError` if there is neither.
        """
        value = self.option(option)
        if isinstance(value, str):
            if option not in self.values_from_files:
                values, reading = read_node_values(value, column, self.given_data)
                self.values_from_files[option] = values
                self._take_notes_of(reading)
            return self.values_from_files[option]
        if value is None and (required or getattr(self.data, column) is not None):
            return self.data.require(column, f"; add it or give {flag_name(option)}")
        return frozen(np.full(self.size, value or 0.0))

    def own_table(self, name: str, required: bool = True) -> Any:
        """The content of a `Table` option: an n x n array, or an array for each column by name.

        Args:
            name: The option.
            required: Whether to raise an `InputError` if there is no such table, or to give None.
        """
        if required and name not in self._own_tables:
            where = f"add it to the data, or give --option {name}=FILE"
            raise InputError(f"{self.name} needs {name}, {self.options[name]}: {where}")
        return self._own_tables.get(name)

    def depends_on(self, what: str, *values: np.ndarray) -> None:
        """Note that the model reads something which is no part of the data's fingerprint.

        Args:
            what: "column" or "table", and then its name.
            *values: Its numbers. Stored work holds only as long as they stay the same.
        """
        self.other_inputs[what] = _digest(*values)

    def notes_with(self, readings: Iterable[Reading] = ()) -> list[str]:
        """The `notes` for a result. None says that something was not used which has been read.

        Args:
            readings: Of further tables, such as those of a design that is evaluated.
        """
        notes = list(self.notes)
        tables = self.tables_read
        for reading in readings:
            notes = with_notes_of(notes, tables, self.data.source, reading.notes, reading.tables)
            tables = [*tables, *reading.tables]
        columns = self.data.columns
        return without_columns(notes, columns.read if isinstance(columns, ReadColumns) else ())

    @classmethod
    def declared_options(cls) -> dict[str, Parameter]:
        """The model's own `options`, and those that every model takes."""
        forced = {"force_open": NodeList(), "force_closed": NodeList()}
        terms = {name: option for name, option in TERM_OPTIONS.items() if name not in cls.options}
        return {**cls.options, **cls.undeclared_common_options(), **forced, **terms}

    @classmethod
    def undeclared_common_options(cls) -> dict[str, Parameter]:
        """Those that are applied to its data. A built-in model and its variants have none."""
        if any(map(is_built_in, cls.__mro__)):
            return {}
        return {name: option for name, option in COMMON_OPTIONS.items() if name not in cls.options}

    def all_options(self) -> dict[str, Parameter]:
        """The `declared_options`, and the parameters of this problem's terms."""
        return self.declared_options() | self.term_options

    @classmethod
    def options_with(cls, given: Mapping[str, object]) -> dict[str, Parameter]:
        """What `all_options` would be for a problem with the `given` options.

        Args:
            given: Only the terms among them matter.
        """
        declared = cls.declared_options()
        return declared | parameters_of(cls._terms_among(given), declared)

    def stored_options(self) -> dict[str, Any]:
        """The options that were given, as a file can hold them: with the names of the terms."""
        stored = dict(self.given)
        for name in self._term_lists() & stored.keys():
            stored[name] = [term.name for term in stored[name]]
        return stored

    def built_in_terms(self) -> list[AppliedTerm]:
        """The terms that the model's own options turn on. It is called before `setup`."""
        return []

    def title_of(self, applied: AppliedTerm) -> str:
        """How a message names a term: as the user has asked for it.

        Args:
            applied: One of the `applied_terms`.
        """
        return applied.name

    def apply_term(self, term: Term, values: Mapping[str, object]) -> AppliedTerm:
        """A term with the columns that it asks for.

        Args:
            term: What `cost` or `limit` has made.
            values: Of its parameters. Any that is left out has its default.
        """
        parameters = resolve(term.parameters, values, term.name)
        for name, value in parameters.items():
            if value is None:
                raise InputError(f"{term.name} needs --option {name}=VALUE")
        columns: dict[str, Floats] = {}
        with about(term.name):
            for each in filter(None, (term, term.floor_term)):
                columns |= {name: self._column(name) for name in each.column_names}
                columns |= self._columns_for_defaults(each)
        return AppliedTerm(term, parameters, columns)

    @classmethod
    def _term_lists(cls) -> set[str]:
        """The options that list terms. A model may have its own use for their names."""
        return TERM_OPTIONS.keys() - cls.options.keys()

    @classmethod
    def _terms_among(cls, options: Mapping[str, object]) -> list[Term]:
        terms: list[Term] = []
        for name in sorted(cls._term_lists()):
            if options.get(name) is not None:
                terms += checked(flag_name(name), TERM_OPTIONS[name], options[name])
        names = [term.name for term in terms]
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f"the term {name} is given twice, or two terms have that name")
        return terms

    def _applied(self, terms: Sequence[Term]) -> list[AppliedTerm]:
        for name in self.term_options.keys() & self.given.keys():
            users = [term.name for term in terms if name in term.parameters]
            if len(users) > 1:
                self.notes.append(f"the option {name} is given to {' and to '.join(users)}")
        applied = []
        for term in terms:
            values = {name: self.given[name] for name in term.parameters if name in self.given}
            applied.append(self.apply_term(term, values))
        return applied

    def _column(self, name: str, default: float | None = None) -> Floats:
        """A column of the nodes table, or the option that stands for it."""
        if option := self._option_for_column(name):
            return self.node_values(option, name)
        values = self.data.column(name, default)
        if name in self.data.columns:
            self.depends_on(f"column {name}", values)
        return values

    def _option_for_column(self, name: str) -> str | None:
        option = "hub_capacity" if name == "capacity" else name
        is_given = option in self.given and isinstance(self.all_options()[option], NumberOrFile)
        return option if is_given else None

    def _columns_for_defaults(self, term: Term) -> dict[str, Floats]:
        """An argument with a default gets the column of its name, if there is one."""
        data = self.data
        present = {name for name in data.column_names if name not in FLAGS or data.has(name)}
        columns = {}
        for name in term.optional_names:
            default = term.asked[name].default
            is_column = name in present or self._option_for_column(name)
            if is_column and term.kind in COLUMN_OWNER and isinstance(default, Real | None):
                columns[name] = self._column(name, None if default is None else float(default))
                self.notes.append(f"{term.name} takes {name} from the nodes, and not its default")
            elif is_column or name in self.given:
                cause = "the data or an option has that name too"
                self.notes.append(f"{term.name} keeps its default for {name}, although {cause}")
        return columns

    def _take_notes_of(self, reading: Reading) -> None:
        self.notes = self.notes_with([reading])
        self.tables_read += reading.tables

    def _read_own_tables(self) -> None:
        for name, declared in self.options.items():
            if not isinstance(declared, Table):
                continue
            table, reading = read_own_table(name, declared, self.given.get(name), self.given_data)
            if table is not None:
                self._own_tables[name] = table
                arrays = table.values() if isinstance(table, dict) else [table]
                self.depends_on(f"table {name}", *arrays)
                self._take_notes_of(reading)

    def _apply_common_options(self) -> None:
        data = self.data
        values = {}
        for name, parameter in self.undeclared_common_options().items():
            applies = name in self.given or (name == "distance_scale" and data.has_distances)
            if applies and self.option(name) != parameter.default:
                values[name] = self.option(name)
        if "hub_cost" in values:
            values["hub_cost"] = self.node_values("hub_cost", "hub_cost")
        if values:
            self.data = adjusted(data, values, self.given.get("distance_scale"))


def _digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]
