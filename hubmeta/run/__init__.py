"""One run from start to end: its job, the loop over search and bound, and its result."""
