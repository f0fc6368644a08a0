"""One site's simulation as the store's rows."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tasks.past.measured import MeasuredDay
from tasks.store.records import Record, repeated
from tasks.study.boundary import day_rows, head_row
from tasks.study.results import SiteResult


def simulation_record(result: SiteResult) -> Record:
    site, key = result.site, {"simulation_id": result.id}
    head = {
        "policies": list(result.runs),
        "currency": site.currency,
        "fuel_unit": site.fuel_unit,
        "step_minutes": site.acting_minutes,
        "foresight_bound": result.bound,
        "unmeasured": result.stand_ins,
        "settings": site.model_dump_json(exclude_unset=True),
    }
    days = [
        key | row | {"measured_fuel_l": result.logged_l.get(row["day"])}
        for row in day_rows("simulation_days", result)
    ]
    return {"simulations": [key | head_row(result) | head], "simulation_days": days}


def step_columns(result: SiteResult, days: Iterable[MeasuredDay]) -> dict[str, Any]:
    """As arrays, because two years of steps are millions of rows."""
    seconds = {e.date: np.array([t.timestamp() for t in e.fine.times]) for e in days if e.fine}
    labels, powers, times = [], [], []
    for policy, results in result.runs.items():
        for each in results:
            for asset, power_kw in each.power_kw.items():
                labels.append((result.id, policy, each.day, asset))
                powers.append(power_kw)
                times.append(seconds[each.day])
    steps, names = [len(each) for each in powers], ("simulation_id", "policy", "day", "asset")
    return {name: repeated([e[n] for e in labels], steps) for n, name in enumerate(names)} | {
        "time": (1e6 * np.concatenate([[], *times])).astype("datetime64[us]"),
        "power_kw": np.concatenate([[], *powers]),
    }
