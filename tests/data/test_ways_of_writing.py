"""Random data, written in random combinations of the ways that people have, reads back equal."""

import csv
import gzip
import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import hubmeta

TOWNS = ["Aarau", "Zürich", "Genève", "Málaga", "New York", "Oslo", "Rome", "Bern"]


class Writer:
    """Tables are rows of cells. A cell is text, a float, or None for a blank."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        n = rng.integers(3, 8)
        self.ids = [str(i) for i in rng.permutation(self.one_of(TOWNS, range(11, 19)))[:n]]
        self.flow = rng.integers(1, 300_000, (n, n)) / 4 * (rng.random((n, n)) < 0.8)
        self.flow[0, 1] = self.flow[1, 0] = 1234.25  # shows the decimal mark; and no triangle
        np.fill_diagonal(self.flow, 0)
        upper = np.triu(rng.integers(1000, 2000, (n, n)) + 0.5, 1)
        self.distance, self.hub_cost = upper + upper.T, rng.integers(1, 9000, n) + 0.75
        self.delimiter = self.one_of(",", ";", "\t")
        self.comma = self.delimiter != "," and self.maybe()

    def maybe(self):
        return self.rng.random() < 0.4

    def one_of(self, *ways):
        return ways[self.rng.integers(len(ways))]

    def nodes(self):
        costs = [f"${self.number(c)}" if self.maybe() else c for c in self.hub_cost]
        header = [self.one_of("id", "ID", "Node", "city"), self.one_of("hub_cost", "Fixed Cost")]
        return [header, *map(list, zip(self.ids, costs, strict=True))]

    def matrix(self, values, zero=0.0, totals=False):
        rows, columns = self.rng.permutation(len(values)), self.rng.permutation(len(values))
        table = [[self.one_of("", "id", "from/to"), *(self.ids[j] for j in columns)]]
        table += [[self.ids[i], *(values[i, j] or zero for j in columns)] for i in rows]
        if totals:
            sums = ["Total", *values.sum(1)[rows]]
            table = [[*row, total] for row, total in zip(table, sums, strict=True)]
            table.append(["Grand Total", *values.sum(0)[columns], values.sum()])
        elif self.maybe():
            table = [[*row, "checked" if at else "Remarks"] for at, row in enumerate(table)]
        return table

    def trips(self):
        ends = self.one_of(["origin", "destination"], ["From", "To"], ["source", "target"])
        shares = self.one_of([1.0], [0.5, 0.5])
        spell = self.one_of(str, lambda label: f"{label}.0" if label.isdigit() else label)
        spell = str if self.comma else spell
        rows = [
            [spell(self.ids[i]), spell(self.ids[j]), share * self.flow[i, j]]
            for share in shares
            for i, j in np.argwhere(self.flow)
        ]
        return [[*ends, self.one_of("flow", "Volume", "weight", "passengers")], *rows]

    def tables(self):
        zero = self.one_of(0.0, None, "-")
        flow = self.trips() if self.maybe() else self.matrix(self.flow, zero, self.maybe())
        tables = {
            self.one_of("nodes", "Nodes", "cities"): self.nodes(),
            self.one_of("flow", "flows", "Demand"): flow,
            self.one_of("distance", "Distance (km)"): self.matrix(self.distance),
        }
        return {name: self.framed(table) for name, table in tables.items()}

    def framed(self, table):
        title = [["Cargo study of last year"], []] if self.maybe() else []
        return [*title, *table, *([[], ["* Source: our own counts"]] if self.maybe() else [])]

    def number(self, value):
        text = f"{value:,.4f}" if self.maybe() else f"{value:.4f}"
        return text.translate(str.maketrans(".,", ",.")) if self.comma else text

    def text(self, table):
        out = io.StringIO()
        csv.writer(out, delimiter=self.delimiter).writerows(
            [self.number(cell) if isinstance(cell, float) else cell for cell in row]
            for row in table
        )
        return out.getvalue().encode(self.one_of("utf-8", "utf-8-sig", "utf-16", "cp1252"))

    def save(self):
        form = self.one_of("folder", "folder", "zip", "xlsx", "ods")
        if form in ("xlsx", "ods"):
            with pd.ExcelWriter(f"case.{form}") as book:
                for name, table in self.tables().items():
                    cells = pd.DataFrame([dict(enumerate(row)) for row in table])
                    cells.to_excel(book, sheet_name=name, header=False, index=False)
            return f"case.{form}"
        Path("case").mkdir()
        for name, table in self.tables().items():
            suffix = self.one_of("csv", "csv", "txt", *["csv.gz"] * (form == "folder"))
            pack = gzip.compress if suffix == "csv.gz" else bytes
            Path("case", f"{name}.{suffix}").write_bytes(pack(self.text(table)))
        return shutil.make_archive("case", "zip", ".", "case") if form == "zip" else "case"


@pytest.mark.parametrize("seed", range(150))
def test_it_reads_back_equal(seed):
    writer = Writer(seed)
    data = hubmeta.read(writer.save())
    assert list(data.ids) == writer.ids
    assert_allclose(data.flows(), writer.flow)
    assert_allclose(data.distances(), writer.distance)
    assert_allclose(data.hub_cost, writer.hub_cost)
