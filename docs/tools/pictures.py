"""Draw the demo, and a small design of each model in problems/, for the manual."""

from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import hubmeta

DOCS = Path(__file__).resolve().parent.parent

FEW_TOWNS = hubmeta.generate.mixed(24, seed=1)
SMALLER_CASES = {
    "median": {"problem": "median", "hubs": 4, "alpha": 0.4},
    "median-tree": {"problem": "median", "hubs": 5, "links": 4, "alpha": 0.4},
    "median-multiple": {"problem": "median", "hubs": 3, "allocation": "multiple", "alpha": 0.4},
}
"""These problem files have too many nodes for a picture, so their models get `FEW_TOWNS`."""
NOT_DRAWN = "network", "fixed-cost", "three-stop"
"""Their designs look like those of the demo, of `median` and of `covering`."""


def save(figure: Figure, file: Path) -> None:
    """With few colours, which keeps the repository small."""
    figure.savefig(file, dpi=110, bbox_inches="tight")
    picture = Image.open(file).convert("RGB")
    picture.quantize(128, Image.Quantize.FASTOCTREE).save(file, optimize=True)


def main() -> None:
    demo = hubmeta.solve(DOCS.parent / "problems/network.toml", time_limit=3)
    save(demo.plot(), DOCS / "demo.png")
    for file in sorted(DOCS.parent.glob("problems/*.toml")):
        if file.stem in NOT_DRAWN:
            continue
        if file.stem in SMALLER_CASES:
            problem = hubmeta.load(FEW_TOWNS, **SMALLER_CASES[file.stem])
        else:
            problem = hubmeta.load(file)
        figure = Figure((6, 5.4), layout="constrained")
        hubmeta.solve(problem, iterations=5, bound=False).plot(figure.add_subplot())
        save(figure, DOCS / "models" / f"{file.stem}.png")


if __name__ == "__main__":
    main()
