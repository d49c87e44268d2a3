"""The flags that describe a case on the command line, and how a message names an option."""

MODEL_FLAGS: dict[str, tuple[object, str]] = {
    "problem": (
        str,
        "network, median, fixed-cost, center, covering, three-stop, multimodal, one-stop or "
        "line-haul.",
    ),
    "hubs": (int, "The number of hubs, p. For network and line-haul, the most."),
    "links": (int, "The number of hub links, q."),
    "allocation": (str, "single or multiple."),
    "capacitated": (bool, "Keep to the hub capacities in the data."),
    "hub_capacity": (str, "Hub capacities: one number, or a file with one a node."),
    "link_capacitated": (bool, "Keep to the link capacities in the arc_capacity table."),
    "link_capacity": (float, "The most flow on a hub link, both ways together."),
    "alpha": (float, "The factor on legs between hubs."),
    "collection": (float, "The factor on legs to the first hub."),
    "distribution": (float, "The factor on legs from the last hub."),
    "transport_cost": (float, "The price of a unit of flow over a unit of distance. [default: 1]"),
    "max_hops": (int, "The most legs on any demand's path."),
    "max_time": (float, "The longest time that a trip may take."),
    "on_time": (
        float,
        "The share of the flow that must keep --max-time, such as 0.95. [default: 1]",
    ),
    "max_loss": (float, "The highest loss rate of a path."),
    "no_direct": (bool, "Every path must pass a hub."),
    "tree_star": (bool, "No cycles, and each non-hub has at most one link, to a hub."),
    "hub_cost": (str, "Hub costs: one number, or a file with one a node."),
    "link_cost": (float, "The cost of every link."),
    "distance_scale": (float, "Multiplies the distances. [default: 0.001 for AP files, else 1]"),
    "normalize_flow": (bool, "Scale the flows to add up to 1."),
    "air_links": (int, "The number of air links."),
    "air_alpha": (float, "The cost factor on air links."),
    "time_alpha": (float, "The time factor on ground links."),
    "air_cost_factor": (float, "How many times as much air costs as ground."),
    "tight_time": (float, "The longest trip between two priority nodes."),
    "vehicles": (str, "A table of kinds: name, capacity, cost_per_distance, cost_per_trip, use."),
    "hub_sizes": (str, "A table of the sizes that a hub may have: name, capacity, cost."),
    "lanes": (str, "For line-haul, a table of the only lanes: from, to, unit_cost."),
    "vehicle_capacity": (float, "The flow that one vehicle carries. Whole vehicles are paid for."),
    "vehicle_cost": (float, "What one vehicle costs for a unit of distance."),
    "spoke_vehicle_capacity": (float, "The same on spokes. [default: --vehicle-capacity]"),
    "spoke_vehicle_cost": (float, "The same on spokes. [default: --vehicle-cost]"),
    "handling_cost": (str, "For each unit through a hub: one number, or a file with one a node."),
    "cost": (list[str], "A cost term of a plug-in, by name. Repeat it, or use commas."),
    "limit": (list[str], "A limit of a plug-in, by name."),
    "force_open": (list[str], "A node that must be a hub. Repeat it, or use commas."),
    "force_closed": (list[str], "A node that may not be a hub."),
    "option": (list[str], "NAME=VALUE: an option of a plug-in's model or term."),
    "title": (str, "The title of the reports."),
    "currency": (str, "The unit of the costs, such as EUR."),
    "flow_unit": (str, "The unit of the flows, such as t."),
    "distance_unit": (str, "The unit of the distances, such as km."),
    "time_unit": (str, "The unit of the times, such as min."),
    "sheet": (list[str], "TABLE=NAME: the sheet or file that holds a table."),
    "column": (
        list[str],
        "COLUMN=HEADER: a column's header, once for each table. flow=1 counts each row.",
    ),
    "decimal": (str, "point or comma, where the numbers do not show which."),
    "encoding": (str, "The encoding of text files that are not Unicode."),
}
"""The type and the help of each."""

_FLAG_OF_LIST = {"costs": "cost", "limits": "limit"}


def dashed(name: str) -> str:
    return "--" + name.replace("_", "-")


CAPTIONS = "title", "currency", "flow_unit", "distance_unit", "time_unit"
"""The flags that give a report its title and its units."""


def flag_name(option: str) -> str:
    """How an option of a model or of a term is given on the command line."""
    name = _FLAG_OF_LIST.get(option, option)
    return dashed(name) if name in MODEL_FLAGS else f"--option {option}"


def shown_option(option: str, value: object) -> str:
    """An option with its value, as the command line takes it."""
    flag = flag_name(option)
    if isinstance(value, list):
        value = ",".join(map(str, value))
    text = f"{value:.10g}" if isinstance(value, float) else value
    if flag.startswith("--option "):
        return f"{flag}={text}"
    return flag if value is True else f"{flag} {text}"
