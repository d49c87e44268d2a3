"""The mode of each hub and link of a result. Its file has them as `air_hubs` and `air_links`."""

from collections.abc import Collection

from hubmeta.report.record import ResultFields

USUAL_MODE = "ground"
_OTHER_MODE = "air"


class Modes:
    """Each is None in a model that has only one mode.

    Attributes:
        special_hubs: The mode of each hub whose mode is not the usual one.
    """

    def __init__(self, result: ResultFields) -> None:
        self.usual = None if result.air_links is None else USUAL_MODE
        self.special_hubs = dict.fromkeys(result.air_hubs or (), _OTHER_MODE)
        self._special_links = dict.fromkeys(map(frozenset, result.air_links or ()), _OTHER_MODE)

    def of_hub(self, hub: str) -> str | None:
        return self.special_hubs.get(hub, self.usual)

    def of_link(self, ends: Collection[str]) -> str | None:
        return self._special_links.get(frozenset(ends), self.usual)
