"""Litres that left the tank, and that the gensets' meters do not explain."""

import math
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from tasks.ingest.cleaning import resample
from tasks.past.metered import LEAST_COVER, Metered
from tasks.past.tank import TankEvent
from tasks.site.day import local_date

CURVE_ERROR = 0.03
"""The standard error of litres worked out from a genset's meter and its fuel curve."""
DIP_ERROR = 0.012
"""That of a dip, as a share of the tank: read to 2 % either way."""
LEAST_DAYS = 7


class Excess(NamedTuple):
    """From `since`, or from the start of the period if that is later."""

    litres: float
    expected_l: float
    error_l: float
    """The standard error that the readings of fuel leave."""
    since: date
    source: str

    @property
    def is_clear(self) -> bool:
        return self.litres > 2 * math.hypot(CURVE_ERROR * self.expected_l, self.error_l)


def by_the_log(days: pd.DataFrame, first: date) -> Excess | None:
    both = days.reindex(columns=["fuel_l", "expected_fuel_l"]).dropna()
    if (both.index >= first).sum() < LEAST_DAYS:
        return None
    expected, over = both["expected_fuel_l"], both["fuel_l"] - both["expected_fuel_l"]
    # The day from which a steady share of the fuel best explains the excess.
    later = (over[::-1].cumsum() / np.sqrt(expected[::-1].cumsum() + 1))[::-1]
    since = later.iloc[: len(later) - LEAST_DAYS + 1].idxmax()
    assert isinstance(since, date)
    own = both.index >= max(since, first)
    scatter = over[own] - expected[own] * over[own].sum() / max(expected[own].sum(), 1e-9)
    error_l = float(scatter.std() * math.sqrt(own.sum()))
    return Excess(float(over[own].sum()), float(expected[own].sum()), error_l, since, "fuel log")


def by_the_dips(metered: Metered, events: Sequence[TankEvent], first: date) -> Excess | None:
    rates, tank = metered.steps.get("expected_fuel_l"), metered.site.fuel_tank
    events = [each for each in events if metered.edges[0] <= each.time <= metered.edges[-1]]
    is_dip = np.array([each.is_dip for each in events], bool)
    if rates is None or tank is None or is_dip.sum() < 2:
        return None
    times = pd.DatetimeIndex([each.time for each in events])[is_dip]
    if (
        not rates[(rates.index >= times[0]) & (rates.index < times[-1])].notna().mean()
        > LEAST_COVER
    ):
        return None
    so_far = np.r_[0, metered.hours * rates.fillna(rates.mean()).cumsum()]
    burnt = np.interp(resample.seconds(times), resample.seconds(metered.edges), so_far)
    litres = np.array([each.litres for each in events])
    gone = (np.cumsum(litres * ~is_dip) - litres)[is_dip] - burnt
    begins = so_far[(metered.dates < first).sum()]
    found = []
    for number, time in enumerate(times):
        since = (burnt - burnt[number]).clip(0)
        if (times[-1] - time).days < LEAST_DAYS or not (spread := since.std()):
            continue
        share = float(np.polyfit(since, gone, 1)[0])
        error = DIP_ERROR * tank.capacity_l / (spread * math.sqrt(len(since)))
        expected_l = max(float(burnt[-1] - max(burnt[number], begins)), 0.0)
        own = share * expected_l, expected_l, error * expected_l, local_date(metered.site, time)
        found.append((share / math.hypot(error, CURVE_ERROR / 10), Excess(*own, "tank log")))
    return max(found)[1] if found and times[-1].date() >= first else None
