"""The benchmark files of the literature, which are numbers with no names."""

import re
from typing import Any

import numpy as np

from hubmeta.data.dataset import Data
from hubmeta.data.limits import MAX_MATRIX_NODES, require_node_count
from hubmeta.data.quantities import first_fault
from hubmeta.data.reading.files import File
from hubmeta.data.reading.text import read_text
from hubmeta.data.tables import gaps
from hubmeta.data.tables.choices import Reading
from hubmeta.data.tables.numbers import decimal_mark, is_number, may_group_by_points, to_number
from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, atomic

AP_DISTANCE_SCALE = 0.001
_AP_FACTORS = ("collection", "alpha", "distribution")
_UNKNOWN = "this is no layout that hubmeta knows"
Fields = dict[str, Any]


class Numbers:
    """The numbers of a file in order, each of which can be traced to its line."""

    def __init__(self, file: File, reading: Reading) -> None:
        self.place = file.place
        self.reading = reading
        lines = [
            (n, line.rstrip().removesuffix(";"))
            for n, line in enumerate(read_text(file, reading).split("\n"), 1)
        ]
        lines = [(n, line) for n, line in lines if line.strip()]
        if not lines:
            raise InputError(f"{self.place}: the file is empty")
        start = next(
            (at for at, (_, line) in enumerate(lines) if not _is_prose(line)), len(lines) - 1
        )
        end = next(
            at
            for at in range(len(lines), start, -1)
            if at == start + 1 or not _is_footnote(lines[at - 1][1])
        )
        for skipped, what in ((lines[:start], "a title"), (lines[end:], "a footnote")):
            if skipped:
                reading.note(
                    f"{file.name}: skipped lines {skipped[0][0]} to {skipped[-1][0]} as {what}"
                )
        self.lines = lines[start:end]
        self.decimal = {"point": ".", "comma": ",", None: ""}[reading.decimal] or self._decimal()
        self.first_line = self._parse(*self.lines[0])
        self.values = self.ends = np.empty(0)
        self._taken = 0

    def load(self) -> None:
        rows = [self._parse(*line) for line in self.lines]
        self.ends = np.cumsum([len(row) for row in rows])
        self.values = np.concatenate(rows)

    @property
    def widths(self) -> list[int]:
        return np.diff(self.ends, prepend=0).astype(int).tolist()

    @property
    def left(self) -> int:
        return len(self.values) - self._taken

    def error(self, position: int, cause: str) -> InputError:
        at = min(int(np.searchsorted(self.ends, position, side="right")), len(self.lines) - 1)
        return InputError(f"{self.place}, line {self.lines[at][0]}: {cause}")

    def take(self, name: str, *shape: int) -> Floats:
        """The next numbers, checked as values of `name`."""
        start = self._taken
        count = int(np.prod(shape))
        if count > self.left:
            cause = f"the file ends after {self.left:,} of {count:,} values of {name}"
            raise self.error(len(self.values), f"{cause}; it is cut off, or in another layout")
        self._taken += count
        values = self.values[start : self._taken]
        if fault := first_fault(name, values):
            raise self.error(start + fault[0][0], f"{name} {fault[1]}")
        return frozen(values.reshape(shape))

    def exactly(self, name: str, count: int) -> Floats:
        """The whole file, as one value for each of `count` nodes."""
        self.load()
        values = self.take(name, count)
        if self.left:
            raise self.error(count, f"there are {count + self.left} values for {count} nodes")
        return values

    def _decimal(self) -> str:
        sample = [word for _, line in self.lines[1:200] for word in line.split()[:200]]
        if not (any("," in line for _, line in self.lines) or may_group_by_points(sample)):
            return "."
        words = (
            (f"{self.place}, line {n}", word) for n, line in self.lines for word in line.split()
        )
        return decimal_mark(words, None, self.reading.note)

    def _parse(self, number: int, line: str) -> Floats:
        words = line.split()
        if self.decimal != "," and "_" not in line:
            try:
                return np.array(words, float)
            except ValueError:
                pass  # a grouped number or a fault: go word by word
        values = [to_number(word, self.decimal) for word in words]
        if None in values:
            word = words[values.index(None)][:40]
            raise InputError(f"{self.place}, line {number}: {word!r} is not a number; {_UNKNOWN}")
        return np.array(values, float)


def _is_prose(line: str) -> bool:
    words = line.split(maxsplit=20)[:20]
    return not is_number(words[0]) or any(
        re.search("[a-zA-Z]{2}", w) and not is_number(w) for w in words
    )


def _is_footnote(line: str) -> bool:
    first = line.split(maxsplit=1)[0]
    return not is_number(first) and not re.search(r"\d", first)


def read_benchmark(file: File, reading: Reading) -> Data:
    """The first line, the lines' widths and the count of numbers tell the layouts apart."""
    if re.search(rb"(NODE_COORD|EDGE_WEIGHT)_SECTION", file.read()[:4000]):
        raise InputError(f"{file.place}: a TSPLIB file has no flows, and {_UNKNOWN}")
    numbers = Numbers(file, reading)
    if len(numbers.first_line) == 4 and numbers.first_line[0] in (0, 1):
        numbers.load()
        fields = _pair_lines(numbers)
    else:
        place = f"{file.place}, line {numbers.lines[0][0]}: if this is a benchmark layout"
        n = require_node_count(numbers.first_line[0], place, MAX_MATRIX_NODES)
        numbers.load()
        numbers.take("the number of nodes", 1)
        fields = _with_header(numbers, n) if len(numbers.first_line) == 5 else _counted(numbers, n)
        if numbers.left:
            position = len(numbers.values) - numbers.left
            cause = f"{numbers.left:,} numbers are left over after {n} nodes; {_UNKNOWN}"
            raise numbers.error(position, cause)
    if "distance" in fields:
        gaps.note_free_roads(fields["distance"], "distance", reading.note)
    return Data(**fields, source=file.place, notes=reading.notes, spelling=reading.spelling)


def _counted(numbers: Numbers, n: int) -> Fields:
    widths = numbers.widths[1:]
    rest = numbers.values[1:]
    two_a_line = widths[n : n + 2] in ([2], [2, 2]) and (n > 2 or len(widths) == n * n)
    if two_a_line and not (n == 2 and _ends_with_distances(rest, n) and rest[1::2][[0, 3]].any()):
        pairs = numbers.take("flow and distance", n, n, 2)
        numbers.reading.note("read as the CAB layout of flow and distance pairs")
        return {"flow": pairs[..., 0], "distance": pairs[..., 1]}
    # Two matrices and a row or two more may have as many numbers as an AP file.
    has_two = len(rest) == 2 * n * n or (n > 2 and _ends_with_distances(rest[: 2 * n * n], n))
    if has_two and (n == 2 or widths[:n] != [2] * n):
        return _two_matrices(numbers, n)
    return _ap(numbers, n)


def _ends_with_distances(values: Floats, n: int) -> bool:
    return len(values) == 2 * n * n and not values[-n * n :][:: n + 1].any()


def _two_matrices(numbers: Numbers, n: int) -> Fields:
    """Flows come first, unless only the first matrix has the zero diagonal of distances."""
    matrices = numbers.take("flow", n, n), numbers.take("distance", n, n)
    swapped = matrices[1].diagonal().any() and not matrices[0].diagonal().any()
    names = ("distance", "flow") if swapped else ("flow", "distance")
    numbers.reading.note(f"read as the layout of two matrices: {names[0]}, then {names[1]}")
    return dict(zip(names, matrices, strict=True))


def _with_header(numbers: Numbers, n: int) -> Fields:
    hubs = numbers.take("the number of hubs", 1)[0]
    alpha, collection, distribution = numbers.take("a cost factor", 3)
    numbers.reading.note(
        f"read the header as hubs {hubs:g}, alpha {alpha:g}, collection {collection:g} and "
        f"distribution {distribution:g}, unless options say otherwise"
    )
    factors = {"alpha": alpha, "collection": collection, "distribution": distribution}
    if numbers.left != n * (n + 2) or _ends_with_distances(numbers.values[5:], n):
        return {"defaults": _defaults(hubs, factors), **_two_matrices(numbers, n)}
    numbers.reading.note(
        "read coordinates, then flows; distances are not scaled (--distance-scale)"
    )
    places = {"xy": numbers.take("xy", n, 2), "flow": numbers.take("flow", n, n)}
    return {"defaults": _defaults(hubs, factors), **places}


def _pair_lines(numbers: Numbers) -> Fields:
    """Lines of i, j, flow and distance, as OR-Library has CAB."""
    if set(numbers.widths) != {4}:
        line = next(at for at, width in enumerate(numbers.widths) if width != 4)
        raise numbers.error(4 * line, f"expected i, j, flow and distance; {_UNKNOWN}")
    rows = numbers.take("a node, flow or distance", len(numbers.lines), 4)
    ids, places = np.unique(rows[:, :2], return_inverse=True)
    n = require_node_count(len(ids), numbers.place, MAX_MATRIX_NODES)
    a, b = places.reshape(-1, 2).T
    count = len(np.unique(a * n + b))
    if count < len(rows) or count not in (n * n, n * n - n * (a != b).all()):
        cause = f"{len(rows):,} lines have {count:,} of the {n * n:,} pairs of {n} nodes"
        raise numbers.error(len(numbers.values), f"{cause}; it is cut off, or in another layout")
    flow, distance = np.zeros((2, n, n))
    flow[a, b], distance[a, b] = rows[:, 2:].T
    numbers.reading.note("read as the layout with a line of i, j, flow and distance for each pair")
    return {"ids": [f"{node:g}" for node in ids], "flow": flow, "distance": distance}


def _ap(numbers: Numbers, n: int) -> Fields:
    fields: Fields = {"xy": numbers.take("xy", n, 2), "flow": numbers.take("flow", n, n)}
    hubs = numbers.take("the number of hubs", 1)[0]
    factors = dict(zip(_AP_FACTORS, numbers.take("a cost factor", 3), strict=True))
    fields["defaults"] = _defaults(hubs, {**factors, "distance_scale": AP_DISTANCE_SCALE})
    for name in ("hub_cost", "capacity"):
        if numbers.left:
            fields[name] = numbers.take(name, n)
    numbers.reading.note(
        f"read as the AP layout, whose distances are scaled by {AP_DISTANCE_SCALE} "
        "unless --distance-scale says otherwise"
    )
    return fields


def _defaults(hubs: float, factors: dict[str, float]) -> dict[str, float]:
    defaults = {name: float(value) for name, value in factors.items()}
    return {**defaults, "hubs": int(hubs)} if hubs >= 1 else defaults


def write_ap(data: Data, path: PathLike) -> None:
    """Write coordinates, flows, factors, and any hub costs and capacities in the AP layout."""
    tail = [data.defaults["hubs"], *(data.defaults[name] for name in _AP_FACTORS)]
    blocks = [[len(data)], data.xy, data.flow, tail, data.hub_cost, data.capacity]
    with atomic(path) as scratch, scratch.open("w", encoding="ascii") as file:
        for block in blocks:
            if block is not None:
                np.savetxt(file, block, fmt="%.12g")
