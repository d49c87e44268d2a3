"""Showing a result: text, tables, plots and HTML. All of it needs only the result file."""
