"""Where releases had `Result`. A pickle of one of their results looks for it here."""

from hubmeta.run.results.result import Result

__all__ = ["Result"]
