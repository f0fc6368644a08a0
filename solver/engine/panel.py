"""A site's own controller: what it sees, when it calls for a genset, and the ladder it climbs."""

import math
from collections.abc import Sequence
from math import inf, nan

from solver.arrays import Floats, Mask
from solver.compiled import inner
from solver.engine.bus import Bus
from solver.engine.gensets import GensetRow
from solver.engine.machines import Machines
from solver.engine.request import CONSUMPTION, NET, Strategy, Thresholds
from solver.engine.structs import TINY, clip

BY_LEVEL, BY_LOAD, BY_COVER = 1, 2, 4
AVERAGED_H = 0.25
"""A person reads the net load as its mean over about this long."""


@inner
def read_panel(plant: Machines, how: Strategy, thresholds: Sequence[Thresholds]) -> None:
    """Leaves on the bus whether a genset is called for, and for what load."""
    bus, lead = plant.bus, plant.gensets[0]
    share = min(bus.hours / AVERAGED_H, 1.0) if how.round_minutes and bus.net_kw < inf else 1.0
    bus.net_kw = bus.net_now_kw if share == 1 else share * bus.net_now_kw + (1 - share) * bus.net_kw
    bus.is_unwatched = bus.minute % max(how.round_minutes, 1) > 60 * bus.hours - 0.5
    asked = _asked_by(plant, how, thresholds[_holding(thresholds, bus.minute)])
    bus.is_called = asked > 0 and (how.charges or bus.net_kw > 0)
    bus.is_called |= how.is_load_demand or (how.starts_on_overload and _is_overloaded(plant))
    for genset in plant.gensets:
        genset.asked_by = lead.asked_by if bus.is_unwatched else asked
    _weigh_stores(plant, how)


@inner
def _holding(thresholds: Sequence[Thresholds], minute: int) -> int:
    for number, each in enumerate(thresholds):
        has_begun, has_ended = minute >= each.begins, minute >= each.ends
        if (has_begun != has_ended) == (each.begins < each.ends):
            return number
    return -1


@inner
def _asked_by(plant: Machines, how: Strategy, now: Thresholds) -> int:
    """Which conditions call for a genset. Each holds from its start value until its stop value."""
    lead, is_running = plant.gensets[0], False
    for genset in plant.gensets:
        is_running |= genset.is_on
    # Of a genset that runs for no known reason, each condition is taken to have asked.
    every = (BY_LEVEL + BY_LOAD + BY_COVER) * is_running
    was = every if math.isnan(lead.asked_by) else int(lead.asked_by)
    asked = BY_LOAD * _is_heavy(plant, how, now, was & BY_LOAD > 0)
    if plant.bus.net_kw >= how.idle_below_kw:
        asked += BY_LEVEL * _is_low(plant, how, now, was & BY_LEVEL > 0)
        asked += BY_COVER * _is_uncovered(plant, how, was & BY_COVER > 0)
    return asked


@inner
def _is_low(plant: Machines, how: Strategy, now: Thresholds, was_low: bool) -> bool:
    # A search runs a real panel on longer steps than its minute. It then goes by the level in the
    # middle of the step, and so acts neither early nor late on the whole.
    ahead_h, level_kwh, full_kwh = how.is_by_minute * (plant.bus.hours - 1 / 60) / 2, 0.0, 0.0
    for store in plant.stores:
        kw = 0.0 if math.isnan(store.power_kw) else store.power_kw
        level_kwh += store.level_kwh - ahead_h * kw * (store.round_trip if kw < 0 else 1.0)
        full_kwh += store.full_kwh
    fraction = max(level_kwh, 0.0) / full_kwh if full_kwh > 0 else inf
    is_filling = was_low and fraction < now.stop_above_fraction - TINY
    return is_filling or fraction <= now.start_below_fraction + TINY


@inner
def _is_uncovered(plant: Machines, how: Strategy, was_uncovered: bool) -> bool:
    stock_kwh = 0.0
    for store in plant.stores:
        stock_kwh += max(store.level_kwh - store.floor_kwh, 0.0)
    return stock_kwh < plant.bus.net_kw * (how.stop_cover_h if was_uncovered else how.start_cover_h)


@inner
def _is_heavy(plant: Machines, how: Strategy, now: Thresholds, was_heavy: bool) -> bool:
    """It changes once the load has stood at the other value for the delay, to the nearest step."""
    bus, lead = plant.bus, plant.gensets[0]
    load_kw = bus.net_kw if how.measurement == NET else _inverter_output_kw(plant)
    if how.measurement == CONSUMPTION:
        load_kw = bus.net_now_kw + bus.available_kw
    is_heavy = load_kw >= now.start_above_kw - TINY
    is_heavy |= was_heavy and load_kw > now.stop_below_kw + TINY
    waited_s, step_s = 0.0 if math.isnan(lead.pending_s) else lead.pending_s, 3600 * bus.hours
    delay_s = how.stop_delay_s if was_heavy else how.start_delay_s
    is_pending = is_heavy != was_heavy and waited_s + step_s / 2 < delay_s
    lead.pending_s = waited_s + step_s if is_pending else nan
    return was_heavy if is_pending else is_heavy


@inner
def _inverter_output_kw(plant: Machines) -> float:
    load_kw = plant.bus.net_now_kw
    for store in plant.stores:
        load_kw += store.sun_kw
    return load_kw


@inner
def _is_overloaded(plant: Machines) -> bool:
    rated_kw = 0.0
    for store in plant.stores:
        rated_kw += store.passing_kw if store.passing_kw < inf else store.rating_kw
    return _inverter_output_kw(plant) > rated_kw + TINY


@inner
def _weigh_stores(plant: Machines, how: Strategy) -> None:
    """What they give before a genset does, and what the ladder counts on them for."""
    bus, stock_kwh, rated_kw, spare_kwh, most_kw = plant.bus, 0.0, 0.0, 0.0, 0.0
    for store in plant.stores:
        stock_kwh += max(store.level_kwh - store.floor_kwh, 0.0)
        spare_kwh += store.level_kwh - min(how.discharges_above_fraction, 1.0) * store.full_kwh
        rated_kw, most_kw = rated_kw + store.rating_kw, most_kw + store.high_kw
    bus.first_kw = clip(spare_kwh / bus.hours, 0.0, most_kw)
    load_kw = bus.net_kw - bus.first_kw * how.is_load_demand
    bus.up_kw = load_kw - min(stock_kwh / how.help_h, rated_kw)
    bus.down_kw = load_kw - min(stock_kwh / how.down_help_h, rated_kw)


@inner
def climb(
    ladder: Mask, steps_kw: Floats, gensets: Sequence[GensetRow], bus: Bus, is_helped: bool
) -> tuple[int, int]:
    """The rung for this load, and one to stay on before that, or else -1.

    A genset that has to run out its minimum time is not joined by the one that replaces it.
    """
    was, is_running = 0, False
    for rung in range(len(ladder)):
        missing = 0
        for number, genset in enumerate(gensets):
            missing += ladder[rung, number] and not genset.is_on
            is_running |= genset.is_on
        was = was if missing else rung
    # A start comes when the stores are low, and a set that leant on them would soon be too small.
    rung = len(ladder) - 1 if is_helped and not is_running else was
    while bus.up_kw > steps_kw[rung, 1]:
        rung += 1
    while bus.down_kw < steps_kw[rung, 0]:
        rung -= 1
    for number in range(len(gensets) if rung < was else 0):
        if gensets[number].must_run and ladder[was, number] and not ladder[rung, number]:
            return rung, was
    return rung, -1
