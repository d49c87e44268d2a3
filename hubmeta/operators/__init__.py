"""Operators: the decorator, how they are found and configured, and the built-in ones."""
