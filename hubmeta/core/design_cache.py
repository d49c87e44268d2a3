"""What a design has worked out about itself since its last edit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from hubmeta.support.arrays import Floats, Ints


class Value(NamedTuple):
    """How good a design is.

    Attributes:
        cost: The objective.
        violation: How far it is over its limits; 0 if it is feasible.
        tie_break: A small amount that guides the search where many designs cost the same.
    """

    cost: float
    violation: float
    tie_break: float = 0.0


class Rankings:
    """The promising moves of a design. All its copies that are still unedited share one of these.

    Attributes:
        swaps: Rows of (hub, candidate), best first.
        insertions: What a new hub would save at each node, and the two slots that it would join.
    """

    swaps: Ints | None = None
    insertions: tuple[Floats, Ints] | None = None


class DesignCache:
    """A design gets a new one at every edit. A model that remembers more has a subclass of it.

    Attributes:
        own_value: The value by the model itself.
        value: The same, with a variant's extra cost and extra violation.
        extra_cost: The difference in cost between those two.
        cells: The non-zero cells of the matrix.
        cell_codes: A number for each of those.
        is_counted: Whether its value has been read, which counts as an evaluation.
        is_repaired: Whether the design is known to keep every structural rule.
        fused_counts: The calls and the improvements of each neighbourhood, in a fused `improve`.
    """

    own_value: Value | None = None
    value: Value | None = None
    extra_cost = 0.0
    cells: Ints | None = None
    cell_codes: Ints | None = None
    is_counted = False
    is_repaired = False
    fused_counts: Mapping[str, Sequence[int]] | None = None
    _rankings: Rankings | None = None

    @property
    def rankings(self) -> Rankings:
        if self._rankings is None:
            self._rankings = Rankings()
        return self._rankings

    def copy(self) -> Self:
        """For a copy of the design. The two share their rankings."""
        twin = type(self)()
        twin.__dict__.update(self.__dict__)
        twin._rankings = self.rankings
        return twin
