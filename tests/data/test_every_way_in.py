"""The same random tables, with shuffled and extra columns, come out equal by every way in."""

import numpy as np
import pandas as pd
import pytest
from conftest import write
from numpy.testing import assert_array_equal

import hubmeta

TOWNS = ["Aarau", "Zürich", "SUM", "Source 1", "New York", "NA", "Total", "İzmir"]
FLAG = "--column|rename one"  # what a refusal must offer


class Tables:
    """`lost` has the tables whose last column has an unknown name, and another beside it."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        n = rng.integers(4, 8)
        ids = rng.permutation(TOWNS)[:n] if seed % 2 else rng.permutation(12)[:n]
        self.ids, self.lost = list(map(str, ids)), set()
        self.xy = rng.integers(0, 999, (n, 2)) + 0.5
        self.hub_cost = rng.integers(1, 9, n)  # as small as the ids, and so easily taken for them
        self.flow = rng.integers(1, 9, (n, n))
        self.hub_of = np.r_[0, 1, rng.integers(2, size=n - 2)]
        origin, destination = np.indices((n, n)).reshape(2, -1)
        x, y = self.xy.T
        self.nodes = self.frame("nodes", {"id": ids, "x": x, "y": y}, shuffled=False)
        self.costs = self.frame("costs", {"id": ids, "hub_cost": self.hub_cost})
        self.allocation = self.frame("allocation", {"node": ids, "hub": ids[self.hub_of]})
        ends = {"origin": ids[origin], "destination": ids[destination]}
        self.demand = self.frame("demand", {**ends, "flow": self.flow.ravel()})

    def frame(self, name, columns, shuffled=True):
        rng, frame = self.rng, pd.DataFrame(columns)
        extras = {"year": 2019, "remark": "checked", "rank": rng.permutation(len(frame)) + 1}
        extras = {key: cells for key, cells in extras.items() if rng.random() < 0.4}
        if rng.random() < 0.25:
            frame = frame.rename(columns={frame.columns[-1]: "Wert"})
            if extras:
                extras["year"] = 2019
                self.lost.add(name)
        frame = frame.assign(**extras).rename(columns=str.upper if rng.random() < 0.5 else str)
        frame = frame[rng.permutation(frame.columns)]
        return frame.iloc[rng.permutation(len(frame))] if shuffled else frame

    def in_folder(self):
        for name in ("nodes", "demand", "costs", "allocation"):
            path = f"data/{name}.csv" if name in ("nodes", "demand") else f"{name}.csv"
            write(path, getattr(self, name).to_csv(index=False))
        return lambda: hubmeta.read("data"), "costs.csv", "allocation.csv"

    def in_workbook(self):
        with pd.ExcelWriter("data.xlsx") as book:
            sheets = {"nodes": self.nodes, "demand": self.demand}
            sheets |= {"hub costs": self.costs, "allocation": self.allocation}
            for name, frame in sheets.items():
                frame.to_excel(book, sheet_name=name, index=False)
        return lambda: hubmeta.read("data.xlsx"), "data.xlsx", "data.xlsx"

    def in_frames(self):
        return lambda: hubmeta.Data(xy=self.nodes, demand=self.demand), self.costs, self.allocation


@pytest.mark.parametrize("way", [Tables.in_folder, Tables.in_workbook, Tables.in_frames])
@pytest.mark.parametrize("seed", range(40))
def test_they_come_out_equal_or_are_refused_with_the_cause(seed, way):
    tables = Tables(seed)
    read, costs, allocation = way(tables)
    plain = hubmeta.Data(ids=tables.ids, xy=tables.xy, flow=tables.flow)

    def whole_data():
        data = read()
        assert list(data.ids) == tables.ids
        assert_array_equal(data.xy, tables.xy)
        assert_array_equal(data.flows(), tables.flow)

    def side_file():
        if isinstance(costs, str):
            found = hubmeta.load(plain, "fixed-cost", hub_cost=costs).hub_cost
        else:
            found = hubmeta.Data(ids=tables.ids, hub_cost=costs).hub_cost
        assert_array_equal(found, tables.hub_cost)

    def own_design():
        mine = hubmeta.evaluate(hubmeta.load(plain, "median", hubs=2), allocation=allocation)
        assert list(mine.allocation.values()) == [tables.ids[hub] for hub in tables.hub_of]

    checks = {whole_data: {"nodes", "demand"}, side_file: {"costs"}, own_design: {"allocation"}}
    for check, names in checks.items():
        if names & tables.lost:
            with pytest.raises(hubmeta.InputError, match=f"there is no column.*({FLAG})"):
                check()
        else:
            check()
