"""`compare`: two results side by side."""

from pathlib import Path

from hubmeta.report.difference import Difference
from hubmeta.run.results.check import with_service
from hubmeta.run.results.result import Result
from hubmeta.support.errors import InputError
from hubmeta.support.files import PathLike


def compare(first: Result | PathLike, second: Result | PathLike) -> Difference:
    """What changes from one result to another: cost by part, service, hubs and nodes.

    Print it, show it in a notebook, or call its `write_report`.

    Args:
        first: A `Result` or its file, such as that of the present network.
        second: Another.
    """
    results = []
    titles = []
    for given, title in ((first, "first"), (second, "second")):
        result = given if isinstance(given, Result) else Result.load(given)
        if not result.has_design:
            place = f"the {title} result" if isinstance(given, Result) else given
            raise InputError(f"{place}: it has no design with a cost to compare")
        results.append(with_service(result))
        titles.append(title if isinstance(given, Result) else Path(given).stem)
    named = (titles[0], titles[1]) if titles[0] != titles[1] else ("first", "second")
    return Difference(results[0], results[1], named)
