"""What kind of thing each scenario column is, and what the site file says that it can be."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from tasks.ingest.cleaning.limits import Rating
from tasks.site.model import Site

_DAYS_TO_PEAK = 14


@dataclass(frozen=True)
class Quantity:
    family: Literal["ghi", "temp", "wind", "demand"]
    """Its key under `relative_sigma`."""
    low: float = 0
    high: float = float("inf")


def quantities(site: Site) -> dict[str, Quantity]:
    known = {
        "ghi_w_m2": Quantity("ghi", high=1400),
        "temp_c": Quantity("temp", -90, 60),
        "wind_m_s": Quantity("wind", high=100),
    }
    for device in site.renewables:
        if (column := f"{device.name}_kw") in device.columns:
            known[column] = Quantity("ghi" if device.kind == "pv" else "wind", high=device.rated_kw)
    return {column: known.get(column, Quantity("demand")) for column in site.columns}


def supply_kw(site: Site) -> float:
    """Every genset, store and renewable at once."""
    return (
        sum(each.max_kw for each in site.diesel)
        + sum(each.tank.discharger.max_kw for each in site.stores)
        + sum(each.rated_kw for each in site.renewables)
    )


def ratings(site: Site) -> dict[str, Rating]:
    found = {}
    if supply := supply_kw(site):
        found = {each: Rating("consumer", supply) for each in site.columns if each.endswith("_kw")}
        found["demand_kw"] = Rating("demand", supply)
    for device in site.renewables:
        if (column := f"{device.name}_kw") in device.columns:
            found[column] = Rating("pv" if device.kind == "pv" else "wind", device.rated_kw)
    return found


def idle_ratings(site: Site, values: pd.DataFrame) -> Iterator[str]:
    """Whoever raises `rated_kw` to try a larger plant would see no change, and no reason."""
    is_long = len(values.dropna(how="all")) * site.step_minutes >= _DAYS_TO_PEAK * 1440
    for each in site.renewables if is_long else ():
        column = f"{each.name}_kw"
        if column in values and 0 < (peak := values[column].max()) < 2 / 3 * each.rated_kw:
            yield (
                f"{each.name} gives at most {peak:,.0f} kW, so its rated_kw of {each.rated_kw:,g} "
                "has no effect. With `model: series` that is only a cap. To try another size, set "
                "the series' `scale` too."
            )
