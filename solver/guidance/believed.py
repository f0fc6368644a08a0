"""Real readings: noise is clipped, and what is missing or impossible is named."""

import math
from collections.abc import Mapping

from solver.plant import Plant

NOISE = 0.05
"""As a share of its range, how far a reading may lie outside it."""
LOAD_NOISE = 0.005
"""The same for a load, whose range is many times its usual value."""
OVER_RATING = {"demand": 1.5, "renewable": 1.3, "genset": 1.25}


def sizes_of(plant: Plant) -> dict[str, float]:
    """By asset: a rating in kW, or a store's kWh."""
    return {
        **{each.name: each.max_kw for each in plant.diesel},
        **{each.name: each.rated_kw for each in plant.renewables},
        **{each.name: each.tank.capacity_kwh for each in plant.stores},
    }


def ranges_of(plant: Plant) -> dict[str, float]:
    """The most that each reading can be. The least is 0."""
    response = plant.demand_response
    supply = sum(each.max_kw for each in plant.diesel) + sum(e.rated_kw for e in plant.renewables)
    supply += sum(each.tank.discharger.max_kw for each in plant.stores)
    loads = (*response.sheddable, *response.switched, *response.energy)
    return {
        "demand_kw": OVER_RATING["demand"] * supply or math.inf,
        **{f"{each.name}_kw": OVER_RATING["demand"] * supply for each in loads},
        **{f"{e.name}_kw": OVER_RATING["renewable"] * e.rated_kw for e in plant.renewables},
        **{f"{each.name}_kw": OVER_RATING["genset"] * each.max_kw for each in plant.diesel},
        **{f"{each.name}.fraction": 1.0 for each in plant.stores},
    }


def believed(
    readings: Mapping[str, float | str | None], ranges: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, str]]:
    """The values, and by name why any other is not one."""
    values, faults = {}, {}
    for name, value in readings.items():
        most = ranges.get(name, math.inf)
        # A rating has its margin already. A level may read a little past full.
        slack = (LOAD_NOISE if name == "demand_kw" else NOISE) * min(most, 1e9)
        if isinstance(value, str):
            faults[name] = f"{name} {value}"
        elif value is None or math.isnan(value):
            faults[name] = f"{name} is missing"
        elif -slack <= value <= most + slack * (most == 1) and math.isfinite(value):
            values[name] = min(max(float(value), 0.0), most)
        else:
            faults[name] = (
                f"{name} reads {value:,g}, which is not plausible: it should be from 0 to {most:,g}"
            )
    return values, faults
