"""The site's controller on a simplified plant, compiled, so that a search can try thousands.

It has one pooled store, and no ramps or test runs. It only ranks settings: every
figure that is shown comes from the replay.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Ints, Mask
from solver.compiled import compiled, inner
from solver.devices.full_charge import FULL


class Record(NamedTuple):
    net_kw: Floats
    """By row and step, as are the next four."""
    renewable_kw: Floats
    renewable_price: Floats
    reserve_kw: Floats
    dc_kw: Floats
    """The PV behind the store's inverter."""
    slot: Ints
    """By step: its place in the day."""
    store_share: Floats
    """By step: how much of the store's power its outages leave."""
    must_fill: Mask
    """By step: gensets charge the store, unless it has been full."""
    may_run: Mask
    """By step and genset, as are the next two."""
    may_start: Mask
    surcharge: Floats


class Machines(NamedTuple):
    hours: float
    floor_kwh: float
    full_kwh: float
    round_trip: float
    discharge_kw: float
    inverter_kw: float
    inverter_share: float
    leak_per_h: float
    surplus_kw: float
    surplus_price: float
    surplus_is_reserve: float
    wear_price: float
    dump_price: float
    reserve_price: float
    reserve_h: float
    is_green: bool
    curtails: bool
    charge_kw: Floats
    """At even levels from the floor to full."""
    start_cost: Floats
    min_up_h: Floats
    min_down_h: Floats


class Sets(NamedTuple):
    """By rung. The first has only the gensets that always run, and the last has all."""

    is_on: Mask
    is_enough: Mask
    least_kw: Floats
    worthwhile_kw: Floats
    most_kw: Floats
    trip_kw: Floats
    spare_kw: Floats
    top_kw: Floats
    """The load at the end of each row of `cost`, which begins at `least_kw`."""
    cost: Floats


@inner
def _between(values: Floats, share: float) -> float:
    """That share of the way along them."""
    place = min(share, 1 - 1e-12) * (len(values) - 1)
    low, high = values[int(place)], values[int(place) + 1]
    return float(low + (place - int(place)) * (high - low))


@inner
def _share(
    net: float,
    dc: float,
    share: float,
    level: float,
    rung: int,
    charges: bool,
    sets: Sets,
    plant: Machines,
) -> tuple[float, float]:
    """The store's power, and its level afterwards."""
    most = sets.worthwhile_kw[rung]
    power = net - (most if charges else min(max(net, sets.least_kw[rung]), most))
    power = min(power, share * plant.inverter_kw - dc)
    fill = max(level - plant.floor_kwh, 0) / max(plant.full_kwh - plant.floor_kwh, 1e-9)
    level -= plant.hours * plant.leak_per_h * max(level - plant.floor_kwh, 0)
    room = share * min(_between(plant.charge_kw, fill), plant.inverter_kw + dc)
    room = min(room, (plant.full_kwh - level) / plant.round_trip / plant.hours)
    if plant.is_green:
        room = min(room, max(-net, dc - plant.inverter_kw, 0))
    held = min(share * plant.discharge_kw, max(level - plant.floor_kwh, 0) / plant.hours)
    power = min(max(power, -room), held)
    return power, level - plant.hours * power * (plant.round_trip if power < 0 else 1)


@inner
def _is_free(
    rung: int, step: int, is_on: Mask, held_h: Floats, record: Record, sets: Sets, plant: Machines
) -> bool:
    for n in range(len(is_on)):
        if sets.is_on[rung, n] and not sets.is_on[0, n]:
            may_start = record.may_start[step, n] and held_h[n] >= plant.min_down_h[n] - 1e-9
            if not (record.may_run[step, n] and (is_on[n] or may_start)):
                return False
    return True


@compiled
def run(
    record: Record,
    plant: Machines,
    sets: Sets,
    conditions: Floats,
    steps_kw: Floats,
    charges: bool,
    keeps_reserve: bool,
    curtails_kw: float,
    start: tuple[float, Mask, Floats, int],
    is_on: Mask,
    held_h: Floats,
    found: Floats,
) -> None:
    """Fills `found` by row: the cost, the load lost and the level, at the middle and at the end."""
    rows, steps = record.net_kw.shape
    count = len(sets.cost)
    for row in range(rows):
        level, rung, total, lost_kwh = start[0], 0, 0.0, 0.0
        was_full = False
        by_level, by_load = start[3] % 2 == 1, start[3] >= 2
        for n in range(len(is_on)):
            is_on[n], held_h[n] = start[1][n], start[2][n]
        for other in range(count):
            rung = other if _runs(other, is_on, sets) else rung
        for step in range(steps):
            net, slot, fraction = (
                record.net_kw[row, step],
                record.slot[step],
                level / plant.full_kwh,
            )
            by_level = fraction <= conditions[slot, 0] + 1e-9 or (
                by_level and fraction < conditions[slot, 1] - 1e-9
            )
            by_load = net >= conditions[slot, 2] or (by_load and net > conditions[slot, 3])
            wanted = min(max(rung, 1), count - 1)
            while wanted < count - 1 and net > steps_kw[wanted, 1]:
                wanted += 1
            while wanted > 1 and net < steps_kw[wanted, 0]:
                wanted -= 1
            first = wanted if (by_level or by_load) and (charges or net > 0) else 0
            fills = record.must_fill[step] and not was_full
            first = wanted if fills else first
            for n in range(len(is_on)):
                is_held = is_on[n] and held_h[n] < plant.min_up_h[n] - 1e-9
                if is_held and first < rung and not sets.is_on[min(first, count - 1), n]:
                    first = rung
            best, best_score, best_cost, best_lost, after = 0, np.inf, 0.0, 0.0, level
            # The ladder from there up, and last the rungs below, for when those cannot run.
            for turn in range(2 * count):
                tried = first if turn == 0 else max(wanted, first + 1) + turn - 1
                tried = tried if tried < count else 2 * count - 1 - tried
                if tried < 0 or not _is_free(tried, step, is_on, held_h, record, sets, plant):
                    continue
                dc, share = record.dc_kw[row, step], record.store_share[step]
                power, ends = _share(net, dc, share, level, tried, charges or fills, sets, plant)
                blocked = max(dc + power - share * plant.inverter_kw, 0)
                left, least = net - power + blocked, sets.least_kw[tried]
                lost = 0.0 if plant.curtails else max(left - sets.top_kw[tried], 0)
                renewable = record.renewable_kw[row, step] - blocked
                taken = min(max(least - left, 0), plant.surplus_kw)
                spilt = min(max(least - left - taken, 0), renewable)
                held = min(
                    share * plant.discharge_kw - max(power, 0),
                    max(min(level, ends) - plant.floor_kwh, 0) / plant.reserve_h,
                    max(
                        plant.inverter_kw - power - plant.inverter_share * (dc - blocked - spilt), 0
                    ),
                )
                held += min(max(sets.most_kw[tried] - max(left, least), 0), sets.spare_kw[tried])
                held += taken * plant.surplus_is_reserve
                short = max(max(record.reserve_kw[row, step], sets.trip_kw[tried]) - held, 0)
                surcharge = 0.0
                for n in range(len(is_on)):
                    surcharge += record.surcharge[step, n] * sets.is_on[tried, n]
                score = 1e6 * lost + 2 * (not sets.is_enough[tried]) + 1.5 * (surcharge > 0)
                score += keeps_reserve and short > 1e-6
                score += (
                    1e3 * plant.curtails * max(left - sets.worthwhile_kw[tried] - curtails_kw, 0)
                )
                if score < best_score - 1e-6:
                    loading = max(left - least, 0) / max(sets.top_kw[tried] - least, 1e-9)
                    cost = _between(sets.cost[tried], loading) + plant.wear_price * abs(power)
                    cost += record.renewable_price[row, step] * (renewable - spilt)
                    cost += plant.dump_price * max(least - left - taken - spilt, 0)
                    cost += plant.reserve_price * short + surcharge - plant.surplus_price * taken
                    best, best_score, best_cost, best_lost, after = tried, score, cost, lost, ends
                if score == 0:
                    break
            rung, level = best, after
            was_full = was_full or level >= FULL * plant.full_kwh
            total, lost_kwh = total + plant.hours * best_cost, lost_kwh + plant.hours * best_lost
            for n in range(len(is_on)):
                total += plant.start_cost[n] * (sets.is_on[rung, n] and not is_on[n])
                held_h[n] = plant.hours + held_h[n] * (sets.is_on[rung, n] == is_on[n])
                is_on[n] = sets.is_on[rung, n]
            half = int(2 * step >= steps)
            found[row, half, 0], found[row, half, 1], found[row, half, 2] = total, lost_kwh, level


@inner
def _runs(rung: int, is_on: Mask, sets: Sets) -> bool:
    missing = 0
    for n in range(len(is_on)):
        missing += sets.is_on[rung, n] and not is_on[n]
    return missing == 0
