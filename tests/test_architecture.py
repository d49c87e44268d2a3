import ast
import inspect
import re

from conftest import ROOT

import hubmeta
from hubmeta.models.catalogue import models

LAYERS = ["data", "problems", "operators", "search bounds", "exact checks", "run", "tuning", "cli"]
HEIGHT = {package: height for height, layer in enumerate(LAYERS) for package in layer.split()}


def test_imports_point_one_way():
    for package, height in HEIGHT.items():
        for file in (ROOT / "hubmeta" / package).rglob("*.py"):
            imported = set(re.findall(r"from hubmeta\.(\w+)", file.read_text())) - {package}
            assert all(HEIGHT.get(other, -1) < height for other in imported), file


def test_the_search_names_no_model():
    for file in (ROOT / "hubmeta/search").glob("*.py"):
        words = {
            n.value for n in ast.walk(ast.parse(file.read_text())) if isinstance(n, ast.Constant)
        }
        assert not words & models().keys(), file


def test_every_public_name_is_there_and_documented():
    manual = "".join(page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    for name in hubmeta.__all__:
        assert inspect.getdoc(getattr(hubmeta, name)) and f"hubmeta.{name}" in manual, name
