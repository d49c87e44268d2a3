import ast
import inspect

from conftest import ROOT

import hubmeta
from hubmeta.models.catalogue import models


def test_the_search_names_no_model():
    for file in (ROOT / "hubmeta/algorithms").glob("*.py"):
        words = {
            n.value for n in ast.walk(ast.parse(file.read_text())) if isinstance(n, ast.Constant)
        }
        assert not words & models().keys(), file


def test_every_public_name_is_there_and_documented():
    manual = (ROOT / "docs/reference.md").read_text()
    for name in hubmeta.__all__:
        assert inspect.getdoc(getattr(hubmeta, name)) and f"hubmeta.{name}" in manual, name
