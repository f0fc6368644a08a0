"""All of a sheet but the choice of its settings: the MILP's orders, the upkeep and the outages."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import groupby

import numpy as np

from solver.case import Case
from solver.devices.energy_contract import EnergyContract
from solver.engine.engine import Engine
from solver.inputs.panel import Panel, steps_kw
from solver.inputs.time_windows import is_among
from solver.plan.outcome import Plan
from solver.plant import Plant
from solver.policies.displays import Displays
from solver.policies.ladder import ladder_of, standing, useful_sets
from solver.policies.makes import LoadDemand, todays_settings
from solver.policies.panel import Ladder, takes_spare
from solver.policies.sheet import Sheet, Spell, TopUp

SURE_DAYS = 0.9
"""An energy contract is topped up to what the plan gives it on at least this share of days."""


def planned_sheet(case: Case, plan: Plan | None, most_net_kw: float) -> Sheet:
    """With nothing set yet. It covers the look-ahead too."""
    plant, response = case.plant, case.plant.demand_response
    displays = Displays.of(plant, most_net_kw)
    wanted = [each for each in response.energy if is_among(case.local_times[0], each.days)]
    return Sheet(
        case.scenarios.times,
        plant.panel,
        {e.name: plan.values[e.name]["is_on"][0] for e in plant.needing_notice if plan},
        {e.name: _top_up(case, plan, e) for e in response.energy if plan and e in wanted},
        _store_order(case, plan),
        tuple(each.name for each in plant.diesel if each.must_run),
        plant.reserve.min_gensets_on if plant.reserve else 0,
        _curtails_above_kw(plant, case.scenarios.times),
        dict(_full_charges(case)),
        tuple(_test_runs(case)),
        tuple(each.name for each in plant.diesel if each.quiet_hours_cost_per_h is not None),
        tuple(name for name, offer in plant.offers.items() if offer in plant.takers),
        today=None if plant.panel.follower == "person" else todays_settings(plant),
        displays=replace(displays, contracts={e.name: displays.contracts[e.name] for e in wanted}),
    )


def set_to(sheet: Sheet, panel: Panel, case: Case) -> Sheet:
    """With a ladder for each stretch in which not all the gensets can run in full."""
    plant, spells, first = case.plant, [], 0
    gensets = [
        each for each, stands in zip(plant.diesel, standing(plant), strict=True) if not stands
    ]
    if panel.is_by_minute:
        gensets = [each.model_copy(update={"quiet_hours": ()}) for each in plant.diesel]
    by_step = zip(*(each.most_kw(case) * ~each.is_out(case) for each in gensets), strict=True)
    for ratings, steps in groupby(by_step):
        end, left_kw = (
            first + len([*steps]),
            dict(zip([e.name for e in gensets], ratings, strict=True)),
        )
        if any(left_kw[each.name] < each.max_kw for each in gensets):
            spells.append(Spell(first, end, _ladder_with(panel, plant, left_kw)))
        first = end
    return replace(sheet, panel=panel, spells=tuple(spells))


def _ladder_with(panel: Panel, plant: Plant, left_kw: dict[str, float]) -> Ladder:
    """At the same shares of their ratings as the usual one."""
    ratings_kw, margins = {each.name: each.max_kw for each in plant.diesel}, panel.margins
    if not any(left_kw.values()):
        return ()
    if panel.follower == "deep_sea":
        return LoadDemand.of(panel.ladder, ratings_kw).ladder(left_kw)
    loading, gap = margins.loading_fraction, margins.load_band_fraction
    if len(steps := steps_kw(panel.ladder)) > 1 and steps[0][1] > 0:
        rating_kw = sum(ratings_kw[name] for name in panel.ladder[0].gensets)
        loading, gap = min(steps[0][1] / rating_kw, loading), 1 - steps[1][0] / steps[0][1]
    derated = plant.with_devices(lambda e: {"max_kw": kw} if (kw := left_kw.get(e.name)) else {})
    return ladder_of(useful_sets(derated, [n for n, kw in left_kw.items() if not kw]), loading, gap)


def _full_charges(case: Case) -> Iterator[tuple[str, str | None]]:
    plant = case.plant
    may_help = bool(plant.diesel) and not plant.coordination.renewable_charging_only
    for store in plant.stores:
        if (rule := store.full_charge) and rule.is_near(case, store.name):
            is_forced = rule.is_forced(case, store.name)
            clock = f"{case.local_times[0]:%H:%M}" if is_forced else rule.forced_from
            yield store.name, clock if may_help and rule.is_due(case, store.name) else None


def _test_runs(case: Case) -> Iterator[tuple[str, str, str]]:
    plant, times = case.plant, case.scenarios.times[: case.day_steps]
    for genset in plant.diesel:
        free = [time for time in times if genset.test_runs and not genset.is_barred(time, plant)]
        for each in genset.test_runs:
            if any(each.touches(time, plant.step_minutes, plant.timezone) for time in free):
                yield genset.name, each.start, each.end


def _top_up(case: Case, plan: Plan, contract: EnergyContract) -> TopUp:
    """It begins where the plan draws most over the time that it takes."""
    drawn, chance = (
        -plan.values[contract.name]["power_kw"][:, : case.day_steps],
        case.scenarios.probability,
    )
    order = np.argsort(given := case.hours * drawn.sum(axis=1))
    kwh = float(given[order][np.searchsorted(chance[order].cumsum(), 1 - SURE_DAYS)])
    most = contract.energy_kwh * takes_spare(case.plant, contract)
    if kwh < 0.02 * contract.energy_kwh:
        return TopUp(0, contract.max_kw, 0, most)
    open_steps, usual = np.flatnonzero(contract.most_kw(case)[: case.day_steps]), chance @ drawn
    length = max(math.ceil(kwh / contract.max_kw / case.hours - 1e-6), 1)
    first = open_steps[np.convolve(usual[open_steps], np.ones(length), "valid").argmax()]
    least = min(round(kwh + (case.start[contract.name].delivered_kwh or 0)), contract.energy_kwh)
    return TopUp(int(first), contract.max_kw, least, max(least, most))


def _store_order(case: Case, plan: Plan | None) -> tuple[str, ...]:
    """The store that the plan turns over most comes first."""
    turns = {
        each.name: case.scenarios.probability
        @ abs(plan.values[each.name]["power_kw"]).sum(axis=1)
        / each.tank.capacity_kwh
        if plan
        else 0
        for each in case.plant.stores
    }
    return tuple(sorted(turns, key=lambda name: -turns[name]))


def _curtails_above_kw(plant: Plant, times: Sequence[datetime]) -> dict[str, float] | None:
    engine = Engine.of(plant, times[:1])
    if not engine.lanes.buses["curtails"][0]:
        return None
    chords = engine.chords
    worthwhile_kw = chords["span_kw"] * engine.blocks["is_worthwhile"][chords["block"]]
    most_kw = (
        (each, each.min_kw + float(worthwhile_kw[chords["genset"] == number].sum()))
        for number, each in enumerate(plant.diesel)
    )
    return {each.name: kw for each, kw in most_kw if kw < each.max_kw - 1e-6}
