"""A user's own design: reading it, completing it and costing it."""
