"""The orders that a revision leaves as they were issued, because notice of them has been given."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from itertools import groupby

import numpy as np

from solver import AssetState
from solver.arrays import Floats, Mask
from solver.devices.diesel import Diesel
from solver.devices.sheddable import Sheddable
from solver.devices.switched import Switched
from solver.findings import Finding
from tasks.replan.revision import told_at
from tasks.schedule.outages import is_out, with_outages
from tasks.schedule.planning import standing_orders
from tasks.schedule.run import Run
from tasks.schedule.state import Start
from tasks.site.day import on_clock
from tasks.site.model import Site

_HOUR = timedelta(hours=1)


def held_orders(run: Run, start: Start) -> tuple[dict[str, Floats], list[Finding]]:
    """The standing orders as far as the plant can keep them, and a warning for each it cannot."""
    site, lead_h = with_outages(run.site, start.outages), (run.begins - told_at(run)) / _HOUR
    standing, held, warnings = standing_orders(site, orders_in_force(run), lead_h), {}, []
    for device in site.needing_notice:
        wanted, was = standing[device.name], start.state.get(device.name, AssetState())
        if isinstance(device, Diesel):
            orders, said = _genset_orders(run, site, device, wanted, was)
        elif isinstance(device, Sheddable):
            orders, said = _consumer_orders(run, device, wanted, was)
        else:
            orders, said = _load_orders(run, device, wanted, was, start.expected)
        held[device.name] = orders
        warnings += said
    return held, warnings


def _genset_orders(
    run: Run, site: Site, genset: Diesel, wanted: Floats, was: AssetState
) -> tuple[Floats, list[Finding]]:
    told, out = wanted[~np.isnan(wanted)] > 0, is_out(site, genset, run.day.times[run.first_step :])
    tested = genset.wanted(run.day.times[run.first_step :][: len(told)], site)
    running = genset.nearest_running(told | tested, was, out, site.step_minutes / 60)
    out, differs = out[: len(told)], running != told
    is_forced = running & tested
    limits = "its state, its minimum times, its ramp or max_starts_per_day do not allow that"
    causes = (
        (out, "its outage overrides that"),
        (is_forced, f"{'must_run' if genset.must_run else 'a test run'} overrides that"),
        (~out & ~is_forced, limits),
    )
    return running * 1.0, [
        Finding(
            "notice_overruled",
            f"The schedule of {genset.name} {when} was announced in advance, but {cause}.",
        )
        for steps, cause in causes
        for when in stretches(run, differs & steps)
    ]


def _consumer_orders(
    run: Run, consumer: Sheddable, wanted: Floats, was: AssetState
) -> tuple[Floats, list[Finding]]:
    site, is_shed = run.site, wanted == 0
    excess = is_shed & (is_shed.cumsum() > _steps_left(site, consumer, was))
    cause = "max_shed_h is used up" if site.demand_response.enabled else "demand response is off"
    return wanted + excess, [
        Finding(
            "stays_connected",
            f"{consumer.name} was told that it would be shed {when}, but stays connected: {cause}.",
        )
        for when in stretches(run, excess)
    ]


def _load_orders(
    run: Run, load: Switched, wanted: Floats, was: AssetState, followed: Mapping[str, AssetState]
) -> tuple[Floats, list[Finding]]:
    expected = followed.get(load.name, AssetState())
    extra_kwh = (was.delivered_kwh or 0) - (expected.delivered_kwh or 0)
    extra_steps = extra_kwh / load.power_kw * 60 / run.site.step_minutes
    is_as_ordered = bool(was.is_on) == bool(expected.is_on) and 0 <= extra_steps + 1e-6 < 1
    times = run.day.times[run.first_step :]
    limits = (
        load.outage_limit(t, run.site) for t, on in zip(times, wanted, strict=False) if on > 0
    )
    is_out = any(each < load.power_kw for each in limits)
    if (is_as_ordered and not is_out) or np.isnan(wanted).all():
        return wanted, []
    cause = "is out of service when it was to run" if is_out else "has not run as scheduled"
    afresh = Finding("planned_afresh", f"{load.name} {cause}, so its times are planned again.")
    return np.full(len(wanted), np.nan), [afresh]


def orders_in_force(run: Run) -> dict[str, Floats]:
    """For the steps of a revision, before it."""
    assert run.revision
    found: dict[str, list[bool]] = {}
    for row in run.revision.before.set_points():
        if row["is_on"] is not None and row["time"] >= run.begins:
            found.setdefault(row["asset"], []).append(row["is_on"])
    return {asset: np.array(each, float) for asset, each in found.items()}


def stretches(run: Run, steps: Mask) -> Iterator[str]:
    """Such as "from 10:00 to 12:00", for each unbroken run of a revision's steps."""
    edges = [*run.day.times[run.first_step :], run.day.end]
    for is_in, group in groupby(range(len(steps)), key=lambda step: steps[step]):
        if is_in:
            numbers = list(group)
            start, end = (
                on_clock(run.site.timezone, edges[step], run.day.date)
                for step in (numbers[0], numbers[-1] + 1)
            )
            yield f"from {start} to {end}"


def _steps_left(site: Site, consumer: Sheddable, was: AssetState) -> float:
    if not site.demand_response.enabled:
        return 0
    if consumer.max_shed_h is None:
        return np.inf
    left_h = max(consumer.max_shed_h - (was.shed_h or 0), 0)
    return float(np.floor(60 * left_h / site.step_minutes + 1e-9))
