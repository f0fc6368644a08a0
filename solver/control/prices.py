"""The prices that running a plant needs, where a site has not set them."""

from typing import TypeVar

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
    """What a kWh costs from the best genset at its best load. With none, from the dearest offer."""
    prices = [each.cheapest_kwh(plant.fuel_price_per_l) for each in plant.diesel]
    others = list(plant.offers.values())[len(plant.renewables) :]
    return min(prices, default=max((each.price for each in others), default=0))
