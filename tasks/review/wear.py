"""What the meters show of a PV array's yield, and of a battery's capacity."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from solver.arrays import Floats, Mask
from solver.devices.battery import Battery
from tasks.past.metered import Metered

LOOK_BACK_DAYS = 62
_RECENT_DAYS, _EARLIER_DAYS = 14, 21
_CLEAR = 0.9
"""The quantile, at each time of day, that stands for a clear sky."""
_LEAST_SPELLS, _LEAST_FALL = 4, 0.1


def pv_yield_kept(metered: Metered, name: str, first: date) -> float | None:
    """Its clear-sky output in the last fortnight, over that before `first`, less the season's part.

    Only times of day at which it is seldom turned down are compared.
    """
    if (kw := metered.steps.get(f"output.{name}_kw")) is None:
        return None
    free = kw.where(metered.steps[f"spilt.{name}_kw"] <= 0.02 * kw).to_numpy(float)
    last, month = metered.dates[-1], timedelta(days=31)
    ends = (last, _RECENT_DAYS), (first - timedelta(days=1), _EARLIER_DAYS)
    now, before, earlier = (
        (metered.dates <= end) & (metered.dates > end - timedelta(days=days))
        for end, days in (*ends, (first - month, _EARLIER_DAYS))
    )
    bright = _clear(metered, kw.to_numpy(float), before)

    def ratio(values: Floats, one: Mask, other: Mask) -> float:
        top, bottom = (_clear(metered, values, each)[slots] for each in (one, other))
        return float((top + 0 * bottom).sum() / ((bottom + 0 * top).sum() or np.nan))

    slots = (bright > 0.25 * bright.max()) & _clear(metered, free, now).notna()
    slots &= _clear(metered, free, before).notna()
    if slots.sum() * metered.hours < 1:
        return None
    seasons = [ratio(each, now, before) for each in _suns(metered)]
    # With no position, the sun is taken to go on falling as it did in the month before.
    season = min(seasons) if seasons else float(np.minimum(ratio(free, before, earlier), 1))
    kept = ratio(free, now, before) / season
    return None if np.isnan(kept) else kept


def _clear(metered: Metered, values: Floats, steps: Mask) -> "pd.Series[float]":
    """By the time of day in UTC, which no clock change moves. NaN where too few days have one."""
    times = metered.edges[:-1]
    by_slot = pd.Series(np.where(steps, values, np.nan)).groupby(times.hour * 60 + times.minute)
    days = len({*metered.dates[steps]})
    return by_slot.quantile(_CLEAR).where(by_slot.count() >= max(0.6 * days, 7))


def _suns(metered: Metered) -> list[Floats]:
    """What a clear sky gives a flat array, and one that is tilted by the latitude."""
    from pvlib.solarposition import ephemeris

    site, middles = metered.site, metered.edges[:-1] + timedelta(hours=metered.hours / 2)
    if site.latitude is None or site.longitude is None:
        return []
    flat, tilted = (
        np.cos(np.radians(ephemeris(middles, each, site.longitude)["zenith"].to_numpy())).clip(0)
        for each in (site.latitude, 0)
    )
    return [flat**1.2, tilted * flat**0.2]


def capacity_kept(metered: Metered, battery: Battery, steps: Mask) -> tuple[float, int] | None:
    """The share of its stated capacity, and the spells on which it carried the load by itself."""
    site, table, response = metered.site, metered.steps, metered.site.demand_response
    is_unmetered = response.switched or response.energy or len(site.stores) > 1
    is_unmetered = is_unmetered or any(each.profile_kw for each in response.sheddable)
    needed = ["diesel_kwh"] * bool(site.diesel) + ["renewable_kwh"] * bool(site.renewables)
    if is_unmetered or battery.name not in metered.levels or not {*needed} <= {*table}:
        return None
    fall = -np.diff(metered.levels[battery.name])
    # By day, a meter's error on the PV would swamp the difference.
    is_alone = table[needed].sum(axis=1, skipna=False) <= 0.05 * table["served_kwh"]
    is_alone &= steps & ~np.isnan(fall) & (table["blackout_h"] == 0)
    is_alone &= is_alone.shift(1, fill_value=False) & is_alone.shift(-1, fill_value=False)
    kwh = metered.hours * (table["served_kwh"] - table[needed].sum(axis=1) + battery.standing_kw)
    fall -= metered.hours * battery.tank.leak_per_h * metered.levels[battery.name][1:]
    both = pd.DataFrame({"kwh": kwh, "fall": fall})[is_alone]
    spells = both.groupby((~is_alone).cumsum()[is_alone]).sum()
    if len(spells := spells[spells["fall"] >= _LEAST_FALL]) < _LEAST_SPELLS:
        return None
    shares = spells["kwh"] / spells["fall"] / battery.tank.capacity_kwh
    return float(shares.median()), len(spells)
