"""The prices that running a plant needs, where a site has not set them."""

from typing import TypeVar

import numpy as np

from solver.plant import Plant

AnyPlant = TypeVar("AnyPlant", bound=Plant)


def fully_priced(plant: AnyPlant) -> AnyPlant:
    """A plan may refuse a day, but a controller must get through each step, whatever it brings."""
    high, reserve = plant.default_shortfall_price, plant.reserve
    unserved, dump = plant.unserved_cost_per_kwh, plant.dump_cost_per_kwh
    if reserve and reserve.shortfall_cost_per_kwh is None:
        reserve = reserve.model_copy(update={"shortfall_cost_per_kwh": high})
    changes = {
        "unserved_cost_per_kwh": 2 * high if unserved is None else unserved,
        "dump_cost_per_kwh": high if dump is None else dump,
        "reserve": reserve,
    }
    return plant.model_copy(update=changes)


def cheapest_diesel_kwh(plant: Plant) -> float:
    """What a kWh costs from the best genset at its best load; 0 with none."""
    cheapest = []
    for each in plant.diesel:
        load = np.linspace(max(each.min_kw, each.max_kw / 100), each.max_kw, 100)
        cheapest.append(min(each.hourly_cost(load, plant.fuel_price_per_l) / load))
    return float(min(cheapest, default=0))
