"""A day's orders as the plant could follow them, given the outages that its runs knew of."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from solver import AssetState
from solver.arrays import Floats
from solver.inputs.time_windows import is_among
from solver.model.build import Orders
from tasks.schedule.outages import KnownOutage, is_out, with_outages
from tasks.site.day import Day, on_clock
from tasks.site.model import Site
from tasks.store.in_force import InForce


def as_ordered(
    site: Site,
    day: Day,
    plan: InForce,
    start: Mapping[str, AssetState],
    orders: Orders,
    known: Sequence[KnownOutage],
) -> tuple[Site, dict[str, Floats], list[str]]:
    """The plant and the orders to settle with, and remarks on where they differ from the plan's.

    Each run kept the gensets' limits from its own start. Across a trip, or a revision that
    started from a measured state, the day as a whole need not.
    """
    held = dict(orders)
    remarks: list[str] = []
    if not known and len(plan.spans) == 1:
        return site, held, remarks
    stops = [replace(each, sudden=True) for each in known]
    length, edges = timedelta(minutes=site.step_minutes), {span.start for span in plan.spans[1:]}
    for genset in site.diesel:
        is_on = orders[genset.name]
        stops += [
            KnownOutage(genset.name, time, time + length, sudden=True)
            for step, time in enumerate(day.times)
            if time in edges and is_on[step - 1] > is_on[step]
        ]
    site, gensets = with_outages(site, stops), []
    for genset in site.diesel:
        name, out = genset.name, is_out(site, genset, day.times)
        if len(lost := np.flatnonzero(out * orders[name])):
            first = on_clock(site.timezone, day.times[lost[0]], day.date)
            remarks.append(
                f"{name} was scheduled to run for {len(lost) * length / timedelta(hours=1):g} h "
                f"of an outage, first at {first}. It is settled as off then."
            )
        held[name] = orders[name] * ~out
        # Every order is held, so these could only refuse the day, never change it.
        lifted = {"max_starts_per_day": None, "must_run": False, "test_runs": ()}
        genset = genset.model_copy(update=lifted)
        was, ran = replace(start.get(name) or genset.initial_state(), power_kw=0), held[name] > 0
        if (genset.nearest_running(ran, was, out, site.step_minutes / 60) != ran).any():
            remarks.append(f"The on/off schedule of {name} is settled without its minimum times.")
            genset = genset.model_copy(update={"min_up_h": 0, "min_down_h": 0})
        gensets.append(genset)
    loads = []
    for load in site.demand_response.switched:
        held[load.name] = orders[load.name] * [
            load.outage_limit(t, site) >= load.power_kw for t in day.times
        ]
        hours = float(held[load.name].sum()) * site.step_minutes / 60
        if abs(hours - load.hours * is_among(day.date, load.days)) >= site.step_minutes / 60:
            remarks.append(
                f"{load.name} is settled for the {hours:g} h that it was scheduled to run."
            )
        loads.append(load.model_copy(update={"hours": hours, "min_up_h": 0}))
    response = site.demand_response.model_copy(update={"switched": tuple(loads)})
    return (
        site.model_copy(update={"diesel": tuple(gensets), "demand_response": response}),
        held,
        remarks,
    )
