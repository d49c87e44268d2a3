"""Which bound serves `median` and `fixed-cost`."""

from hubmeta.bounds.bound import Bound, bound_type
from hubmeta.bounds.multiple import MultipleAllocation
from hubmeta.bounds.single import SingleAllocation
from hubmeta.problems.transport import TransportProblem


@bound_type.register
def _(problem: TransportProblem) -> type[Bound]:
    return MultipleAllocation if problem.multiple else SingleAllocation
