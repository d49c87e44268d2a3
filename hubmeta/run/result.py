"""`Result`: what a run found. It holds plain values by node id, exactly as its file does."""

import os
from dataclasses import fields
from typing import TYPE_CHECKING

from hubmeta.report.record import ResultFields
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, read_json, write_json

if TYPE_CHECKING:
    import networkx
    import numpy as np
    import pandas
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STATUSES = ("optimal", "feasible", "infeasible", "unknown")


class Result(ResultFields):
    """docs/results.md describes every field. With no design, `message` says why."""

    def save(self, path: PathLike) -> None:
        """Write the result file, atomically.

        Args:
            path: The file to write, usually with the ending .json.
        """
        write_json(path, vars(self))

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read a result file.

        Args:
            path: A file that this or an earlier version of hubmeta has written.
        """
        content = read_json(path)
        if content.get("status") not in _STATUSES or not isinstance(content.get("problem"), str):
            raise InputError(f"{os.fspath(path)}: not a result file: it lacks a problem or status")
        known = {f.name: content[f.name] for f in fields(cls) if content.get(f.name) is not None}
        blank = cls("", "")
        for name, value in known.items():
            kind = type(getattr(blank, name))
            if kind in (list, dict) and not isinstance(value, kind):
                raise InputError(f"{os.fspath(path)}: {name} must be a {kind.__name__}")
        for name in ("objective", "lower_bound", "gap", "seconds", "seconds_to_best"):
            if not isinstance(known.get(name, 0), int | float):
                raise InputError(f"{os.fspath(path)}: {name} must be a number")
        return cls(**known)

    def statistics_arrays(self) -> "dict[str, np.ndarray]":
        """Each column of `statistics` as a NumPy array, with NaN for what an island lacks."""
        import numpy as np

        kinds = {"island": int, "iteration": int, "algorithm": str}
        return {name: np.array(v, kinds.get(name, float)) for name, v in self.statistics.items()}

    def route(self, origin: object, destination: object) -> list[str]:
        """The ids along the route between two nodes. Where flow splits, that of its largest part.

        Args:
            origin: An id or a name.
            destination: An id or a name.
        """
        from hubmeta.report.routes import ResultRoutes

        return ResultRoutes(self).main_route(str(origin), str(destination))

    def summary(self) -> str:
        """A few lines for a terminal."""
        from hubmeta.report.text import summary

        return summary(self)

    def to_networkx(self) -> "networkx.Graph":
        """Every node, and each link and spoke with its `kind`, `air` and `flow`."""
        from hubmeta.report.export import to_networkx

        return to_networkx(self)

    def to_csv(self, folder: PathLike) -> None:
        """Write hubs.csv, allocation.csv, links.csv and routes.csv, and any lanes to lanes.csv.

        Args:
            folder: It is made if it does not exist.
        """
        from hubmeta.report.export import to_csv

        to_csv(self, folder)

    def to_pandas(self, table: str) -> "pandas.DataFrame":
        """One of the tables that `to_csv` writes, as a DataFrame.

        Args:
            table: "hubs", "allocation", "links", "routes" or "lanes".
        """
        from hubmeta.report.export import to_pandas

        return to_pandas(self, table)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the network, and return the figure.

        Args:
            ax: The Matplotlib axes to draw on. By default a new figure is made.
        """
        from hubmeta.report.network import plot

        return plot(self, ax)

    def write_report(self, path: PathLike) -> None:
        """Write a page, a picture or a map layer.

        Args:
            path: Its ending chooses the form: .html, .png, .svg, .pdf or .geojson.
        """
        from hubmeta.report.page import write_report

        write_report(self, path)

    def _repr_html_(self) -> str:
        from hubmeta.report.page import fragment

        return fragment(self)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Result {self.problem}: {self.status}, objective {self.objective}, gap {self.gap}>"
