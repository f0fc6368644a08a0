"""Which plants get the dynamic program. Only they wait for Numba to load."""

import math
import time

from solver.algorithms.incumbent import Incumbent
from solver.model.build import Builder
from solver.model.genset_rules import kinds_of

MOST_SCENARIO_STEPS = 10_000
MOST_NODES = 3_000_000
"""Sets of orders, times steps, times scenarios."""
NODES_A_SECOND = 100_000
"""Each is looked at once before there is any plan, and that must leave most of the time."""


def is_fleet(builder: Builder) -> bool:
    """A lone genset that may not charge has little to choose, and so have gensets under orders."""
    case, orders, plant = builder.case, builder.orders or {}, builder.case.plant
    # A subclass may add rows of its own, or leave some out, and then the bound would be false.
    foreign = (e for e in plant.devices if not type(e).__module__.startswith("solver."))
    if case.options.rules != "physical" or any(each.offer(plant) is None for each in foreign):
        return False
    free = [each for each in plant.diesel if len(orders.get(each.name, ())) < case.day_steps]
    may_charge = bool(plant.stores) and not plant.coordination.renewable_charging_only
    sets = math.prod(len(kind) + 1 for kind in kinds_of(case, orders))
    most = min(MOST_NODES, NODES_A_SECOND * case.options.time_limit_s)
    size = case.steps * len(case.scenarios.ids)
    return len(free) + may_charge > 1 and size <= MOST_SCENARIO_STEPS and sets * size <= most


def search_fleet(builder: Builder, incumbent: Incumbent, share: float = 0.6) -> None:
    """Improves the plan and the bound in that share of the time."""
    began = time.monotonic()
    from solver.algorithms.fleet_search import FleetSearch
    from solver.dynamic.loading import load

    load()
    incumbent.search.deadline += time.monotonic() - began
    FleetSearch(builder, incumbent, share).run()
