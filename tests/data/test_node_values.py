import pytest
import xlwt
from conftest import write

import hubmeta

DATA = hubmeta.generate.planar(3)


def load(path):
    return hubmeta.load(DATA, "fixed-cost", hub_cost=str(path))


@pytest.mark.parametrize(
    "text",
    [
        "10.5\n20\n30\n",
        "10.5 20\n30\n",
        "cost by city\n10.5\n20\n30\n",
        "city costs\n10.5 20\n30\n",
        "3,30\n1,10.5\n2,20\n",
        "where,price\n3,30\n1,10.5\n2,20\n",
        "node,price\n3,30\n1,10.5\n2,20\n",
        "id,\n3,30\n1,10.5\n2,20\n",
        "id,hub_cost\n,EUR\n3,30\n1,10.5\n2,20\n",
        "hub_cost,id\n30,3\n10.5,1\n20,2\n",
        "id;capacity;Fixed cost;remark\n3;7;30;new\n1;8;10,5\n2;9;20;\n",
    ],
)
def test_ways_of_writing_a_value_for_each_node(text):
    write("costs.csv", text)
    assert load("costs.csv").hub_cost.tolist() == [10.5, 20, 30]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,hub_cost\n1,\n2,\n3,\n", "row 2: hub_cost"),
        ("id\n1\n2\n3\n", "row 1: there is no column 'hub_cost'"),
        ("id,rent,staff\n1,4,7\n2,5,8\n3,6,9\n", "row 1: there is no column 'hub_cost'"),
        ("id,hub_cost\n1,4\n2,many\n3,6\n", "row 3: hub_cost is 'many'"),
        ("id,hub_cost\n1,4\n1,5\n3,6\n", "row 3: the id '1' is repeated"),
        ("id,hub_cost\n1,4\n7,5\n3,6\n", "row 3: the id '7' is unknown"),
        ("id,hub_cost\n1,4\n3,6\n", "2 values for 3 nodes"),
    ],
)
def test_ids_are_never_taken_for_values_and_a_fault_names_its_row(text, cause):
    write("costs.csv", text)
    with pytest.raises(hubmeta.InputError, match=f"costs.csv.*{cause}"):
        load("costs.csv")


def test_a_workbook_says_which_sheet_was_read():
    workbook = xlwt.Workbook()
    for name, values in (("now", [4, 5, 6]), ("later", [7, 8, 9])):
        sheet = workbook.add_sheet(name)
        for row, value in enumerate(values):
            sheet.write(row, 0, value)
    workbook.save("costs.xls")
    problem = load("costs.xls")
    assert problem.hub_cost.tolist() == [4, 5, 6]
    assert any("read the sheet 'now'" in note for note in problem.notes)
