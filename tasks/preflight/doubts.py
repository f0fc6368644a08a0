"""Settings and data that are valid, but more likely a slip than what the operator meant."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from solver.devices.diesel import Diesel
from solver.devices.quotas import is_open
from solver.tuning.doubts import controller_doubts
from tasks.forecast.quantity import idle_ratings, supply_kw
from tasks.preflight.plant_words import figure, like_gensets, money
from tasks.site.model import Site

USUAL_L_PER_KWH = (0.15, 0.6)
"""At full load. Wide enough for any diesel engine, and narrow enough to catch a wrong unit."""


def plant_doubts(site: Site) -> Iterator[str]:
    for genset in site.diesel:
        yield from _genset_doubts(site, genset)
    yield from controller_doubts(site)
    if site.coordination.duty_order and not like_gensets(site):
        yield (
            "coordination.duty_order has no effect. It needs two gensets with no notice_h whose "
            "keys are all equal, apart from the name and the initial_ keys."
        )
    if site.stores and site.coordination.renewable_charging_only and not site.renewables:
        yield (
            "Nothing can charge the storage, because there is no PV or wind. "
            "Set coordination.renewable_charging_only to false."
        )
    step = site.step_minutes
    for load in site.demand_response.switched:
        open_h = step / 60 * sum(is_open(load.windows, at, step) for at in range(0, 1440, step))
        if open_h < load.hours:
            yield f"{load.name} must run {load.hours:g} h, but its windows allow only {open_h:g} h."


def _genset_doubts(site: Site, genset: Diesel) -> Iterator[str]:
    yield from genset.doubts()
    l_per_kwh = genset.fuel_points[1][-1] / genset.max_kw
    if genset.has_litres and not USUAL_L_PER_KWH[0] <= l_per_kwh <= USUAL_L_PER_KWH[1]:
        yield (
            f"{genset.name} burns {l_per_kwh:.2f} l per kWh at full load, but about 0.27 is "
            "usual. Are its loads in kW, not per cent, and its fuel in litres?"
        )
    if site.fuel_price_per_l and genset.cost_per_kwh > site.fuel_price_per_l * l_per_kwh / 2:
        yield (
            f"{genset.name}'s cost_per_kwh is paid on top of fuel_price_per_l. "
            "If it includes the fuel, that is counted twice."
        )
    full_cost = genset.hourly_cost(np.array([genset.max_kw]), site.fuel_price_per_l)[0]
    each_kwh, unserved = full_cost / genset.max_kw, site.unserved_cost_per_kwh
    if unserved is not None and unserved < each_kwh:
        yield (
            f"A kWh from {genset.name} at full load costs {money(site, each_kwh)}, which is above "
            "unserved_cost_per_kwh. A plan may leave load unserved rather than run it."
        )


def data_doubts(site: Site, values: pd.DataFrame) -> Iterator[str]:
    """Of one source's values on the site's steps."""
    peaks = values.max()
    for each in site.renewables:
        if (peak := peaks.get(f"{each.name}_kw", 0)) > 1.1 * each.rated_kw:
            yield (
                f"series.{each.name} reaches {figure(peak)} kW, and is limited to its rated_kw of "
                f"{figure(each.rated_kw)}. Check its column and unit."
            )
    yield from idle_ratings(site, values)
    most_kw = supply_kw(site)
    peak = peaks.get("demand_kw", np.nan)
    if peak > most_kw or peak < most_kw / 100:
        yield (
            f"Demand peaks at {figure(peak)} kW, but the whole plant can supply only "
            f"{figure(most_kw)} kW. Check the demand's column and unit."
        )
