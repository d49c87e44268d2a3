"""Draw the demo, and the design of each file in problems/, for the manual."""

from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import hubmeta

DOCS = Path(__file__).resolve().parent.parent


def save(figure: Figure, file: Path, dpi: int) -> None:
    """With few colours, which keeps the repository small."""
    figure.savefig(file, dpi=dpi, bbox_inches="tight")
    Image.open(file).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(
        file, optimize=True
    )


def main() -> None:
    save(
        hubmeta.solve({"generate": "air-cargo"}, "network", time_limit=3).plot(),
        DOCS / "demo.png",
        110,
    )
    for file in sorted(DOCS.parent.glob("problems/*.toml")):
        figure = Figure((5, 3.8), layout="constrained")
        hubmeta.solve(file, iterations=5, bound=False).plot(axes := figure.add_subplot())
        axes.set_title(file.stem, loc="left", fontsize=11)
        save(figure, DOCS / "models" / f"{file.stem}.png", 70)


if __name__ == "__main__":
    main()
