"""For MkDocs: show each notebook as a page, and keep the fences' test marks out of the site."""

import json
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for file in [file for file in files if file.src_uri.endswith(".ipynb")]:
        cells = json.loads(file.content_string)["cells"]
        parts = [
            ("```python\n{}\n```" if cell["cell_type"] == "code" else "{}").format(
                "".join(cell["source"])
            )
            for cell in cells
        ]
        parts.insert(1, f'<a href="{Path(file.src_uri).name}" download>Download this notebook</a>')
        page = file.src_uri.removesuffix(".ipynb") + ".md"
        files.append(File.generated(config, page, content="\n\n".join(parts)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    return re.sub(r'(?m)^(```\w+) needs=".*"', r"\1", markdown.replace(".ipynb)", ".md)"))
