"""Keeping the capacities of given hubs and links."""
