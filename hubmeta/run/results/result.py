"""`Result`: what a run found. It holds plain values by node id, exactly as its file does."""

import os
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING

from hubmeta.report.record import ResultFields
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike, read_json, write_json
from hubmeta.support.parameters import Float, checked

if TYPE_CHECKING:
    import networkx
    import numpy as np
    import pandas
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from hubmeta.report.scene import Crop
    from hubmeta.run.case import Source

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
        if not all(isinstance(text, str) for text in known.get("captions", {}).values()):
            raise InputError(f"{os.fspath(path)}: each of the captions must be text")
        return cls(**known)

    def statistics_arrays(self) -> "dict[str, np.ndarray]":
        """Each column of `statistics` as a NumPy array, with NaN for what an island lacks."""
        import numpy as np

        def kind_of(name: str) -> type:
            has_text = any(isinstance(figure, str) for figure in self.statistics[name])
            return {"island": int, "iteration": int, "algorithm": str}.get(
                name, object if has_text else float
            )

        return {name: np.array(values, kind_of(name)) for name, values in self.statistics.items()}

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

    def to_csv(self, folder: PathLike, *, source: "Source | None" = None) -> None:
        """Write hubs.csv, allocation.csv, links.csv, lanes.csv and routes.csv.

        Args:
            folder: It is made if it does not exist.
            source: As for `write_report`.
        """
        from hubmeta.report.export import to_csv
        from hubmeta.run.results.reporting import for_tables

        to_csv(for_tables(self, source), folder)

    def to_pandas(self, table: str, *, source: "Source | None" = None) -> "pandas.DataFrame":
        """One of the tables that `to_csv` writes, as a DataFrame.

        Args:
            table: "hubs", "allocation" (or "nodes"), "links", "lanes", or "routes" (or "trips").
            source: As for `write_report`.
        """
        from hubmeta.report.export import to_pandas
        from hubmeta.run.results.reporting import for_tables

        return to_pandas(self if table == "links" else for_tables(self, source), table)

    def share_within(self, time: float, *, source: "Source | None" = None) -> float:
        """The share of the flow, from 0 to 1, whose trip takes no longer than a time.

        Args:
            time: As the data's times, or else its distances. No discount between hubs counts.
            source: As for `write_report`.
        """
        from hubmeta.report.service import Arrivals
        from hubmeta.run.results.reporting import in_full

        if "link_capacity" in self.flows:
            raise InputError("with link capacities a pair's flow has no one route, and so no time")
        return Arrivals(in_full(self, source)).share_within(checked("time", Float(0), time))

    def plot(self, ax: "Axes | None" = None, *, crop: "Crop" = None) -> "Figure":
        """Draw the network, and return the figure.

        Args:
            ax: The Matplotlib axes to draw on. By default a new figure is made.
            crop: As for `write_report`.
        """
        from hubmeta.report.network import plot

        return plot(self, ax, crop)

    def write_report(
        self,
        path: PathLike,
        *,
        within: Sequence[float] = (),
        crop: "Crop" = None,
        source: "Source | None" = None,
    ) -> None:
        """Write a page, a workbook, a picture or a map layer.

        Args:
            path: Its ending chooses the form: .html, .xlsx, .png, .svg, .pdf or .geojson.
            within: The times for which to give the share of the flow that has arrived.
            crop: The part of the map to show: "hubs", or (west, south, east, north).
            source: Its data or its `Problem`. That is needed only for a result of over 20,000
                trips or of an earlier release, and only if it is not where the result says.
        """
        from hubmeta.run.results.reporting import write_report

        write_report(self, path, source, within, crop)

    def _repr_html_(self) -> str:
        from hubmeta.report.page import fragment

        return fragment(self)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return f"<Result {self.problem}: {self.status}, objective {self.objective}, gap {self.gap}>"
