"""The bound of single allocation on cases that are too large for tables of all nodes."""
