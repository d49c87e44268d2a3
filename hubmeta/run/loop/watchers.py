"""`Watchers`: the caller's callbacks. They run in the caller's own process."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hubmeta.core.design import Design
from hubmeta.core.incumbent import Incumbent
from hubmeta.core.precision import lowered
from hubmeta.operators.operator import Progress
from hubmeta.run.loop.statistics import Iteration
from hubmeta.support.errors import OperatorError, own_traceback


@dataclass
class Watchers:
    """Islands report between epochs, so each call comes a little after its event, in order."""

    progress: Callable[[Progress], object] | None = None
    on_best: Callable[[Design, Progress], object] | None = None
    on_iteration: Callable[[Iteration], object] | None = None
    _told: float = math.inf

    def tell(self, best: Incumbent, rows: Sequence[Iteration], progress: Progress) -> None:
        for row in rows if self.on_iteration else ():
            _call("on_iteration", self.on_iteration, row)
        if best.news:
            news = sorted(best.news, key=lambda event: event[0])
            best.news = []
            for seconds, design in news:
                if design.cost < lowered(self._told):
                    self._told = design.cost
                    then = progress._replace(cost=design.cost, seconds_to_best=seconds)
                    _call("on_best", self.on_best, design.copy(), then)


def _call(name: str, callback: Callable[..., object] | None, *arguments: object) -> None:
    try:
        if callback:
            callback(*arguments)
    except Exception as error:
        raise OperatorError(name, own_traceback(error), "callback") from None
