"""The orders that a revision leaves as they were issued, because notice of them has been given."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np

from solver import AssetState
from solver.arrays import Floats, Mask
from solver.devices.diesel import Diesel
from solver.devices.sheddable import Sheddable
from tasks.replan.revision import told_at
from tasks.replan.start import expected_state
from tasks.schedule.outages import with_outages
from tasks.schedule.run import Run
from tasks.schedule.state import Start
from tasks.site.model import Site
from tasks.site.moment import on_clock


def held_orders(run: Run, start: Start) -> tuple[dict[str, Floats], list[str]]:
    """By asset, with NaN where the revision is free; and a warning for each that cannot stand."""
    site, issued = with_outages(run.site, start.outages), orders_in_force(run)
    times = run.day.times[run.first_step :]
    ahead_h = np.array([(time - told_at(run)) / timedelta(hours=1) for time in times])
    held, warnings = {}, []
    for genset in (each for each in site.diesel if each.notice_h):
        wanted = issued[genset.name][: np.count_nonzero(ahead_h < genset.notice_h)]
        out = is_out(site, genset, times)
        held[genset.name] = within_limits(site, genset, start.state[genset.name], wanted, out)
        out, differs = out[: len(wanted)], held[genset.name] != wanted
        for steps, cause in (
            (differs & out, "its outage overrides them"),
            (differs & ~out, "its state, its minimum times or its ramp do not allow them"),
        ):
            warnings += [
                f"The orders for {genset.name} {when} were given with notice, but {cause}."
                for when in stretches(run, steps)
            ]
    response = site.demand_response
    for consumer in response.sheddable:
        wanted, notice_h = issued[consumer.name], consumer.notice_h
        is_told = ahead_h[: len(wanted)] < (np.inf if notice_h is None else notice_h)
        allowed = _steps_left(site, consumer, start.state.get(consumer.name, AssetState()))
        excess = (wanted == 0) & (np.cumsum(wanted == 0) > allowed)
        held[consumer.name] = np.where(is_told | (wanted == 0), wanted + excess, np.nan)
        cause = "max_shed_h is used up" if response.enabled else "demand response is off"
        warnings += [
            f"{consumer.name} was told that it is shed {when}, but stays connected: {cause}."
            for when in stretches(run, excess)
        ]
    for load in response.switched:
        wanted, was = issued[load.name], start.state.get(load.name, AssetState())
        count = np.count_nonzero(
            ahead_h[: len(wanted)] < (np.inf if load.notice_h is None else load.notice_h)
        )
        expected = expected_state(run).get(load.name, AssetState())
        had_steps = (
            (e.delivered_kwh or 0) / load.power_kw * 60 / site.step_minutes for e in (was, expected)
        )
        if (
            bool(was.is_on) == bool(expected.is_on)
            and 0 <= next(had_steps) - next(had_steps) + 1e-6 < 1
        ):
            held[load.name] = wanted[:count]
        elif count:
            warnings.append(
                f"{load.name} has not run as it was ordered, so its times are planned afresh."
            )
    return held, warnings


def orders_in_force(run: Run) -> dict[str, Floats]:
    """For the steps of a revision, before it."""
    assert run.revision
    found: dict[str, list[bool]] = {}
    for row in run.revision.before.rows("set_points"):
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


def is_out(site: Site, genset: Diesel, times: Sequence[datetime]) -> Mask:
    return np.array([genset.is_barred(time, site) for time in times])


def within_limits(site: Site, genset: Diesel, was: AssetState, wanted: Floats, out: Mask) -> Floats:
    """The orders nearest to `wanted` that a genset in that state can carry out."""
    step_h = site.step_minutes / 60
    ramp = (genset.ramp_kw_per_h or np.inf) * step_h
    up_steps = int(np.ceil(genset.min_up_h / step_h - 1e-9))
    is_on, load_kw = was.is_on, was.power_kw or 0
    hours = np.inf if is_on is None or was.hours_in_state is None else was.hours_in_state
    orders = []
    for step, wish in enumerate(wanted > 0.5):
        if out[step]:
            wish = False
        elif is_on:
            wish = wish or hours < genset.min_up_h - 1e-9 or load_kw > max(ramp, genset.min_kw)
        elif is_on is not None:
            has_rested = hours >= genset.min_down_h - 1e-9
            wish = wish and has_rested and not out[step : step + up_steps].any()
        hours = step_h + (hours if is_on in (None, wish) else 0)
        is_on, load_kw = bool(wish), load_kw - ramp if wish else 0
        orders.append(is_on)
    return np.array(orders, float)


def _steps_left(site: Site, consumer: Sheddable, was: AssetState) -> float:
    if not site.demand_response.enabled:
        return 0
    if consumer.max_shed_h is None:
        return np.inf
    left_h = max(consumer.max_shed_h - (was.shed_h or 0), 0)
    return float(np.floor(60 * left_h / site.step_minutes + 1e-9))
