"""A replayed day as a row: priced by the one accountant, and passed by the verifier."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from solver import AssetState, Plant
from solver.control.prices import fully_priced
from solver.control.replay import Trace
from solver.plan.outcome import Outcome
from tasks.store.records import Row

FIGURES = (
    "cost",
    "fuel_cost",
    "penalty_cost",
    "diesel_kwh",
    "fuel_l",
    "surplus_kwh",
    "unserved_kwh",
    "starts",
    "running_h",
    "stored_kwh_change",
)
"""Those of a day's row by which any two policies are compared."""

_PENALTIES = ("unserved", "dump", "reserve", "quiet_hours")
_PRICE_KEYS = {
    "unserved_kwh": "unserved_cost_per_kwh",
    "dumped_kwh": "dump_cost_per_kwh",
    "reserve_shortfall_kwh": "reserve.shortfall_cost_per_kwh",
}


@dataclass(frozen=True)
class DayRun:
    """One policy on one day. It holds plain data only, so that it can be saved as JSON."""

    row: Row
    power_kw: dict[str, list[float]] = field(default_factory=dict)
    """By asset and step."""


def no_data(remark: str) -> DayRun:
    return DayRun({"status": "no_data", "message": remark})


def booked(trace: Trace, remarks: Sequence[str] = ()) -> DayRun:
    """Raises `PlanRejected`."""
    outcome, plant, start = trace.outcome, trace.case.plant, trace.case.start
    assert outcome.plan
    values, hours = outcome.plan.values, outcome.case.hours
    is_on = [np.append(bool(start[e.name].is_on), values[e.name]["is_on"]) for e in plant.diesel]
    power = {name: own["power_kw"][0].tolist() for name, own in values.items() if "power_kw" in own}
    response = plant.demand_response
    consumers = (*response.sheddable, *response.energy, *response.switched)
    users = ["demand", "curtailment", "unserved", *(each.name for each in consumers)]
    short = values["reserve"]["shortfall_kw"].sum() if plant.reserve else 0
    costs = [(term, float(each.sum())) for (_, term), each in outcome.plan.costs.items()]
    row: Row = {
        "cost": outcome.expected_cost,
        "fuel_cost": _fuel_cost(outcome, sum(cost for term, cost in costs if term == "diesel")),
        "penalty_cost": sum(cost for term, cost in costs if term in _PENALTIES),
        "diesel_kwh": outcome.diesel_kwh,
        "fuel_l": outcome.burnt("fuel_l"),
        "served_kwh": -hours * sum(sum(power[name]) for name in users),
        "surplus_kwh": outcome.surplus_kwh,
        "unserved_kwh": outcome.energy_kwh("unserved"),
        "dumped_kwh": outcome.energy_kwh("dump"),
        "reserve_shortfall_kwh": float(hours * short),
        "starts": int(sum((np.diff(each) > 0).sum() for each in is_on)),
        "running_h": float(hours * sum(each[1:].sum() for each in is_on)),
        "stored_kwh_change": outcome.stored_kwh_change,
    }
    message = " ".join(filter(None, [*remarks, *_assumed_prices(plant, row)]))
    return DayRun(row | {"status": "simulated", "message": message or None}, power)


def _fuel_cost(outcome: Outcome, running_cost: float) -> float:
    """With no litres or no price for them, fuel cannot be told from the rest of running."""
    litres, price = outcome.burnt("fuel_l"), outcome.case.plant.fuel_price_per_l
    return running_cost if litres is None or price is None else litres * price


def _penalty_prices(site: Plant) -> dict[str, float | None]:
    """By a day's column: what the site charges for each kWh of it."""
    return {
        "unserved_kwh": site.unserved_cost_per_kwh,
        "dumped_kwh": site.dump_cost_per_kwh,
        "reserve_shortfall_kwh": site.reserve.shortfall_cost_per_kwh if site.reserve else 0,
    }


def _assumed_prices(site: Plant, row: Row) -> list[str]:
    charged = _penalty_prices(fully_priced(site))
    return [
        f"The site sets no {_PRICE_KEYS[column]}, so {charged[column]:.4g} is charged."
        for column, given in _penalty_prices(site).items()
        if given is None and row[column] > 1e-4
    ]


def state_from(data: Mapping[str, Row]) -> dict[str, AssetState]:
    """From what `json.dumps(state, default=asdict)` wrote."""
    return {asset: AssetState(**each) for asset, each in data.items()}
