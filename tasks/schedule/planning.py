"""Before a run's solve: the value of the days ahead, and the orders that it may not change."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta

import numpy as np

from solver import Case, Scenarios
from solver.arrays import Floats
from solver.devices.sheddable import Sheddable
from solver.guidance.backward import CostAhead
from solver.guidance.days_ahead import days_ahead, with_end_values
from solver.model.build import Orders
from tasks.forecast.climate import recent_climate
from tasks.forecast.validated import Validated
from tasks.scenarios.sample import Sample
from tasks.schedule.outages import KnownOutage, with_outages
from tasks.schedule.run import Run
from tasks.schedule.state import Start
from tasks.site.model import Site


def value_of_days_ahead(
    run: Run, sample: Sample, start: Start, validated: Sequence[Validated]
) -> CostAhead | None:
    site = run.site
    is_wanted = site.solve.mode == "two_stage" or any(
        e.final_fraction == "auto" for e in site.stores
    )
    if not is_wanted:
        return None
    # With no climate the day is taken to repeat: the whole of it, not what a revision has left.
    whole_day = _case(run, start, sample.whole_day or sample.draws)
    return days_ahead(whole_day, recent_climate(site, run.day, validated))


def case_of(run: Run, sample: Sample, start: Start, held: Orders, after: CostAhead | None) -> Case:
    scenarios = sample.reduction.scenarios
    case = _case(run, start, scenarios, _awaiting_notice(run.site, scenarios, held))
    return with_end_values(case, after)


def standing_orders(
    site: Site, issued: Mapping[str, Floats], lead_h: float = 0
) -> dict[str, Floats]:
    """Orders within their notice stand, and so does shedding that has been announced.

    `issued` begins `lead_h` after people can learn of a change. NaN is an order that may change.
    """
    standing = {}
    for device in site.needing_notice:
        orders = issued[device.name]
        ahead_h = lead_h + np.arange(len(orders)) * site.step_minutes / 60
        stands = ahead_h < (np.inf if device.notice_h is None else device.notice_h - 1e-9)
        if isinstance(device, Sheddable):
            stands |= orders == 0
        standing[device.name] = np.where(stands, orders, np.nan)
    return standing


def _case(
    run: Run, start: Start, scenarios: Scenarios, also_out: Iterable[KnownOutage] = ()
) -> Case:
    plant = with_outages(run.site, [*start.outages, *also_out])
    return Case(plant, scenarios, run.site.solve, start.state)


def _awaiting_notice(site: Site, scenarios: Scenarios, held: Orders) -> list[KnownOutage]:
    """`min_gensets_on` asks for as many as can run, and one that is held off cannot."""
    if not (site.reserve and site.reserve.min_gensets_on):
        return []
    length = timedelta(minutes=site.step_minutes)
    return [
        KnownOutage(genset.name, time, time + length)
        for genset in site.diesel
        for time, is_on in zip(scenarios.times, held.get(genset.name, ()), strict=False)
        if is_on == 0
    ]
