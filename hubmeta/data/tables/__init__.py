"""The one way in for every table: from cells, to named columns, to nodes."""
