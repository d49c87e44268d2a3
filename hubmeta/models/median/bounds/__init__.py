"""The lower bounds, for single and for multiple allocation."""
