"""What a site's own meters say of a day, with litres from the fuel curves where they show power."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

from solver import Scenarios
from solver.engine.loads import Loads
from tasks.errors import SkerryError
from tasks.past.from_power import least_per_h, litres_per_h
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
