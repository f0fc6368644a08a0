"""The state from which a day starts: measured, else the last known, else the site file."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from datetime import date, timedelta
from pathlib import Path

from pydantic import Field

from solver import AssetState
from solver.devices.base import Device
from solver.devices.diesel import Diesel
from solver.devices.store import Store
from solver.fields import Amount, Fraction, Hours, Number, Settings
from tasks.schedule.assumed import assumed
from tasks.schedule.last_known import DayEnd, last_known
from tasks.site.document import Keys, read_document
from tasks.site.load import SiteFile
from tasks.site.model import Date, Site, Version
from tasks.site.refusals import parse_settings, refusal
from tasks.store.records import Row

MOST_DAYS_SKIPPED = 7
"""After a longer gap, the last known store levels are no longer used."""
_SITE_FILE = "the site file"


class Measured(Settings):
    fraction: Fraction | None = None
    """A store's level, as a share of the full one. Or give it in its unit, by the next keys."""
    level_kwh: Amount | None = None
    """A battery's level."""
    volume_m3: Amount | None = None
    """The upper reservoir's level."""
    mass_kg: Amount | None = None
    """A hydrogen tank's level."""
    is_on: bool | None = None
    """Whether a genset runs."""
    hours_in_state: Hours | None = None
    """How long it has been on, or off."""
    power_kw: Number | None = None
    """The last power: positive for supply, negative for charging."""
    delivered_kwh: Amount | None = None
    """What an energy contract has had since midnight."""
    shed_h: Hours | None = None
    """How long a sheddable consumer has been disconnected since midnight."""


class StateFile(Settings):
    version: Version = 1
    """The version of this format."""
    day: Date | None = None
    """The day at whose start it holds. With it, the file is refused for any other day."""
    assets: dict[str, Measured] = Field(default_factory=dict)
    """By name. An asset that is left out starts as it would without the file."""


@dataclass(frozen=True)
class Start:
    state: dict[str, AssetState] = field(default_factory=dict)
    source: str = _SITE_FILE
    warnings: tuple[str, ...] = ()


def starting_state(file: SiteFile, day: date, home: Path | None, measured: Path | None) -> Start:
    """With no `home`, earlier plans are not looked for."""
    site = file.site
    before, unread = last_known(home, site.name, day) if home else (None, [])
    warnings = list(unread)
    if measured is None and site.state_folder:
        daily = file.path.parent / site.state_folder / f"{day}.yaml"
        measured = daily if daily.exists() else None
        if measured is None:
            warnings.append(f"No measured state was found at {daily}.")
    layers = [(_SITE_FILE, {each.name: each.initial_state() for each in _stateful(site)})]
    guesses, causes = [_SITE_FILE], []
    if unread and not before:
        causes.append("no earlier plan can be read")
    if measured:
        causes.append(f"{measured} leaves it out")
    if before:
        origin, ends, cause = _carried(site, before, day)
        layers.append((origin, ends))
        causes.append(cause)
        if before.day < day - timedelta(days=1):
            guesses.append(origin)
    if measured:
        layers.append((f"the measured state in {measured}", read_state(measured, site, day)))

    state: dict[str, AssetState] = {}
    origins: dict[str, str] = {}
    for origin, layer in layers:
        state |= layer
        origins |= dict.fromkeys(layer, origin)
    # With no cause this is the site's first run, which is what the site file's values are for.
    for origin in reversed(guesses) if causes else ():
        if devices := [each for each in _stateful(site) if origins[each.name] == origin]:
            warnings.append(
                f"The starting state of {', '.join(each.name for each in devices)} is not known: "
                f"{', and '.join(causes)}. Assumed from {origin}: {assumed(devices, state)}. "
                "If that is wrong, plan again with a measured state."
            )
    used = [origin for origin, _ in reversed(layers) if origin in origins.values()]
    if len(used) > 1:
        used = [f"{o} for {', '.join(n for n in origins if origins[n] == o)}" for o in used]
    return Start(state, "; ".join(used) or _SITE_FILE, tuple(warnings))


def _carried(site: Site, before: DayEnd, day: date) -> tuple[str, dict[str, AssetState], str]:
    """The name of an earlier day's end, what still holds of it, and why the rest is not known."""
    ends, skipped = stored_state(site, before.states), (day - before.day).days - 1
    which = f"the plan for {before.day}" if skipped else "the previous day's plan"
    origin = f"the {'settled ' if before.is_settled else ''}end of {which} ({before.record_id})"
    if not skipped:
        gone = ", ".join(row["asset"] for row in before.states if row["asset"] not in ends)
        return origin, ends, f"{which} lacks it" + (f" (it has {gone} instead)" if gone else "")
    # A store's last level is a better guess than the one it was installed with, and a large one
    # moves slowly. What was running on another night says nothing of this one.
    levels = {
        name: AssetState(each.fraction)
        for name, each in ends.items()
        if each.fraction is not None and skipped <= MOST_DAYS_SKIPPED
    }
    return origin, levels, f"no day has a plan since {before.day}"


def _stateful(site: Site) -> list[Device]:
    return [*site.diesel, *site.stores]


def _measurable(site: Site) -> list[Device]:
    return [*_stateful(site), *site.demand_response.sheddable, *site.demand_response.energy]


def stored_state(site: Site, rows: list[Row]) -> dict[str, AssetState]:
    """For the assets that the site still has, under the same name and of the same sort."""
    is_store = {each.name: isinstance(each, Store) for each in _stateful(site)}
    return {
        row["asset"]: AssetState(**{each.name: row.get(each.name) for each in fields(AssetState)})
        for row in rows
        if is_store.get(row["asset"]) == (row["fraction"] is not None)
    }


def read_state(path: Path, site: Site, day: date) -> dict[str, AssetState]:
    document = read_document(path)
    given, devices = (
        parse_settings(StateFile, document),
        {each.name: each for each in _measurable(site)},
    )
    faults: list[tuple[Keys, str]] = []
    if given.day not in (None, day):
        faults.append((("day",), f"is {given.day}, but the day planned is {day}"))
    for name, measured in given.assets.items():
        if name not in devices:
            faults.append(
                (
                    ("assets", name),
                    f"is no genset or store, nor a contract; there are {list(devices)}",
                )
            )
        else:
            faults += [(("assets", name), fault) for fault in _faults(devices[name], measured)]
    if faults:
        raise refusal(document, faults)
    state = {}
    for name, each in given.assets.items():
        device, fraction = devices[name], each.fraction
        if isinstance(device, Store) and fraction is None:
            fraction = getattr(each, device.level_key) / device.tank.capacity
        state[name] = AssetState(
            fraction,
            each.is_on,
            each.hours_in_state,
            each.power_kw,
            each.delivered_kwh,
            each.shed_h,
        )
    return state


def _faults(device: Device, measured: Measured) -> Iterator[str]:
    given = measured.model_dump(exclude_none=True)
    if isinstance(device, Diesel):
        allowed = {"is_on", "hours_in_state", "power_kw"}
        limits = {"power_kw": (0.0, device.max_kw if measured.is_on else 0)}
        if measured.is_on is None:
            yield "needs is_on"
    elif not isinstance(device, Store):
        allowed, limits = {"shed_h" if device.kind == "sheddable" else "delivered_kwh"}, {}
    else:
        tank, allowed = device.tank, {"fraction", device.level_key, "power_kw"}
        limits = {
            device.level_key: (0, tank.capacity),
            "power_kw": (-tank.charger.max_kw, tank.discharger.max_kw),
        }
        if len({"fraction", device.level_key} & given.keys()) != 1:
            yield f"needs either fraction or {device.level_key}"
    for key in sorted(given.keys() - allowed):
        yield f"{key} does not apply to it; use {', '.join(sorted(allowed))}"
    for key, (low, high) in limits.items():
        if key in given and not low <= given[key] <= high:
            yield f"{key} should be from {low:g} to {high:g}, not {given[key]:g}"
