"""What every page has: its style, its script, and its panels."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from importlib import resources

from hubmeta.report.explorer import as_text
from hubmeta.report.tables import ReportTable

_FIRST_ROWS = 12
MOST_ROWS = 500


def _asset(name: str) -> str:
    return resources.files("hubmeta.report").joinpath(name).read_text(encoding="utf-8")


def facts_table(facts: Iterable[tuple[str, str]]) -> str:
    rows = (f"<tr><th>{as_text(key)}</th><td>{as_text(fact)}</td></tr>" for key, fact in facts)
    return f'<table class="facts">{"".join(rows)}</table>'


def long_table(table: ReportTable, count: int | None = None) -> str:
    """Its first rows, and the next ones folded. `count` is how many the whole table has."""
    count = len(table.rows) if count is None else count
    if count <= 2 * _FIRST_ROWS:
        return table.html()
    rest = replace(table, rows=table.rows[_FIRST_ROWS:MOST_ROWS])
    title = f"{len(rest.rows):,} more"
    if count > MOST_ROWS:
        title += f", of {count:,} in all"
    first = replace(table, rows=table.rows[:_FIRST_ROWS])
    return f"{first.html()}<details><summary>{title}</summary>{rest.html()}</details>"


def paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{as_text(text)}</p>'


def folded(title: str, content: str) -> str:
    return f'<details><summary class="part">{as_text(title)}</summary>{content}</details>'


def panels(contents: Mapping[str, str], wide: Iterable[str] = ()) -> str:
    """Sections by their headings, side by side unless they are `wide`."""
    styles = dict.fromkeys(wide, ' class="wide"')
    sections = (
        f"<section{styles.get(name, '')}><h2>{as_text(name)}</h2>{html}</section>"
        for name, html in contents.items()
    )
    return f'<div class="panels">{"".join(sections)}</div>'


def fragment(title: str, body: str) -> str:
    """For a notebook, so with no script."""
    style = f"<style>{_asset('page.css')}</style>"
    return f'{style}<div class="hubmeta"><h1>{as_text(title)}</h1>{body}</div>'


def document(title: str, body: str) -> str:
    """A page that needs no other file, and fetches nothing."""
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    return (
        f'<!doctype html>\n<html lang="en"><head>{head}<title>{as_text(title)}</title></head>'
        f"<body>{fragment(title, body)}<script>{_asset('page.js')}</script></body></html>\n"
    )
