"""The route of any pair, from what a result stores for its kind of model."""

from collections.abc import Iterator, Mapping
from itertools import groupby, permutations
from typing import Any, NamedTuple

import numpy as np

from hubmeta.data.labels import NodeIndex, UnknownNodes
from hubmeta.report.record import ResultFields
from hubmeta.support.errors import InputError


class Route(NamedTuple):
    nodes: list[str]
    flow: float | None  # None where the result does not list each pair's flow


class ResultRoutes:
    """Some models list their routes. In the others they follow from the hubs of each node."""

    def __init__(self, result: ResultFields) -> None:
        if not result.has_design:
            raise InputError(f"the result has no design: it is {result.status}")
        self.result = result
        flows = result.flows
        self.place = {node: place for place, node in enumerate(result.names())}
        self.hub_paths = {(path[0], path[-1]): path for path in flows.get("hub_paths", ())}
        self.legs = {leg: np.array(table) for leg, table in flows.get("leg_costs", {}).items()}
        self.listed = [
            *map(Route, flows.get("paths", ()), flows.get("path_flows", ())),
            *map(_listed_route, result.routes or ()),
        ]

    @property
    def serves_every_pair(self) -> bool:
        return bool(self.result.allocation or self.legs) and not self.listed

    def every_route(self) -> Iterator[Route]:
        if not self.serves_every_pair:
            return iter(self.listed)
        return (Route(self.by_hubs(*pair), None) for pair in permutations(self.place, 2))

    def main_route(self, origin: str, destination: str) -> list[str]:
        """The two ends may be given by id or by name."""
        names = self.result.names()
        nodes = NodeIndex(list(names), list(names.values()))
        try:
            origin, destination = (nodes.ids.labels[n] for n in nodes.nodes([origin, destination]))
        except UnknownNodes as error:
            raise InputError(f"the result has no node like that: {error}") from None
        if self.serves_every_pair:
            return self.by_hubs(origin, destination)
        for ends, way in (((origin, destination), 1), ((destination, origin), -1)):
            if found := [r for r in self.listed if (r.nodes[0], r.nodes[-1]) == ends]:
                return max(found, key=lambda route: route.flow or 0).nodes[::way]
        raise InputError(f"there is no demand between {origin} and {destination}, so no route")

    def by_hubs(self, origin: str, destination: str) -> list[str]:
        if allocation := self.result.allocation:
            first = allocation[origin]
            last = allocation[destination]
        else:
            cost = self.legs["collection"][self.place[origin], :, None] + self.legs["transfer"]
            cost += self.legs["distribution"][self.place[destination]]
            first, last = (self.result.hubs[k] for k in divmod(int(cost.argmin()), len(cost)))
        return _once_each([origin, *self.hub_paths.get((first, last), (first, last)), destination])


def _listed_route(route: Mapping[str, Any]) -> Route:
    nodes = route.get("path") or _once_each([route["origin"], route["hub"], route["destination"]])
    return Route(nodes, route["flow"])


def _once_each(nodes: list[str]) -> list[str]:
    """An end that is its own hub is one stop, not two."""
    return [node for node, _ in groupby(nodes)]
