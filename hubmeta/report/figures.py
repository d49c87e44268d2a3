"""Matplotlib figures without pyplot, so that no window opens and no global state changes."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hubmeta.report.text import shortened
from hubmeta.report.units import tick_text
from hubmeta.support.files import PathLike, atomic

BLUE = "#2166ac"
ORANGE = "#e08214"
GREY = "#a9b3bd"
INK = "#1c2733"
RED = "#c0182b"
GREEN = "#1a9850"
PICTURES = ".png", ".svg", ".pdf"
_MOST_LETTERS = 12  # in the warning about those that the font lacks


def new_figure(width: float = 6.4, height: float = 3.4, title: str = "") -> tuple[Figure, Axes]:
    figure = Figure((width, height), layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    set_title(axes, title)
    return figure, axes


def set_title(axes: Axes, title: str) -> None:
    axes.set_title(label(title, 110), loc="left", fontsize=11, color=INK)


def plain_ticks(axis: Axis, whole: bool = False) -> None:
    """Ticks such as 50.5 bn, with no power of ten beside the axis. Counts get `whole` ones."""

    def text(value: float, _: float) -> str:
        return tick_text(value, max(map(abs, axis.get_view_interval())))

    axis.set_major_locator(
        MaxNLocator("auto" if whole else 6, integer=whole, min_n_ticks=1, steps=[1, 2, 5, 10])
    )
    axis.set_major_formatter(text)


def label(text: object, longest: int = 40) -> str:
    """`text` as a label that Matplotlib draws as it is, and never as a formula."""
    return shortened(text, longest).replace("$", r"\$")


def add_legend(axes: Axes, names: list[str], title: str | None = None) -> None:
    """Name the axes' lines. Unlike a line's own label, a name may start with an underscore."""
    style = {"frameon": False, "fontsize": 8, "title": title, "title_fontsize": 8}
    axes.figure.legend(axes.lines, map(label, names), loc="outside right upper", **style)


def save_figure(figure: Figure, path: PathLike) -> None:
    true_type = matplotlib.rc_context({"pdf.fonttype": 42})  # journals refuse Type 3 fonts
    with atomic(path) as scratch, true_type, drawing() as missing:
        figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=130)
    if missing:
        letters = " ".join(list(missing)[:_MOST_LETTERS])
        more = " and more" if len(missing) > _MOST_LETTERS else ""
        remedy = "the .html page shows them, or set font.family in a matplotlibrc file"
        cause = f"the font lacks {letters}{more}, which are drawn as boxes"
        warnings.warn(f"{path}: {cause}; {remedy}", stacklevel=2)


def inline_svg(figure: Figure) -> str:
    """With its text as text, which the browser sets in a font that has every letter."""
    text = io.StringIO()
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    with matplotlib.rc_context({"svg.fonttype": "none"}), drawing():
        figure.savefig(text, format="svg", metadata=no_metadata)
    return "<svg" + text.getvalue().partition("<svg")[2]


@contextmanager
def drawing() -> Iterator[dict[str, None]]:
    """Keeps Matplotlib quiet. After the block, the keys are the letters that its font lacks."""
    missing: dict[str, None] = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield missing
    for warning in caught:
        text = str(warning.message)
        if glyph := re.match(r"Glyph (\d+) .*missing", text):
            missing[chr(int(glyph[1]))] = None
        elif not re.match("constrained_layout not applied|Matplotlib currently does not", text):
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
