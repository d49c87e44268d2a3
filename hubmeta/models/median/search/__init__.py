"""The costs and the moves of a design, on plain arrays."""
