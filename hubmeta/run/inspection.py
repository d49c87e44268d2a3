"""`hubmeta inspect`: what was read from a data set, and what it is good for."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hubmeta.core.problem import Problem
from hubmeta.data.dataset import Data
from hubmeta.data.doubts import doubts_about, flows_by_node
from hubmeta.data.quantities import LENGTHS, NODE_COLUMNS
from hubmeta.data.reading.formats import READER_OPTIONS, choices, read_by
from hubmeta.data.site_tables import PartialTable, stored_arrays
from hubmeta.models import catalogue
from hubmeta.report.text import printable
from hubmeta.report.units import number
from hubmeta.run.case import Case, is_problem_file
from hubmeta.support.arrays import Floats
from hubmeta.support.flags import flag_name

_WORDS = {"xy": "x and y", "latlon": "lat and lon"}


def inspection(source: Path, options: Mapping[str, Any]) -> str:
    """The text for a terminal. No model is set up, so no kernel is compiled."""
    data, origins = _read(source, options)
    doubts = doubts_about(data)
    sections = {
        "Read": [f"{place}: {what}" for place, what in origins.items()],
        "Contents": list(_contents(data)),
        "Assumed, or passed over": [note for note in data.notes if note not in doubts],
        "Looks wrong": doubts,
        "Models": [_verdict(model, data) for _, model in sorted(catalogue.models().items())],
    }
    lines = []
    for title, entries in sections.items():
        lines += [title, *(f"  {printable(entry)}" for entry in entries or ["nothing"]), ""]
    return "\n".join(lines).rstrip()


def _read(source: Path, options: Mapping[str, Any]) -> tuple[Data, dict[str, str]]:
    """The data, and what each file, sheet and column was read as."""
    case = (
        Case.of(source, None, options) if is_problem_file(source) else Case(source, None, options)
    )
    options = dict(case.options or {})
    if not isinstance(case.source, Path):
        return catalogue.data_of(case.source, options)[0], {str(source): "generated data"}
    reading = choices(**{name: options[name] for name in READER_OPTIONS if name in options})
    data = read_by(reading, case.source, catalogue.columns_elsewhere(options))
    return data, reading.origins or {data.source: "all the data"}


def _contents(data: Data) -> Iterator[str]:
    yield f"nodes: {len(data):,}, of which {data.candidate.sum():,} may be hubs"
    flows = flows_by_node(data)
    if flows:
        yield f"flow: {number(flows[0].sum())} in all, between {data.pair_count():,} pairs"
    yield f"distances: {_kind_of_distances(data)}"
    if data.edges is not None:
        yield f"edges: {len(data.edges):,}, with unit costs {_range(data.edges[:, 2])}"
    for name in (*LENGTHS, "link_cost", "arc_capacity", "vehicle_cost"):
        table = getattr(data, name)
        if isinstance(table, PartialTable):
            values = stored_arrays(table)[0]
            yield f"{name}: {_range(values)}, for {len(table.sites):,} candidates only"
        elif table is not None:
            yield f"{name}: {_range(table[~np.eye(len(data), dtype=bool)])}"
    for name in NODE_COLUMNS:
        values = getattr(data, name)
        if values is not None and values.dtype != bool:
            yield f"{name}: {_range(values[data.candidate])}"
    if data.priority.any():
        yield f"priority: {data.priority.sum():,} nodes"
    if data.defaults:
        flags = (f"{flag_name(name)} {value:g}" for name, value in data.defaults.items())
        yield f"options that come with it: {', '.join(flags)}"


def _kind_of_distances(data: Data) -> str:
    if data.distance is not None:
        return "from a table"
    if data.xy is not None:
        return "planar, as straight lines between x and y"
    if data.latlon is not None:
        return "great circles in km, between lat and lon"
    return "none"


def _range(values: Floats) -> str:
    return f"from {number(values.min())} to {number(values.max())}" if values.size else "none"


def _verdict(model: type[Problem], data: Data) -> str:
    lacks = []
    for arrays in model.needed_data:
        if all(getattr(data, name) is None for name in arrays):
            # A flag stands in for its table, unless it is only a factor on the distances.
            replaceable = () if "distance" in arrays else arrays
            flags = [flag_name(name) for name in replaceable if name in model.options]
            lacks.append(" or ".join([*(_WORDS.get(name, name) for name in arrays), *flags]))
    if lacks:
        return f"{model.name}: needs {'; and '.join(lacks)}"
    return f"{model.name}: the data suffices" if model.needed_data else f"{model.name}: not known"
