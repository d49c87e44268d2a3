"""How the operators' counts grow in the course of a run."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from hubmeta.algorithms.pool import ActiveOperator

_MOST_SAMPLES = 100  # an island; beyond that, every second is dropped
_FIRST_SPACING = 1e-3  # seconds, or evaluations
_MOMENTS = 20  # in a result


class _Sample(NamedTuple):
    moment: float
    calls: list[int]
    improvements: list[int]


class OperatorTrace:
    """The counts of one island's `members`, at about evenly spaced moments."""

    def __init__(self, members: Iterable[ActiveOperator]) -> None:
        self.members = list(members)
        self._spacing = _FIRST_SPACING
        self._samples = [self._sample(0.0)]

    def note(self, moment: float) -> None:
        if moment >= self._samples[-1].moment + self._spacing:
            self._samples.append(self._sample(moment))
        if len(self._samples) > _MOST_SAMPLES:
            del self._samples[1::2]
            self._spacing = (moment - self._samples[1].moment) / len(self._samples)

    def at(self, moment: float, end: float) -> _Sample:
        """The last sample up to a `moment`. At the run's `end`, the counts as they are now."""
        if moment >= end:
            return self._sample(end)
        return self._samples[bisect_right(self._samples, moment, key=lambda s: s.moment) - 1]

    def _sample(self, moment: float) -> _Sample:
        counters = [member.counters for member in self.members]
        return _Sample(moment, [c.calls for c in counters], [c.improvements for c in counters])


def summed(traces: Sequence[OperatorTrace], end: float) -> dict[str, Any]:
    """As a result has them: over all islands, and only for the operators that were called."""
    moments = [end * (step / _MOMENTS) for step in range(1, _MOMENTS + 1)]
    calls: dict[str, list[int]] = defaultdict(lambda: [0] * _MOMENTS)
    improvements: dict[str, list[int]] = defaultdict(lambda: [0] * _MOMENTS)
    for trace in traces:
        for step, moment in enumerate(moments):
            sample = trace.at(moment, end)
            for place, member in enumerate(trace.members):
                if member.counters.calls:
                    calls[member.operator.name][step] += sample.calls[place]
                    improvements[member.operator.name][step] += sample.improvements[place]
    rounded = [round(moment, 5) for moment in moments]
    return {"moments": rounded, "calls": dict(calls), "improvements": dict(improvements)}
