"""The site's controller on a simplified plant, compiled, so that a search can try thousands.

It has one pooled store, and no ramps. It only ranks settings: every figure that is shown comes
from the replay.
"""

from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Ints, Mask
from solver.compiled import compiled, inner


class Record(NamedTuple):
    net_kw: Floats
    """By row and step, as are the next three."""
    renewable_kw: Floats
    renewable_price: Floats
    reserve_kw: Floats
    slot: Ints
    """By step: its place in the day."""
    may_run: Mask
    """By step and genset, as is the next."""
    may_start: Mask


class Machines(NamedTuple):
    hours: float
    floor_kwh: float
    full_kwh: float
    round_trip: float
    charge_kw: float
    discharge_kw: float
    wear_price: float
    dump_price: float
    reserve_price: float
    reserve_h: float
    is_green: bool
    curtails: bool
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
def _share(
    net: float, level: float, rung: int, charges: bool, sets: Sets, plant: Machines
) -> tuple[float, float]:
    """The store's power, and its level afterwards."""
    most = sets.worthwhile_kw[rung]
    power = net - (most if charges else min(max(net, sets.least_kw[rung]), most))
    room = min(plant.charge_kw, (plant.full_kwh - level) / plant.round_trip / plant.hours)
    if plant.is_green:
        room = min(room, max(-net, 0))
    held = min(plant.discharge_kw, max(level - plant.floor_kwh, 0) / plant.hours)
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
    count, points = sets.cost.shape
    for row in range(rows):
        level, rung, total, lost_kwh = start[0], 0, 0.0, 0.0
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
                power, ends = _share(net, level, tried, charges, sets, plant)
                left, least = net - power, sets.least_kw[tried]
                lost = 0.0 if plant.curtails else max(left - sets.top_kw[tried], 0)
                renewable = record.renewable_kw[row, step]
                spilt = min(max(least - left, 0), renewable)
                held = min(
                    plant.discharge_kw - max(power, 0),
                    max(min(level, ends) - plant.floor_kwh, 0) / plant.reserve_h,
                )
                held += min(max(sets.most_kw[tried] - max(left, least), 0), sets.spare_kw[tried])
                short = max(max(record.reserve_kw[row, step], sets.trip_kw[tried]) - held, 0)
                score = (
                    1e6 * lost + 2 * (not sets.is_enough[tried]) + (keeps_reserve and short > 1e-6)
                )
                score += (
                    1e3 * plant.curtails * max(left - sets.worthwhile_kw[tried] - curtails_kw, 0)
                )
                if score < best_score - 1e-6:
                    place = min(
                        max(left - least, 0) / max(sets.top_kw[tried] - least, 1e-9), 1 - 1e-12
                    ) * (points - 1)
                    low, high = sets.cost[tried, int(place)], sets.cost[tried, int(place) + 1]
                    cost = low + (place - int(place)) * (high - low) + plant.wear_price * abs(power)
                    cost += record.renewable_price[row, step] * (renewable - spilt)
                    cost += (
                        plant.dump_price * max(least - left - spilt, 0)
                        + plant.reserve_price * short
                    )
                    best, best_score, best_cost, best_lost, after = tried, score, cost, lost, ends
                if score == 0:
                    break
            rung, level = best, after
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
