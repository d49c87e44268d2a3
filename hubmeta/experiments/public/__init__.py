"""The public benchmark sets, and the values that are published for them."""
