"""The state from which a day starts: given, logged, the last known, or the site file's."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from pathlib import Path

from solver import AssetState
from solver.devices.base import Device
from solver.devices.store import Store
from solver.findings import Finding
from solver.inputs.state import State
from tasks.schedule.followed import Readings
from tasks.schedule.last_known import DayEnd, best_start, last_known, still_there
from tasks.schedule.namesake import require_own_name
from tasks.schedule.outages import KnownOutage, carried_by, distinct, of_gensets, still_out
from tasks.schedule.state_file import Given, read_state
from tasks.site.day import local_moment
from tasks.site.load import SiteFile
from tasks.site.model import Site
from tasks.store.records import issued_run

MOST_DAYS_SKIPPED = 7
"""After a longer gap, the last known store levels are no longer used."""
_SITE_FILE = "the site file"
_COUNTS = ("running_h", "starts", "days_since_full")


@dataclass(frozen=True)
class Start:
    state: dict[str, AssetState] = field(default_factory=dict)
    source: str = _SITE_FILE
    warnings: tuple[Finding, ...] = ()
    outages: tuple[KnownOutage, ...] = ()
    """Besides those of the site file."""
    measured: frozenset[str] = frozenset()
    """The assets whose state was given or logged."""
    expected: Mapping[str, AssetState] = field(default_factory=dict)
    """In a revision: where following the plan in force leads, whatever was measured."""


def starting_state(
    file: SiteFile,
    day: date,
    home: Path | None,
    measured: Path | None,
    begins: datetime | None = None,
    readings: Readings | None = None,
) -> Start:
    """With no `home`, earlier plans are not looked for. By default the plan begins at midnight."""
    site, begins = file.site, begins or local_moment(file.site, day)
    before, unread = last_known(home, site, day, readings or {}) if home else (None, [])
    warnings = [*(require_own_name(file, home) if home else ()), *unread]
    if measured is None and site.state_folder:
        daily = file.path.parent / site.state_folder / f"{day}.yaml"
        measured = daily if daily.exists() else None
        if measured is None:
            warnings.append(Finding("no_state_file", f"No measured state was found at {daily}."))
    layers = [(_SITE_FILE, {each.name: each.initial_state() for each in _stateful(site)})]
    guesses, causes = [_SITE_FILE], []
    if before:
        # The site file's count of days is that of the first run, and would now be too low.
        layers[0][1].update({n: replace(e, days_since_full=None) for n, e in layers[0][1].items()})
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
    given = read_state(measured, site, begins) if measured else Given(begins)
    logged: frozenset[str] = frozenset()
    if home and site.measured:
        usual = {name: each for _, layer in layers for name, each in layer.items()}
        origin, ends = _logged(file, day, home, usual, readings or {}, warnings)
        layers.append((origin, ends))
        logged = frozenset(ends)
    layers.append((f"the measured state in {measured}", given.state))

    state: dict[str, AssetState] = {}
    for _, layer in layers:
        state = with_counters(layer, state)
    origins = {name: origin for origin, layer in layers for name in layer}
    # With no cause this is the site's first run, which is what the site file's values are for.
    for origin in reversed(guesses) if causes else ():
        if devices := [each for each in _stateful(site) if origins[each.name] == origin]:
            warnings.append(
                Finding(
                    "state_assumed",
                    f"The starting state of {', '.join(each.name for each in devices)} is not "
                    f"known: {', and '.join(causes)}. Assumed from {origin}: "
                    f"{assumed(devices, state)}. If that is wrong, plan again with a measured "
                    "state.",
                )
            )
    earlier, unread = _outages_since(home, site, before.day) if home and before else ((), [])
    left = [each for each in given.left_of(earlier) if each.end_time > begins]
    warnings += [*given.warnings, *still_out(site, day, left, begins), *unread]
    source = sources([origin for origin, _ in layers], origins)
    outages = distinct([*given.outages, *left])
    tripped = {
        each.asset: AssetState(None, False, (begins - each.start_time) / timedelta(hours=1), 0.0)
        for each in of_gensets(site, outages)
        if each.sudden
        and each.start_time <= begins < each.end_time
        and state[each.asset].is_on is not False
    }
    return Start(
        with_counters(tripped, state), source, tuple(warnings), outages, logged.union(given.state)
    )


def _logged(
    file: SiteFile, day: date, home: Path, usual: State, readings: Readings, warnings: list[Finding]
) -> tuple[str, dict[str, AssetState]]:
    """Where it comes from, and the state at midnight of each asset that has a log."""
    # `skerry solve` imports this module, and has no use for pandas.
    from tasks.schedule.logged import Carry, newest_readings

    site, midnight = file.site, local_moment(file.site, day)
    if site.milp_only or not (found := newest_readings(file, home, midnight, readings, warnings)):
        return "", {}
    plan = issued_run(home, site.name, day - timedelta(days=1), ["states"])
    run = plan["runs"][0] if plan and plan["runs"][0]["mode"] == "two_stage" else None
    carry = Carry(site, home, midnight, readings, warnings, run)
    ends = carry.state(best_start(home, site, plan, []) if plan and run else usual, found)
    return carry.source(found), {each.asset: ends[each.asset].on_a_new_day() for each in found}


def with_counters(
    newer: Mapping[str, AssetState], older: Mapping[str, AssetState]
) -> dict[str, AssetState]:
    """The newer state, with the older one's meters and counts where it has none."""
    state = {**older, **newer}
    for name in newer.keys() & older.keys():
        lacking = [key for key in _COUNTS if getattr(newer[name], key) is None]
        state[name] = replace(newer[name], **{key: getattr(older[name], key) for key in lacking})
    return state


def sources(layers: list[str], origins: Mapping[str, str]) -> str:
    """Where each asset's state came from, the last of `layers` first."""
    used = [origin for origin in reversed(layers) if origin in origins.values()]
    if len(used) > 1:
        used = [f"{o} for {', '.join(n for n in origins if origins[n] == o)}" for o in used]
    return "; ".join(used) or _SITE_FILE


def _outages_since(
    home: Path, site: Site, day: date
) -> tuple[tuple[KnownOutage, ...], list[Finding]]:
    plan = issued_run(home, site.name, day, ["outages"])
    assert plan
    return carried_by(home, site, plan)


def _carried(site: Site, before: DayEnd, day: date) -> tuple[str, dict[str, AssetState], str]:
    """The name of an earlier day's end, what still holds of it, and why the rest is not known."""
    ends, skipped = still_there(site, before.state), (day - before.day).days - 1
    which = f"the plan for {before.day}" if skipped else "the previous day's plan"
    origin = f"the {'settled ' if before.is_settled else ''}end of {which} ({before.record_id})"
    if not skipped:
        names = {each.name for each in site.devices if each not in _stateful(site)}
        gone = ", ".join(name for name in before.state if name not in {*ends, *names})
        return origin, ends, f"{which} lacks it" + (f" (it has {gone} instead)" if gone else "")
    # A store's last level is a better guess than the one it was installed with, and a large one
    # moves slowly. What was running on another night says nothing of this one.
    levels = {
        name: AssetState(
            each.fraction,
            days_since_full=None
            if each.days_since_full is None
            else each.days_since_full + skipped,
        )
        for name, each in ends.items()
        if each.fraction is not None and skipped <= MOST_DAYS_SKIPPED
    }
    meters = {
        name: replace(genset.initial_state(), running_h=ends[name].running_h)
        for genset in site.diesel
        if (name := genset.name) in ends and ends[name].running_h is not None
    }
    return origin, levels | meters, f"no day has a plan since {before.day}"


def _stateful(site: Site) -> list[Device]:
    return [*site.diesel, *site.stores]


def assumed(devices: Iterable[Device], state: Mapping[str, AssetState]) -> str:
    """Such as: genset is on for 2 h, at 60 kW; battery holds 50.0 kWh (50%)."""
    return "; ".join(f"{each.name} {_in_words(each, state[each.name])}" for each in devices)


def _in_words(device: Device, state: AssetState) -> str:
    if isinstance(device, Store):
        assert state.fraction is not None
        level = state.fraction * device.tank.capacity
        return f"holds {level:,.1f} {device.unit} ({state.fraction:.0%})"
    if state.is_on is None:
        return "may be on or off, with no start cost or minimum time"
    text = "is on" if state.is_on else "is off"
    if state.hours_in_state is not None:
        text += f" for {state.hours_in_state:g} h"
    if state.is_on and state.power_kw is not None:
        text += f", at {state.power_kw:,.0f} kW"
    return text
