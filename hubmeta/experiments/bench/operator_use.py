"""What the operators of each configuration did, and what the searches looked like."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from hubmeta.experiments.bench.verdicts import Row
from hubmeta.experiments.record import Records

_COUNTS = "calls", "improvements", "new_bests", "seconds", "own_seconds"
_MOST = 0.5  # of the time


def operator_rows(found: Records) -> list[Row]:
    """The rows of operators.csv: each operator's counts over all runs of a configuration."""
    rows: dict[tuple[str, str], Row] = {}
    for (configuration, _, _), record in found.items():
        for name, counts in record.operators.items():
            blank = {"configuration": configuration, "operator": name, "kind": counts["kind"]}
            row = rows.setdefault((configuration, name), blank)
            for count in _COUNTS:
                title = count.replace("_", " ")
                row[title] = row.get(title, 0) + counts[count]
    return list(rows.values())


def statistics_rows(found: Records) -> list[Row]:
    """The rows of statistics.csv."""
    return [
        {"configuration": configuration, "case": case, "seed": seed}
        | dict(zip(record.statistics, row, strict=True))
        for (configuration, case, seed), record in found.items()
        for row in zip(*record.statistics.values(), strict=True)
    ]


def notes_on_dominant_operators(found: Records) -> Iterator[str]:
    """One for each operator that took most of every configuration's time on some cases.

    Local search does not count as such an operator, as it follows all the others.
    """
    seconds: dict[tuple[str, str], float] = defaultdict(float)
    own_seconds: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for (configuration, case, _), record in found.items():
        seconds[case, configuration] += record.seconds
        for name, counts in record.operators.items():
            if counts["kind"] != "neighbourhood":
                own_seconds[case, configuration][name] += counts["own_seconds"]
    configurations = Counter(case for case, _ in seconds)
    shares = defaultdict(list)
    for (case, configuration), by_name in own_seconds.items():
        for name, taken in by_name.items():
            if taken > _MOST * seconds[case, configuration] > 0:
                shares[name, case].append(min(1.0, taken / seconds[case, configuration]))
    least_shares: dict[str, dict[str, float]] = defaultdict(dict)
    for (name, case), own in shares.items():
        if len(own) == configurations[case] > 1:
            least_shares[name][case] = min(own)
    for name, by_case in least_shares.items():
        yield (
            f"Warning: the operator {name} took most of every configuration's time on "
            f"{', '.join(by_case)}: at least {int(100 * min(by_case.values()))}%. "
            "So those cases compare little else."
        )
