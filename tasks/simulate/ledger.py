"""A simulated day as rows: priced by the one accountant, and passed by the verifier."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from solver import Case, Scenarios
from solver.arrays import Floats
from solver.control.account import account, stored_kwh
from solver.control.controller import State
from solver.control.dispatch import Action
from solver.control.prices import fully_priced
from tasks.site.model import Site
from tasks.store.records import Row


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
    orders: Mapping[str, Floats] | None = None,
) -> DayRun:
    """`ends` are the states before and after the day. Raises `PlanRejected`."""
    outcome = account(Case(site, actual, state=ends[0]), actions, orders)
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


def _assumed_prices(site: Site, row: Row) -> list[str]:
    priced = fully_priced(site)
    used = [
        (
            "unserved_kwh",
            "unserved_cost_per_kwh",
            site.unserved_cost_per_kwh,
            priced.unserved_cost_per_kwh,
        ),
        ("dumped_kwh", "dump_cost_per_kwh", site.dump_cost_per_kwh, priced.dump_cost_per_kwh),
    ]
    if site.reserve and priced.reserve:
        prices = (each.shortfall_cost_per_kwh for each in (site.reserve, priced.reserve))
        used.append(
            ("reserve_shortfall_kwh", "reserve.shortfall_cost_per_kwh", next(prices), next(prices))
        )
    return [
        f"The site sets no {key}, so {price:.4g} is charged."
        for quantity, key, given, price in used
        if given is None and row[quantity] > 1e-4
    ]
