"""Every sample in the README and the docs is run, page by page, in a copy of the checkout.

A `python` block continues the page's program and an `sh` block is a shell script. A block whose
fence has `title="NAME"` is written to that file. One marked `needs="..."` runs in another test.
"""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from conftest import ROOT
from matplotlib.figure import Figure

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?(?: needs="(.+?)")?\n(.*?)^```', re.M | re.S)


def run_page(page, only="", variables=None):
    """Returns the number of blocks that it has run."""
    for folder in ("problems", "operators", "examples", "tuning"):
        shutil.copytree(ROOT / folder, folder)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment, program, count = {**os.environ, "PATH": path, **(variables or {})}, "", 0
    for language, title, needs, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(code, encoding="utf-8")
        elif needs == only and language == "sh":
            subprocess.run(["bash", "-ec", code], env=environment, check=True)
        elif needs == only and language == "python":
            program += code
        count += needs == only
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)
    return count


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_samples_run_and_the_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    assert run_page(page) == sum(not needs for _, _, needs, _ in BLOCK.findall(text))
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("file", sorted(ROOT.glob("docs/notebooks/*.ipynb")), ids=lambda f: f.stem)
def test_a_notebook_runs_and_shows_its_values(file):
    names = {"__name__": "notebook"}
    for cell in json.loads(file.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            code = ast.parse("".join(cell["source"]))
            last = code.body.pop().value if isinstance(code.body[-1], ast.Expr) else None
            exec(compile(code, file.name, "exec"), names)
            value = last and eval(compile(ast.Expression(last), file.name, "eval"), names)
            assert isinstance(value, Figure) or "<" in getattr(value, "_repr_html_", lambda: "<")()
            assert not isinstance(value, list) or not value  # a list is one of faults


def test_the_make_targets_of_the_readme():
    targets = re.findall(r"^make (\w+)", (ROOT / "README.md").read_text(encoding="utf-8"), re.M)
    recipes = subprocess.check_output(["make", "-n", *targets], cwd=ROOT, text=True)
    assert "hubmeta demo" in recipes and "pytest" in recipes


def test_a_wheel_has_all_that_the_demo_needs():
    for name in ("hubmeta", "operators", "problems"):
        shutil.copytree(ROOT / name, f"source/{name}", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, "source")
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd="source", check=True, capture_output=True)
    zipfile.ZipFile(next(Path().glob("*.whl"))).extractall("site")
    assert [f.name for f in Path("site").iterdir() if f.suffix != ".dist-info"] == ["hubmeta"]
    load = "import hubmeta.data.generate.demo as demo; print(demo.__file__, len(demo.air_cargo()))"
    said = subprocess.check_output([sys.executable, "-c", load], cwd="site", text=True)
    kept = {file.name for file in Path("site").rglob("*.*")}
    assert {"hard.toml", "sets.toml", "published.csv", "page.js", "page.css"} <= kept
    assert said == f"{Path('site/hubmeta/data/generate/demo.py').resolve()} 24\n"


def test_the_benchmark_scripts_that_the_manual_names_load():
    """To run them all takes half an hour."""
    scripts = set(re.findall(r"benchmarks/(\w+)\.py", (ROOT / "docs/benchmarks.md").read_text()))
    assert scripts | {"common"} == {file.stem for file in ROOT.glob("benchmarks/*.py")}
    imports = "import " + ", ".join(scripts)
    subprocess.run([sys.executable, "-c", imports], cwd=ROOT / "benchmarks", check=True)
