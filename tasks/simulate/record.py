"""One site's simulated periods as the store's rows."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from tasks.past.record import digest
from tasks.simulate.period import SimulatedPeriod
from tasks.site.model import stored_energy_value
from tasks.store.records import Record, id_stem
from tasks.versions import versions


def simulation_record(periods: Sequence[SimulatedPeriod]) -> Record:
    """The same simulation always gets the same id, and so is stored once."""
    site, first = periods[0].site, periods[0].dates[0]
    name = id_stem(site.name, first, "simulation") + digest([each.keys for each in periods])
    # A period with no data costs every policy nothing.
    bounds = [each.bound for each in periods if any(day.actual for day in each.days)]
    is_bounded = bounds and None not in bounds
    head = {
        "simulation_id": name,
        "site": site.name,
        "first_day": first,
        "last_day": periods[-1].dates[-1],
        "policies": list(periods[0].runs),
        "currency": site.currency,
        "fuel_unit": site.fuel_unit,
        "step_minutes": site.acting_minutes,
        "stored_energy_value_per_kwh": stored_energy_value(site),
        "foresight_bound": sum(filter(None, bounds), 0.0) if is_bounded else None,
        "unmeasured": periods[0].stand_ins,
        "settings": site.model_dump_json(exclude_unset=True),
        "versions": versions(),
        "created_at": datetime.now(UTC),
    }
    days = [
        {"simulation_id": name, "policy": policy, "day": day, **run.row}
        | {"measured_fuel_l": period.logged_l.get(day)}
        for period in periods
        for policy, runs in period.runs.items()
        for day, run in zip(period.dates, runs, strict=True)
    ]
    return {"simulations": [head], "simulation_days": days}


def step_columns(name: str, periods: Sequence[SimulatedPeriod]) -> dict[str, list[Any]]:
    """As columns, because two years of steps are millions of rows."""
    columns: dict[str, list[Any]] = {k: [] for k in ("policy", "day", "time", "asset", "power_kw")}
    for period in periods:
        for policy, runs in period.runs.items():
            for day, run in zip(period.days, runs, strict=True):
                for asset, power in run.power_kw.items():
                    assert day.fine
                    columns["time"] += day.fine.times
                    columns["power_kw"] += power
                    for key, value in (("policy", policy), ("day", day.date), ("asset", asset)):
                        columns[key] += [value] * len(power)
    return {"simulation_id": [name] * len(columns["time"]), **columns}
