"""`Stopping`: why a run should end, if it should."""

import math
from collections.abc import Sequence

from hubmeta.algorithms.pool import ActiveOperator
from hubmeta.operators.configuration import Entry
from hubmeta.operators.operator import Progress
from hubmeta.run.loop.prover import Prover
from hubmeta.run.settings import Settings
from hubmeta.support import interrupt


class Stopping:
    """The limits of the `settings`, a proof, Ctrl-C, and the stopping rules among `operators`."""

    def __init__(self, settings: Settings, prover: Prover, operators: Sequence[Entry]) -> None:
        self.settings = settings
        self.prover = prover
        self.rules = [
            ActiveOperator(entry) for entry in operators if entry.operator.kind == "stopping"
        ]

    def reason(self, progress: Progress, evaluations: int) -> str | None:
        """The `stopped_by` of the result, or None to go on."""
        settings = self.settings
        cost = progress.cost
        if interrupt.requested.is_set():
            return "interrupt"
        if self.prover.has_proof():
            return "proof"
        if settings.target is not None and cost is not None and cost <= settings.target:
            return "target"
        if settings.time_limit is not None and progress.seconds >= settings.time_limit:
            return "time"
        if evaluations >= (settings.evaluations or math.inf):
            return "evaluations"
        if settings.algorithm == "dual-ascent" and not self.prover.has_work:
            return "convergence"
        counted = settings.algorithm != "exact"  # which counts only until the proof begins
        if counted and progress.iterations >= (settings.iterations or math.inf):
            return "iterations"
        return "rule" if any(rule(progress) for rule in self.rules) else None
