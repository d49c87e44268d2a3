"""The loop of a run: its islands, its bound, its clock and its reasons to stop."""
