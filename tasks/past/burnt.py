"""What a site's own meters say of a day, with litres from the fuel curves where they show power."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from solver import Scenarios
from solver.arrays import Floats
from solver.devices.diesel import Diesel
from solver.engine.loads import Loads
from tasks.errors import SkerryError
from tasks.past.fuel_meters import Convert, Reading, meters, read
from tasks.schedule.state_file import read_state
from tasks.site.day import Day, local_date
from tasks.site.load import SiteFile
from tasks.site.model import Site
from tasks.store.records import Row

MOST_KWH_PER_L = 5.0
"""Half of the heat in a litre of diesel. No genset makes more."""
LEEWAY = 0.8
"""For meters that disagree, and for demand that was curtailed."""
OFF_BELOW = 0.01
"""A meter on a genset that stands still shows up to this share of its rating."""
_GRID = 2000


def burnt(file: SiteFile, days: Mapping[Day, Scenarios], home: Path) -> list[Row]:
    """The measured columns of `fuel_days`, for each day and what came on it."""
    converters = _converters(file.site)
    found = {
        key: read(file, key, [*days], home, converters.get(key)) for key in meters(file) if days
    }
    return [
        _of_a_day(file, day, actual, {key: each[number] for key, each in found.items()})
        for number, (day, actual) in enumerate(days.items())
    ]


def _of_a_day(file: SiteFile, day: Day, actual: Scenarios, found: Mapping[str, Reading]) -> Row:
    remarks = [each.remark for each in found.values() if each.remark]
    fuel = [each for key, each in found.items() if key in ("litres", "daily_litres")]
    output = [each for key, each in found.items() if key not in ("litres", "daily_litres")]
    litres, kwh = _sum(fuel, "total"), _sum(output, "total")

    # A meter that has failed may log zeros, which look just like gensets that are off.
    needed = _least_kwh(file.site, actual)
    too_low = (
        "The measured {} cannot have served a load that needed at least "
        f"{needed:,.0f} kWh from the gensets, so it is not counted. Check the meter and its unit."
    )
    if kwh is not None and kwh < LEEWAY * needed:
        remarks.append(too_low.format(f"output of {kwh:,.0f} kWh"))
        kwh = None
    if litres is not None and litres * MOST_KWH_PER_L < LEEWAY * needed:
        remarks.append(too_low.format(f"fuel of {litres:,.0f} l"))
        litres = None

    basis = "meter"
    if litres is None and kwh is not None:
        litres, basis = _sum(output, "converted"), "total" if "output" in found else "gensets"
    stored = None
    if (litres, kwh) != (None, None):
        try:
            stored = _stored_change(file, day)
        except SkerryError as error:
            remarks.append(f"The measured state of charge is not used. {error}")
    return {
        "measured_fuel_l": litres,
        "measured_basis": None if litres is None else basis,
        "measured_diesel_kwh": kwh,
        "measured_stored_kwh_change": stored,
        "awaited": [key for key, each in found.items() if each.total is None],
        "remarks": remarks,
        "input_checksums": list({raw.sha256: 0 for each in found.values() for raw in each.inputs}),
    }


def _converters(site: Site) -> dict[str, Convert]:
    if not all(each.has_litres for each in site.diesel):
        return {}
    return {"output": partial(least_per_h, site.diesel, rate=litres_per_h)} | {
        f"gensets.{each.name}": partial(litres_per_h, each) for each in site.diesel
    }


def _sum(readings: list[Reading], key: str) -> float | None:
    parts = [getattr(each, key) for each in readings]
    return None if not parts or None in parts else float(sum(parts))


def _least_kwh(site: Site, actual: Scenarios) -> float:
    """The demand, less all that renewables could give and all that the stores can hold."""
    loads = Loads.of(site, actual)[0]
    net_kwh = (loads.demand.sum() - loads.available.sum()) * site.step_minutes / 60
    return float(net_kwh - sum(each.tank.capacity_kwh for each in site.stores))


def _stored_change(file: SiteFile, day: Day) -> float | None:
    """None unless the state files of both midnights give every store's level."""
    site, levels = file.site, []
    if not site.stores:
        return 0.0
    for moment in (day.start, day.end):
        path = file.path.parent / (site.state_folder or "") / f"{local_date(site, moment)}.yaml"
        if not site.state_folder or not path.exists():
            return None
        state = read_state(path, site, moment).state
        if any(getattr(state.get(e.name), "fraction", None) is None for e in site.stores):
            return None
        levels.append(sum((state[e.name].fraction or 0) * e.tank.capacity_kwh for e in site.stores))
    return levels[1] - levels[0]


def litres_per_h(genset: Diesel, power_kw: Floats) -> Floats:
    """A real genset also runs outside its curve, which is then carried on in a straight line."""
    loads, litres = genset.fuel_table
    slopes = np.diff(litres) / np.diff(loads)
    piece = (np.searchsorted(loads, power_kw) - 1).clip(0, len(slopes) - 1)
    burnt = (litres[piece] + slopes[piece] * (power_kw - loads[piece])).clip(0)
    return np.asarray(burnt * (power_kw > OFF_BELOW * genset.max_kw))


def running_share(genset: Diesel, power_kw: Floats, *, is_on_off: bool) -> Floats:
    """Of each row's time. The first and last rows of a run hold a mean over some standing still."""
    is_on, padded = (
        power_kw > OFF_BELOW * genset.max_kw,
        np.r_[power_kw[:1], power_kw, power_kw[-1:]],
    )
    before, after = padded[:-2], padded[2:]
    is_edge = np.minimum(before, after) <= OFF_BELOW * genset.max_kw
    # One that follows the load may really have run lower, but not below its least.
    usual_kw = np.maximum(np.maximum(before, after) * is_on_off, max(genset.min_kw, 1e-9))
    return np.asarray(is_on * np.where(is_edge, (power_kw / usual_kw).clip(max=1), 1))


def hourly_cost(genset: Diesel, power_kw: Floats, price: float | None) -> Floats:
    upkeep = genset.hourly_cost(power_kw, None) * (power_kw > OFF_BELOW * genset.max_kw)
    return upkeep + (price or 0) * litres_per_h(genset, power_kw)


def least_per_h(
    gensets: Sequence[Diesel], total_kw: Floats, rate: Callable[[Diesel, Floats], Floats]
) -> Floats:
    """With the set of gensets, and the split between them, whose `rate` is least for each total."""
    if len(gensets) == 1:
        return rate(gensets[0], total_kw)
    spacing = sum(each.max_kw for each in gensets) / _GRID
    least = np.zeros(1)
    for genset in gensets:
        loads = spacing * np.arange(np.ceil(genset.max_kw / spacing - 1e-9) + 1)
        # Or else each genset that is off would give a little for nothing.
        own = np.where(loads > OFF_BELOW * genset.max_kw, rate(genset, loads), np.inf)
        before, least = least, np.r_[least, np.full(len(loads) - 1, np.inf)]
        for shift, litres in enumerate(own):
            part = least[shift : shift + len(before)]
            np.minimum(part, before + litres, out=part)
    totals = spacing * np.arange(len(least))
    can_give = np.isfinite(least)
    burnt = np.interp(total_kw, totals[can_give], least[can_give])
    is_running = total_kw > OFF_BELOW * min(each.max_kw for each in gensets)
    return np.asarray(burnt * is_running * np.maximum(total_kw / totals[-1], 1))
