"""The plant as a whole: its prices and rules, its own state, and the sums of the present step."""

from math import nan
from typing import Any

from solver.engine.structs import Struct
from solver.inputs.rules import Reserve
from solver.plant import Plant


class Bus(Struct):
    hours: float
    unserved_price: float
    dump_price: float
    diesel_price: float
    """Of a kWh from the best genset at its best load."""
    standing_kw: float
    is_on_off: bool
    is_green: bool
    """Only spare PV and wind charge the stores."""
    serves_in_full: bool
    """Demand response is off, so energy contracts are met at any cost."""
    curtails: bool
    has_dc_pv: bool
    shares_load: bool
    has_duty_order: bool
    changeover_h: float
    least_on: int
    has_reserve: bool
    reserve_fraction: float
    reserve_fixed_kw: float
    covers_a_trip: bool
    reserve_h: float
    reserve_price: float
    inverter_share: float

    # The state that belongs to no one device.
    fuel_l: float
    cost: float
    unserved_kwh: float
    quiet_h: float
    """The gensets' running in their quiet hours."""
    net_kw: float = nan
    """`net_now_kw` over the last few minutes, where a person goes by that."""

    # The present step.
    minute: int
    consumers_kw: float
    """The demand and the sheddable consumers that are connected."""
    load_kw: float
    """With the switched loads, and what energy contracts must have."""
    due_kw: float
    """What energy contracts should have besides."""
    optional_kw: float
    """The most that they could take besides."""
    dropping_kw: float
    """The part of the load that counts as reserve."""
    available_kw: float
    """From PV and wind."""
    spare_kw: float
    """What PV and wind could give on the AC side beyond the load. It may be negative."""
    net_now_kw: float
    """The load and what is due, less PV and wind."""
    has_panel: bool
    is_called: bool
    """The policy wants a genset to run."""
    is_unwatched: bool
    """It lies between two rounds of the person who runs the plant."""
    up_kw: float
    down_kw: float
    """The loads by which the ladder steps up, and down."""
    first_kw: float
    """What the stores give before a running genset does."""

    # The set of gensets that is being tried.
    least_kw: float
    """What the sources give when all are at their least."""
    least_cost: float
    wanted_kw: float
    """The reserve that they then leave to the stores."""
    uncovered_kw: float
    """The same, if the largest genset is to be covered."""
    gensets_least_kw: float
    gensets_most_kw: float
    """Past this, curtailment costs less."""
    knots: int
    """How many points the cost ahead has."""
    tries_knots: bool = True
    switches_per_h: float
    """The share of a store's switching cost that an hour bears."""

    # The powers of the stores that are being tried.
    lost_kw: float
    """Negative where power is dumped."""
    short_kw: float
    """The reserve that is missing. Negative where there is more than enough."""
    supply_cost: float
    """For an hour."""
    is_tied: bool
    """They force some block to give power."""
    knot: int
    best_lost_kw: float
    best_cost: float
    holds_choice: bool
    """They are the best so far, of the best set."""


def bus_of(plant: Plant) -> dict[str, Any]:
    """Of a plant that is fully priced."""
    reserve, rules, response = plant.reserve or Reserve(), plant.coordination, plant.demand_response
    return {
        "hours": plant.step_minutes / 60,
        "unserved_price": plant.unserved_cost_per_kwh,
        "dump_price": plant.dump_cost_per_kwh,
        "diesel_price": plant.cheapest_diesel_kwh,
        "standing_kw": plant.standing_kw,
        "is_on_off": plant.is_on_off,
        "is_green": rules.renewable_charging_only,
        "serves_in_full": not response.enabled,
        "curtails": response.curtails,
        "has_dc_pv": bool(plant.dc_arrays),
        "shares_load": rules.share_load and len(plant.diesel) > 1,
        "has_duty_order": rules.duty_order,
        "changeover_h": rules.changeover_h,
        "least_on": reserve.min_gensets_on,
        "has_reserve": plant.reserve is not None,
        "reserve_fraction": reserve.demand_fraction,
        "reserve_fixed_kw": reserve.fixed_kw,
        "covers_a_trip": reserve.largest_unit,
        "reserve_h": reserve.duration_h,
        "reserve_price": reserve.shortfall_cost_per_kwh or 0,
        "inverter_share": reserve.inverter_share,
    }
