"""Matplotlib figures without pyplot, so that no window opens and no global state changes."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hubmeta.report.text import printable
from hubmeta.support.files import PathLike, atomic

BLUE = "#2166ac"
ORANGE = "#e08214"
GREY = "#a9b3bd"
INK = "#1c2733"


def new_figure(width: float = 6.4, height: float = 3.4) -> tuple[Figure, Axes]:
    figure = Figure((width, height), layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def label(text: object, longest: int = 40) -> str:
    """`text` as a label that Matplotlib draws as it is, and never as a formula."""
    plain = printable(text)
    return (plain if len(plain) <= longest else plain[: longest - 1] + "…").replace("$", r"\$")


def add_legend(axes: Axes, names: list[str], title: str | None = None) -> None:
    """Name the axes' lines. Unlike a line's own label, a name may start with an underscore."""
    style = {"frameon": False, "fontsize": 8, "title": title, "title_fontsize": 8}
    axes.figure.legend(axes.lines, map(label, names), loc="outside right upper", **style)


def save_figure(figure: Figure, path: PathLike) -> None:
    with atomic(path) as scratch, _drawing():
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=130)


def inline_svg(figure: Figure) -> str:
    """With its text as text, which the browser sets in a font that has every letter."""
    text = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with matplotlib.rc_context({"svg.fonttype": "none"}), _drawing():
        figure.savefig(text, format="svg", metadata=no_metadata)
    return "<svg" + text.getvalue().partition("<svg")[2]


@contextmanager
def _drawing() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout not applied")
        yield
