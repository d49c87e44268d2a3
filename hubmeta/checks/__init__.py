"""Trying operators on small cases, to find their faults before a search hides them."""
