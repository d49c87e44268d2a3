"""The benchmark files of the literature: the AP layout, the two CAB layouts and lists of values."""

from pathlib import Path
from typing import Any

import numpy as np

from hubmeta.data.dataset import Data, first_fault
from hubmeta.data.limits import require_node_count
from hubmeta.data.reading.numbers import decimal_mark, is_number, to_number
from hubmeta.data.reading.text import Reading, read_text
from hubmeta.support.arrays import Floats, frozen
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, atomic

AP_DISTANCE_SCALE = 0.001
_AP_FACTORS = ("collection", "alpha", "distribution")


class _Numbers:
    """The numbers of a file in order, each of which can be traced to its line."""

    def __init__(self, path: Path, reading: Reading) -> None:
        self.path = path
        lines = read_text(path, reading).split("\n")
        self.lines = [(n, line) for n, line in enumerate(lines, 1) if line and not line.isspace()]
        while len(self.lines) > 1 and not is_number(self.lines[0][1].split()[0]):
            reading.notes.append(f"{path.name}: skipped line {self.lines.pop(0)[0]} as a title")
        if not self.lines:
            raise InputError(f"{path}: the file is empty")
        self.decimal = {"point": ".", "comma": ",", None: ""}[reading.decimal]
        if not self.decimal and any("," in line for _, line in self.lines):
            words = ((f"{path}, line {n}", word) for n, line in self.lines for word in line.split())
            self.decimal = decimal_mark(words, None, reading.notes)
        self.first_line = self._parse(*self.lines[0])
        self.values = np.empty(0)
        self._ends = np.empty(0)
        self._taken = 0

    def load(self) -> None:
        rows = [self._parse(*line) for line in self.lines]
        self._ends = np.cumsum([len(row) for row in rows])
        self.values = np.concatenate(rows)

    def _parse(self, number: int, line: str) -> Floats:
        words = line.split()
        if self.decimal != "," and "_" not in line:
            try:
                return np.array(words, float)
            except ValueError:
                pass  # a grouped number or a fault: go word by word
        values = [to_number(word, self.decimal or ".") for word in words]
        if None in values:
            word = words[values.index(None)][:40]
            raise InputError(f"{self.path}, line {number}: {word!r} is not a number")
        return np.array(values, float)

    def error(self, position: int, cause: str) -> InputError:
        at = min(int(np.searchsorted(self._ends, position, side="right")), len(self.lines) - 1)
        return InputError(f"{self.path}, line {self.lines[at][0]}: {cause}")

    def take(self, name: str, *shape: int) -> Floats:
        """The next numbers, checked as values of `name`."""
        start, count = self._taken, int(np.prod(shape))
        if start + count > len(self.values):
            found = len(self.values) - start
            raise self.error(
                len(self.values), f"the file ends after {found:,} of {count:,} values of {name}"
            )
        self._taken += count
        values = self.values[start : self._taken]
        if fault := first_fault(name, values):
            raise self.error(start + fault[0][0], f"{name} {fault[1]}")
        return frozen(values.reshape(shape))

    @property
    def left(self) -> int:
        return len(self.values) - self._taken


def read_benchmark(path: Path, reading: Reading) -> Data:
    """An AP or CAB file. The first line and the count of numbers tell the layouts apart."""
    numbers = _Numbers(path, reading)
    n = require_node_count(numbers.first_line[0], f"{path}, line {numbers.lines[0][0]}")
    numbers.load()
    numbers.take("the number of nodes", 1)
    if len(numbers.first_line) == 5:
        fields = _cab_matrices(numbers, n, reading)
    elif _is_cab_pairs(numbers, n):
        pairs = numbers.take("flow and distance", n, n, 2)
        fields = {"flow": pairs[..., 0], "distance": pairs[..., 1]}
        reading.notes.append("read as the CAB layout of flow and distance pairs")
    else:
        fields = _ap(numbers, n)
    if numbers.left:
        position = len(numbers.values) - numbers.left
        raise numbers.error(position, f"{numbers.left:,} numbers are left over after {n} nodes")
    return Data(**fields, source=str(path), notes=reading.notes)


def _is_cab_pairs(numbers: _Numbers, n: int) -> bool:
    """Pairs go on for two numbers a line where an AP file has begun its rows of flow."""
    after_coordinates = numbers.lines[n + 1 : n + 3]
    two_a_line = all(len(line.split()) == 2 for _, line in after_coordinates)
    return bool(after_coordinates) and two_a_line and (n > 2 or len(numbers.lines) == 1 + n * n)


def _cab_matrices(numbers: _Numbers, n: int, reading: Reading) -> dict[str, Any]:
    hubs = numbers.take("the number of hubs", 1)[0]
    alpha, collection, distribution = numbers.take("a cost factor", 3)
    reading.notes.append(
        f"read as the CAB layout with a header: hubs {hubs:g}, alpha {alpha:g}, "
        f"collection {collection:g}, distribution {distribution:g}, unless options say otherwise"
    )
    factors = {"alpha": alpha, "collection": collection, "distribution": distribution}
    return {
        "defaults": _defaults(hubs, factors),
        "flow": numbers.take("flow", n, n),
        "distance": numbers.take("distance", n, n),
    }


def _ap(numbers: _Numbers, n: int) -> dict[str, Any]:
    fields: dict[str, Any] = {"xy": numbers.take("xy", n, 2), "flow": numbers.take("flow", n, n)}
    hubs = numbers.take("the number of hubs", 1)[0]
    factors = dict(zip(_AP_FACTORS, numbers.take("a cost factor", 3), strict=True))
    fields["defaults"] = _defaults(hubs, {**factors, "distance_scale": AP_DISTANCE_SCALE})
    for name in ("hub_cost", "capacity"):
        if numbers.left:
            fields[name] = numbers.take(name, n)
    return fields


def _defaults(hubs: float, factors: dict[str, float]) -> dict[str, float]:
    defaults = {name: float(value) for name, value in factors.items()}
    return {**defaults, "hubs": int(hubs)} if hubs >= 1 else defaults


def read_node_values(path: PathLike, name: str, count: int) -> Floats:
    """A file with one value of `name` for each of `count` nodes."""
    numbers = _Numbers(Path(path), Reading())
    numbers.load()
    values = numbers.take(name, count)
    if numbers.left:
        raise numbers.error(count, f"there are {count + numbers.left} values for {count} nodes")
    return values


def write_ap(data: Data, path: PathLike) -> None:
    """Write coordinates, flows, factors, and any hub costs and capacities in the AP layout."""
    tail = [data.defaults["hubs"], *(data.defaults[name] for name in _AP_FACTORS)]
    blocks = [[len(data)], data.xy, data.flow, tail, data.hub_cost, data.capacity]
    with atomic(path) as scratch, scratch.open("w", encoding="ascii") as file:
        for block in blocks:
            if block is not None:
                np.savetxt(file, block, fmt="%.12g")
