"""A helper of `compile_helpers`: it compiles the kernels that a run will need last.

It learns which those are from a tiny case of the same model, which it runs in Python. It compiles
them from the last to the first, and so meets the run, which goes from the first to the last.
"""

import gc
import sys
from contextlib import suppress

from hubmeta.support.kernel_calls import Call, start_recording

_NODES = 6
_BOUND_STEPS = 200
_BOUND_SECONDS = 0.25


def needed_kernels(model_name: str, lengths: str, features: set[str]) -> list[Call]:
    """For a problem with these `features`, whose `lengths` come from "xy" or from a "table"."""
    import numpy as np

    from hubmeta.core.bound import bound_for
    from hubmeta.models.catalogue import model
    from hubmeta.run.api import toolbox
    from hubmeta.run.compiling.samples import sample_data, use_every_operator

    chosen = model(model_name)
    data = sample_data(_NODES, lengths)
    problems = [chosen(data, **options) for options in chosen.samples]
    problem = min(problems, key=lambda problem: len(problem.features ^ features))
    calls = start_recording()
    with suppress(Exception), np.errstate(all="ignore"):  # what is known by then still helps
        problem.why_infeasible()
        box = toolbox(problem)
        use_every_operator(box, ("mutation", "crossover"))
        box.best.cost *= 1.1  # or the bound would end at once on so small a case
        box.best.offer = lambda design: False  # type: ignore[method-assign]
        if bound := bound_for(problem, box.best, seed=0):
            bound.advance(_BOUND_SECONDS, _BOUND_STEPS)
    return list(calls)


def main() -> None:
    """Its orders are its number from 0, how many helpers there are, and the case."""
    gc.disable()
    start_recording()  # before any kernel is imported
    import hubmeta.run.compiling.samples  # noqa: F401 (while it waits for its orders)

    if orders := sys.stdin.read().split():
        number, count, model_name, lengths, *features = orders
        calls = needed_kernels(model_name, lengths, set(features))
        for kernel, types in calls[::-1][int(number) :: int(count)]:
            kernel.compile(types)


if __name__ == "__main__":
    main()
