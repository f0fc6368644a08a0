"""The paper's logical signals, worked out from a finished plan."""

from solver.arrays import Floats
from solver.case import Case


def add_signals(case: Case, values: dict[str, dict[str, Floats]]) -> None:
    """y1, y2a and y2 from their definitions (34), (38) and (37). The MILP does not need them."""
    y1 = values["demand"]["y1"] = 1.0 * (values["demand"]["surplus_kw"] > 1e-6)
    stores = {store.name: store for store in case.plant.stores}
    for rule in case.plant.priorities:
        first, waiting = stores[rule.after], values[rule.store]
        fraction = values[first.name][first.level_key] / first.tank.capacity
        y2a = waiting.get("y2a", 1.0) * (fraction >= rule.above_fraction - 1e-6)
        waiting["y2a"] = y2a
        waiting["y2"] = y2a * y1 if case.plant.coordination.renewable_charging_only else y2a
