"""A day's sheet: the tuned settings, changed only for a gain that holds on other draws."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from solver.arrays import Floats
from solver.case import Case
from solver.devices.energy_contract import EnergyContract
from solver.engine.engine import Engine
from solver.engine.loads import Loads
from solver.guidance.backward import CostAhead
from solver.guidance.days_ahead import equally_likely
from solver.guidance.stock import Stock
from solver.inputs.panel import Panel
from solver.inputs.scenarios import Scenarios
from solver.plan.outcome import Plan
from solver.plant import Plant
from solver.policies.panel import takes_spare
from solver.policies.sheet import Sheet, TopUp
from solver.tuning.search import PanelSearch, tuned
from solver.tuning.trial import Trial

SEARCH_STEPS = 3000
LEAST_DRAWS = 30
LEAST_GAIN = 0.01
"""The share of the day's cost that a change must save on the draws that the search did not see."""
SURE_DAYS = 0.9
"""An energy contract is topped up to what the plan gives it on at least this share of days."""

_LAST: list[tuple[object, Panel] | None] = [None]


def usual_settings(case: Case, record: Scenarios, value_per_kwh: float, minutes: int) -> Panel:
    """From past days, for a plant that acts every so many minutes, with no genset that is out."""
    barred = {
        e.name: e.model_copy(update={"quiet_hours": ()}).is_out(case) for e in case.plant.diesel
    }
    out = [name for name, steps in barred.items() if steps[: case.day_steps].all()]
    # A simulation asks for the same on each day of a fortnight.
    series = (each.tobytes() for each in record.values.values())
    key = (case.plant, record.times, *series, value_per_kwh, minutes, *out)
    if (last := _LAST[0]) is None or last[0] != key:
        last = _LAST[0] = key, tuned(*_finer(case.plant, record, minutes), value_per_kwh, out)
    return last[1]


def sheet_of(
    case: Case, plan: Plan | None, draws: Scenarios, after: CostAhead, usual: Panel, minutes: int
) -> Sheet:
    """The plan may be left out unless the plant `needs_plan`."""
    plant, day, response = case.plant, slice(case.day_steps), case.plant.demand_response
    orders = {e.name: plan.values[e.name]["is_on"][0] for e in plant.needing_notice if plan}
    top_ups = {e.name: _top_up(case, plan, e) for e in response.energy if plan}
    sheet = Sheet(
        case.scenarios.times,
        usual,
        orders,
        top_ups,
        _store_order(case, plan),
        tuple(each.name for each in plant.diesel if each.must_run),
        plant.reserve.min_gensets_on if plant.reserve else 0,
        _curtails_above_kw(plant, case.scenarios.times),
        dict(_full_charges(case)),
        tuple(_test_runs(case)),
        tuple(each.name for each in plant.diesel if each.quiet_hours_cost_per_h is not None),
        tuple(name for name, offer in plant.offers.items() if offer in plant.takers),
    )
    # The settings are judged over the look-ahead too.
    panel = _for_the_day(
        case, equally_likely(replace(case, scenarios=draws)), sheet, after, minutes
    )
    issued = {name: is_on[day] for name, is_on in orders.items()}
    return replace(sheet, times=sheet.times[day], panel=panel, orders=issued)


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


def _for_the_day(case: Case, loads: Loads, sheet: Sheet, after: CostAhead, minutes: int) -> Panel:
    plant, steps = _finer(case.plant, case.scenarios, minutes)
    parts, stores = len(steps.times) // case.steps, Stock(plant)
    # A firm end target is kept, as in the guidance.
    ahead = after.given(loads.kw[:, -1]).mean(axis=0).min(axis=0)
    ahead += plant.default_shortfall_price * (stores.demanded_kwh - after.stock_kwh).clip(0)
    worth, count = (
        (after.stock_kwh, ahead[0] - ahead),
        max(SEARCH_STEPS // len(steps.times), LEAST_DRAWS),
    )

    def trial(rows: Floats) -> Trial:
        some = Loads(rows.repeat(parts, axis=1), loads.renewables)
        return Trial(plant, steps.times, some, sheet, case.start, worth)

    seen, others = loads.kw[::2][:count], loads.kw[1::2] if len(loads.kw) > 1 else loads.kw
    search, unseen = PanelSearch(trial(seen)), trial(others)
    best, scale = sheet.panel, abs(unseen.totals([sheet.panel]).cost[0, : len(others), 1].mean())
    for other in search.departures(sheet.panel):
        gains = np.subtract(*unseen.costs([best, other])[..., 1])
        if gains.mean() > max(2 * gains.std() / math.sqrt(len(gains)), LEAST_GAIN * scale, 1e-6):
            best = other
    return best


def _finer(plant: Plant, record: Scenarios, minutes: int) -> tuple[Plant, Scenarios]:
    """Each step is held for its whole length."""
    parts = range(plant.step_minutes // minutes)
    times = tuple(
        t.astimezone(UTC) + timedelta(minutes=n * minutes) for t in record.times for n in parts
    )
    values = {name: each.repeat(len(parts), axis=1) for name, each in record.values.items()}
    return plant.model_copy(update={"step_minutes": minutes}), replace(
        record, times=times, values=values
    )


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
