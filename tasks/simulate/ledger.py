"""A simulated day as rows: priced by the one accountant, and passed by the verifier."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from solver import Case, Scenarios
from solver.control.account import account, stored_kwh
from solver.control.controller import State
from solver.control.dispatch import Action
from solver.control.prices import fully_priced
from tasks.site.model import Site
from tasks.store.records import Row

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


def booked(
    site: Site,
    actual: Scenarios,
    actions: Sequence[Action],
    ends: tuple[State, State],
    remarks: Sequence[str],
) -> DayRun:
    """`ends` are the states before and after the day. Raises `PlanRejected`."""
    outcome = account(Case(site, actual, state=ends[0]), actions)
    assert outcome.plan
    values, hours = outcome.plan.values, outcome.case.hours
    is_on = [np.append(bool(ends[0][e.name].is_on), values[e.name]["is_on"]) for e in site.diesel]
    short = values["reserve"]["shortfall_kw"].sum() if site.reserve else 0
    row = {
        "status": "simulated",
        "cost": outcome.expected_cost,
        "diesel_kwh": outcome.diesel_kwh,
        "fuel_l": outcome.burnt("fuel_l"),
        "unserved_kwh": outcome.energy_kwh("unserved"),
        "dumped_kwh": outcome.energy_kwh("dump"),
        "reserve_shortfall_kwh": float(hours * short),
        "starts": int(sum((np.diff(each) > 0).sum() for each in is_on)),
        "running_h": float(hours * sum(each[1:].sum() for each in is_on)),
        "stored_kwh_change": stored_kwh(site, ends[1]) - stored_kwh(site, ends[0]),
    }
    message = " ".join(filter(None, [*remarks, *_assumed_prices(site, row)]))
    power = {name: own["power_kw"][0].tolist() for name, own in values.items() if "power_kw" in own}
    return DayRun(row | {"message": message or None}, power)


def penalty_prices(site: Site) -> dict[str, float | None]:
    """By a day's column: what the site charges for each kWh of it."""
    return {
        "unserved_kwh": site.unserved_cost_per_kwh,
        "dumped_kwh": site.dump_cost_per_kwh,
        "reserve_shortfall_kwh": site.reserve.shortfall_cost_per_kwh if site.reserve else 0,
    }


def _assumed_prices(site: Site, row: Row) -> list[str]:
    charged = penalty_prices(fully_priced(site))
    return [
        f"The site sets no {_PRICE_KEYS[column]}, so {charged[column]:.4g} is charged."
        for column, given in penalty_prices(site).items()
        if given is None and row[column] > 1e-4
    ]
