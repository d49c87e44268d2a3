"""Between `Routes` and the older fields of a `Plan` and an `Audit` that say where flow goes.

A model from outside may still write those fields, and programs and result files still read them.
"""

import numpy as np

from hubmeta.core.audit import Audit
from hubmeta.core.hub_routes import HubRoutes, LegCosts
from hubmeta.core.pairs import FlowSource
from hubmeta.core.paths import PathFlows
from hubmeta.core.plan import Plan
from hubmeta.core.routes import ListedRoutes, Routes


def routes_in_fields(problem: FlowSource, plan: Plan, audit: Audit) -> Routes | None:
    """For a model whose `measure` has not set `audit.routes`. None if no field says anything."""
    if plan.paths is not None:
        return ListedRoutes(plan.paths)
    if plan.routes is not None:
        return ListedRoutes(PathFlows(plan.routes[:, :3].astype(np.int64), plan.routes[:, 3]))
    if audit.paths is not None and audit.path_flows is not None:
        return Routes.along(audit.paths, audit.path_flows)
    if plan.allocation is not None:
        return HubRoutes(problem, plan.hubs, plan.allocation, audit.hub_paths or ())
    if audit.leg_costs is not None:
        return HubRoutes(problem, plan.hubs, LegCosts(**audit.leg_costs), audit.hub_paths or ())
    return None


def fill_fields(plan: Plan, audit: Audit) -> None:
    """Write `audit.routes` into the older fields too, unless the plan lists the routes itself."""
    routes = audit.routes
    if isinstance(routes, HubRoutes):
        audit.hub_paths = list(map(list, routes.longer_paths))
        audit.leg_costs = routes.leg_costs._asdict() if routes.leg_costs else None
    elif routes is not None and plan.paths is None and plan.routes is None:
        audit.paths, audit.path_flows = routes.listed()
