"""Stored work: checkpoints, and what tells whether they still hold for a problem."""
