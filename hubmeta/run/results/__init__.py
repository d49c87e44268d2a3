"""A result: how it is made, costed by hub and lane, checked, compared and reported."""
