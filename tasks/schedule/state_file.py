"""A state file: what the operator measured, and which devices are out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Annotated

from pydantic import Field

from solver import AssetState
from solver.devices.base import Device
from solver.devices.diesel import Diesel
from solver.devices.store import Store
from solver.fields import Amount, Count, Date, Fraction, Hours, Number, Settings
from solver.findings import Finding
from solver.inputs.time_windows import Moment, Outage
from tasks.schedule.outages import KnownOutage, distinct, ended
from tasks.site.day import in_utc, local_date, local_moment, on_clock
from tasks.site.document import Keys, read_document
from tasks.site.model import Site, Version
from tasks.site.refusals import parse_settings, refusal

_OUTAGE_KEYS = {"out_until", "outages"}
Faults = list[tuple[Keys, str]]


class Measured(Settings):
    fraction: Fraction | None = None
    """A storage unit's state of charge, from 0 to 1. Or give `level_kwh`, `volume_m3` or
    `mass_kg`."""
    level_kwh: Amount | None = None
    """A battery's level."""
    volume_m3: Amount | None = None
    """The upper reservoir's level."""
    mass_kg: Amount | None = None
    """A hydrogen tank's level."""
    is_on: bool | None = None
    """Whether a genset or a switched load runs. `true` ends a genset's outage that has begun."""
    hours_in_state: Hours | None = None
    """How long a genset has been on, or off."""
    power_kw: Number | None = None
    """The last power: positive for supply, negative for charging."""
    out_until: Moment | None = None
    """The device is out of service from the moment of the state until this date and time."""
    outages: tuple[Outage, ...] | None = None
    """Its outages, as in the site file. They replace those given earlier; `[]` ends them."""
    delivered_kwh: Amount | None = None
    """The energy that an energy contract or a switched load has received since midnight."""
    shed_h: Hours | None = None
    """How long a sheddable consumer has been disconnected since midnight."""
    starts: Annotated[Count, Field(ge=0)] | None = None
    """How often a genset has started since midnight."""
    running_h: Amount | None = None
    """A genset's hour meter, for the duty order."""
    days_since_full: Amount | None = None
    """The days since a battery's last full charge, for `full_charge_every_days`."""


class StateFile(Settings):
    version: Version = 1
    """The version of this format."""
    day: Date | None = None
    """The day that it is for. With it, the file is refused for any other day."""
    at: Moment | None = None
    """The date and time of the state. With it, the file is refused for any other time."""
    assets: dict[str, Measured] = Field(default_factory=dict)
    """By name. An asset that is left out starts as it would without the file."""


@dataclass(frozen=True)
class Given:
    """What a state file says. Without a file, nothing."""

    moment: datetime
    state: dict[str, AssetState] = field(default_factory=dict)
    outages: tuple[KnownOutage, ...] = ()
    ends_present: frozenset[str] = frozenset()
    """The devices of which it overrules an outage that has begun."""
    ends_all: frozenset[str] = frozenset()
    """Those of which it overrules the outages to come as well."""
    warnings: tuple[Finding, ...] = ()

    def left_of(self, earlier: Iterable[KnownOutage]) -> tuple[KnownOutage, ...]:
        """What still stands of the outages that were given before."""
        left = []
        for each in earlier:
            has_begun = each.start_time <= self.moment
            is_over = each.asset in self.ends_all or (has_begun and each.asset in self.ends_present)
            left += ended(each, self.moment) if is_over else [each]
        return distinct(left)


def read_state(path: Path, site: Site, begins: datetime, asked: datetime | None = None) -> Given:
    """For a plan whose first step `begins` then. A revision was `asked` for a little earlier."""
    document = read_document(path)
    file, faults = parse_settings(StateFile, document), Faults()
    day, moment = local_date(site, begins), _moment(file, site, begins, asked or begins, faults)
    if file.day not in (None, day, local_date(site, moment)):
        faults.append((("day",), f"is {file.day}, but the day planned is {day}"))
    drawn = {each.standing_draw.name for each in site.stores}
    devices = {each.name: each for each in site.devices if each.name not in drawn}
    outages: list[KnownOutage] = []
    for name, measured in file.assets.items():
        if name in devices:
            faults += [(("assets", name), fault) for fault in _faults(devices[name], measured)]
            outages += _outages(site, name, measured, moment, faults)
        else:
            known = f"is not a device of this site; there are {list(devices)}"
            faults.append((("assets", name), known))
    if faults:
        raise refusal(document, faults)
    state = {name: _state(devices[name], each) for name, each in file.assets.items()}
    if local_date(site, moment) < day:
        # The quotas that were used up are those of the day that is ending.
        state = {
            n: replace(each, delivered_kwh=None, shed_h=None, starts=None)
            for n, each in state.items()
        }
    return Given(
        moment,
        {name: each for name, each in state.items() if each != AssetState()},
        tuple(outages),
        frozenset(name for name, each in file.assets.items() if each.is_on or each.out_until),
        frozenset(name for name, each in file.assets.items() if each.outages is not None),
        tuple(_warnings(file, path, site, day, moment, begins)),
    )


def _in_utc(site: Site, given: datetime, keys: Keys, faults: Faults) -> datetime | None:
    try:
        return in_utc(site, given)
    except ValueError as error:
        faults.append((keys, str(error)))
        return None


def _moment(
    file: StateFile, site: Site, begins: datetime, asked: datetime, faults: Faults
) -> datetime:
    moment = (file.at and _in_utc(site, file.at, ("at",), faults)) or asked
    if not asked - timedelta(minutes=site.step_minutes) <= moment <= begins:
        said, wanted = (on_clock(site.timezone, each) for each in (moment, begins))
        cause = f"is {said}, but the plan begins at {wanted}. Give the state of that time"
        faults.append((("at",), cause))
    return moment


def _outages(
    site: Site, name: str, measured: Measured, moment: datetime, faults: Faults
) -> Iterator[KnownOutage]:
    keys: Keys = ("assets", name, "out_until")
    if measured.out_until and (end := _in_utc(site, measured.out_until, keys, faults)):
        if end < moment:
            now = on_clock(site.timezone, moment)
            faults.append((keys, f"is before the moment of the state, {now}"))
        elif end > moment:
            yield KnownOutage(name, moment, end, sudden=True)
    for number, each in enumerate(measured.outages or ()):
        start, end = (
            _in_utc(site, getattr(each, edge), ("assets", name, "outages", number, edge), faults)
            for edge in ("start", "end")
        )
        if start and end:
            yield KnownOutage(name, start, end, each.sudden, max_kw=each.max_kw)


def _state(device: Device, measured: Measured) -> AssetState:
    keys = [each.name for each in fields(AssetState) if each.name in Measured.model_fields]
    state = AssetState(**{key: getattr(measured, key) for key in keys})
    if isinstance(device, Store) and (level := getattr(measured, device.level_key)) is not None:
        return replace(state, fraction=level / device.tank.capacity)
    return state


def _warnings(
    file: StateFile, path: Path, site: Site, day: date, moment: datetime, begins: datetime
) -> Iterator[Finding]:
    then, first = (on_clock(site.timezone, each, day) for each in (moment, begins))
    if begins - moment >= timedelta(minutes=10):
        yield Finding(
            "state_is_older",
            f"The state in {path} is that of {then}. It is assumed to apply at {first} as well.",
        )
    elif file.day and not file.at and begins != local_moment(site, day):
        yield Finding(
            "state_has_no_time",
            f"{path} gives a day but no `at`, so it is assumed to apply at {first}, not at "
            "midnight.",
        )


def _faults(device: Device, measured: Measured) -> Iterator[str]:
    given = measured.model_dump(exclude_none=True, exclude=_OUTAGE_KEYS)
    if not given and measured.model_dump(exclude_none=True):
        return
    if isinstance(device, Diesel):
        allowed = {"is_on", "hours_in_state", "power_kw", "starts", "running_h"}
        limits = {"power_kw": (0.0, device.max_kw if measured.is_on else 0)}
        if measured.is_on is None:
            yield "needs is_on"
    elif device.kind == "switched":
        allowed, limits = {"is_on", "hours_in_state", "delivered_kwh"}, {}
        if measured.is_on is None or measured.delivered_kwh is None:
            yield "needs is_on and delivered_kwh"
    elif not isinstance(device, Store):
        keys = {"sheddable": {"shed_h"}, "energy_contract": {"delivered_kwh"}}
        allowed, limits = keys.get(device.kind, set()), {}
    else:
        tank, allowed = device.tank, {"fraction", device.level_key, "power_kw"}
        allowed |= {"days_since_full"} if device.full_charge else set()
        limits = {
            device.level_key: (0, tank.capacity),
            "power_kw": (-tank.charger.max_kw, tank.discharger.max_kw),
        }
        if len({"fraction", device.level_key} & given.keys()) != 1:
            yield f"needs either fraction or {device.level_key}"
    for key in sorted(given.keys() - allowed):
        yield f"{key} does not apply to it; use {', '.join(sorted(allowed | _OUTAGE_KEYS))}"
    for key, (low, high) in limits.items():
        if key in given and not low <= given[key] <= high:
            yield f"{key} should be from {low:g} to {high:g}, not {given[key]:g}"
