"""For MkDocs: show each notebook with its outputs, and keep the tests' marks out of the site."""

import ast
import contextlib
import html
import io
import json
import re
import tempfile
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

from hubmeta.report.figures import inline_svg


def run_cell(source: str, names: dict[str, Any]) -> str:
    """Run a code cell as Jupyter would, and return what it prints and shows, as HTML."""
    statements = ast.parse(source)
    last = statements.body[-1]
    value = None
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        if isinstance(last, ast.Expr):
            statements.body.pop()
        exec(compile(statements, "notebook", "exec"), names)
        if isinstance(last, ast.Expr):
            value = eval(compile(ast.Expression(last.value), "notebook", "eval"), names)
    text = printed.getvalue()
    shown = ""
    if isinstance(value, Figure):
        shown = inline_svg(value)
    elif hasattr(value, "_repr_html_"):
        shown = value._repr_html_()
    elif value is not None:
        text += repr(value)
    if text:
        shown = f"<pre><code>{html.escape(text)}</code></pre>{shown}"
    return f'<div class="output" style="overflow-x: auto">{shown}</div>' if shown else ""


def notebook_page(file: File) -> str:
    """The notebook is run now, in an empty folder, so its outputs are never out of date."""
    names: dict[str, Any] = {"__name__": "notebook"}
    cells = json.loads(file.content_string)["cells"]
    parts = []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for cell in cells:
            source = "".join(cell["source"])
            if cell["cell_type"] == "code":
                parts += [f"```python\n{source}\n```", run_cell(source, names)]
            else:
                parts.append(source)
    parts.insert(1, f'<a href="{Path(file.src_uri).name}" download>Download this notebook</a>')
    return "\n\n".join(parts)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for file in [file for file in files if file.src_uri.endswith(".ipynb")]:
        page = file.src_uri.removesuffix(".ipynb") + ".md"
        files.append(File.generated(config, page, content=notebook_page(file)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return re.sub(r'(?m)^(```\w+) needs=".*"', r"\1", markdown.replace(".ipynb)", ".md)"))
