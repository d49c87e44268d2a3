import ast
import inspect
import re
from collections import Counter

import pytest
from conftest import ROOT

import hubmeta
from hubmeta.models.catalogue import models

PACKAGE = ROOT / "hubmeta"
MODEL_FOLDERS = {model.__module__.split(".")[2] for model in models().values()}


def syntax_of(folder):
    """Each node of the syntax of each file, with the file."""
    for file in sorted((PACKAGE / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            yield file, node


@pytest.mark.parametrize(
    "layer", ["core", "operators", "algorithms", "run", "checks", "experiments", "cli"]
)
def test_only_the_models_know_a_model_by_its_name(layer):
    for file, node in syntax_of(layer):
        if isinstance(node, ast.Constant):
            assert node.value not in models(), file
        if isinstance(node, ast.ImportFrom) and node.module.startswith("hubmeta.models."):
            assert node.module.split(".")[2] not in MODEL_FOLDERS, file


def test_in_the_core_only_the_released_fields_of_a_plan_speak_of_air():
    texts = {file.name: file.read_text(encoding="utf-8") for file in PACKAGE.glob("core/*.py")}
    assert [name for name, text in texts.items() if re.search(r"(\b|_)air", text)] == ["plan.py"]


def test_no_two_classes_have_one_name():
    names = Counter(node.name for _, node in syntax_of(".") if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_every_public_name_is_there_and_documented():
    manual = (ROOT / "docs/reference.md").read_text()
    for name in hubmeta.__all__:
        assert inspect.getdoc(getattr(hubmeta, name)) and f"hubmeta.{name}" in manual, name
