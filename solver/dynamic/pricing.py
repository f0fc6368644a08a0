"""The cost of each step under each set of orders, from the merit order of the busbar."""

import math
from typing import NamedTuple

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled, inner
from solver.dynamic.curves import (
    EMPTY,
    TINY,
    add,
    add_corner,
    clip,
    hull,
    keep,
    lift,
    pair,
    raise_to,
)

CORNERS = 10
STEP_SIZE = 1 + 3 * (2 * CORNERS + 1)


class Blocks(NamedTuple):
    """Blocks of power, each at a price.

    The first merit order ignores the reserve. Each later one charges for one rule of reserve as if
    the stores gave none of it, and gives credit for any excess. There is always one such.
    """

    width_kw: Floats
    """By step, scenario and block."""
    owner: Ints
    """By block: the kind of genset, of which each one that runs brings it, or -1."""
    grade: Ints
    """By block: the least grade of its genset, or 0 where that has none."""
    price: Floats
    """By merit order, step, scenario and block."""
    order: Ints
    """The same, with the blocks from the cheapest to the dearest."""
    base_kw: Floats
    """By node and scenario: the power left for the stores before any block."""
    base_cost: Floats
    """By merit order, node and scenario."""
    most_charge_kw: Floats
    """By node and scenario."""
    passing_kw: Floats
    """By step and scenario: with less charge than this, DC-coupled PV is lost at the inverter."""
    dc_block: int
    """The dearest block of that PV."""
    wear: Floats
    """A curve of the stores' cost by charging power, which starts at their full discharge."""
    most_lost_kwh: float
    """How much of the stock may vanish in a step."""
    hours: float
    round_trip: float
    reserve_price: float
    """For each kW missing for a step."""
    backing_price: float
    """For each kWh that the stock lacks to back the reserve."""


@inner
def _merit(blocks: Blocks, rule: int, at: int, node: int, row: int, on: Ints, into: Floats) -> None:
    kw, cost, into[0] = blocks.base_kw[node, row], blocks.base_cost[rule, node, row], EMPTY
    add_corner(into, kw, cost)
    passing_kw, dc_price = blocks.passing_kw[at, row], blocks.price[rule, at, row, blocks.dc_block]
    for block in blocks.order[rule, at, row]:
        owner, grade = blocks.owner[block], blocks.grade[block]
        count = 1 if owner < 0 else int(on[owner] >= grade) if grade else on[owner]
        width, price = blocks.width_kw[at, row, block] * count, blocks.price[rule, at, row, block]
        part = min(width, passing_kw - kw)
        if price > dc_price and part > 1e-9:
            # Behind a full inverter, less charge saves only PV. This block is needed all the same.
            lift(into, part * (price - dc_price))
            kw, cost, width = kw + part, cost + part * price, width - part
            add_corner(into, kw, cost)
        if width > 1e-9 and kw <= max(blocks.most_charge_kw[node, row], passing_kw):
            kw, cost = kw + width, cost + width * price
            add_corner(into, kw, cost)
    if kw < passing_kw - 1e-6:
        into[0] = EMPTY
    clip(into, blocks.wear[1], blocks.most_charge_kw[node, row])


@inner
def _by_change(blocks: Blocks, curve: Floats, into: Floats, spare: Floats) -> None:
    add(curve, blocks.wear, spare)
    for at in range(1, int(curve[0]) + 1, 2):
        curve[at] *= blocks.hours * (blocks.round_trip if curve[at] > 0 else 1.0)
    if blocks.most_lost_kwh and curve[0] > 0:
        least = curve[2]
        for at in range(2, int(curve[0]) + 2, 2):
            least = min(least, curve[at])
        add_corner(curve, min(curve[1], -blocks.most_lost_kwh), least)
    hull(curve)
    keep(curve, into)


@compiled
def price_steps(blocks: Blocks, step_of: Ints, on: Ints, steps: Floats, work: Floats) -> None:
    """Fills `steps`, by node and scenario."""
    plain, unbacked, other, spare = work[0], work[1], work[2], work[3]
    cost, short = work[4, : 1 + 2 * CORNERS], work[5, : 1 + 2 * CORNERS]
    rules, most_kw = len(blocks.price), -blocks.wear[1]
    for node in range(len(steps)):
        for row in range(steps.shape[1]):
            for rule in range(rules):
                _merit(blocks, rule, step_of[node], node, row, on[node], work[min(rule, 2)])
                if rule > 1:
                    raise_to(unbacked, other, spare)
            other[0] = EMPTY
            for at in range(1, int(blocks.wear[0]) + 1, 2):
                kw = blocks.wear[at]
                add_corner(other, kw, -blocks.reserve_price * (most_kw + min(kw, 0.0)))
            add(other, unbacked, spare)
            raise_to(plain, other, spare)
            _by_change(blocks, plain, cost, spare)
            _by_change(blocks, unbacked, short, spare)
            _join(spare, pair(cost, short, spare), blocks.backing_price, steps[node, row])


@inner
def _join(both: Floats, size: int, price: float, step: Floats) -> None:
    """No change is always a corner, since it decides at which end the stock is lower."""
    last = -2
    for at in range(0, size, 3):
        change, cost, short = both[at], both[at + 1], both[at + 2]
        change = change if abs(change) > TINY else 0.0
        # The slope between corners this close would be noise, and would upset the order of pieces.
        if at and change - step[last] < TINY:
            continue
        if at and step[last] < 0 < change:
            back, last = change / (change - both[at - 3]), last + 3
            step[last], step[last + 1] = 0.0, cost + back * (both[at - 2] - cost)
            step[last + 2] = short + back * (both[at - 1] - short)
        last += 3
        step[last], step[last + 1], step[last + 2] = change, cost, short
    step[0], is_backed = last, True
    for j in range(1, last + 1, 3):
        step[j + 2] = (step[j + 2] - step[j + 1]) / price if price else -np.inf
        is_backed &= step[j + 2] <= 1e-9
    for j in range(1, last + 1 if is_backed else 0, 3):
        step[j + 2] = -1e30


@compiled
def price_at_worth(steps: Floats, step_of: Ints, worth: Floats, blur: float, into: Floats) -> None:
    """By node and scenario: the least cost, if any change of stock can be sold at its worth.

    With a `blur`, changes that cost about that much more take part too. `into` gets that cost,
    and the mean and the variance of the change.
    """
    for node in range(len(steps)):
        for row in range(steps.shape[1]):
            step, price, least = steps[node, row], worth[step_of[node], row], np.inf
            for j in range(1, int(step[0]) + 1, 3):
                least = min(least, step[j + 1] - price * step[j])
            total = mean = square = 0.0
            for j in range(1, int(step[0]) + 1, 3):
                more = step[j + 1] - price * step[j] - least
                if more < 30 * blur:
                    share = math.exp(-more / blur)
                    total, mean = total + share, mean + share * step[j]
                    square += share * step[j] * step[j]
            if total:
                least, mean, square = least - blur * math.log(total), mean / total, square / total
            into[0, node, row], into[1, node, row] = least, mean
            into[2, node, row] = max(square - mean * mean, 0.0)
