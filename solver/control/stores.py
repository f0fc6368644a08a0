"""The stores as arrays, and as one stock: the kWh that they could deliver before their floors."""

import math
from collections.abc import Mapping
from dataclasses import fields

import numpy as np

from solver.arrays import Floats
from solver.devices.tank import Storage
from solver.inputs.state import State
from solver.plant import Plant


def over_stores(values: Floats) -> Floats:
    """The sum over the last axis. NumPy's own is many times slower over so short a one."""
    total = values[..., 0] if values.shape[-1] else np.zeros(values.shape[:-1])
    for number in range(1, values.shape[-1]):
        total = total + values[..., number]
    return total


class Stores:
    def __init__(self, plant: Plant, limits_kw: Mapping[str, float] | None = None) -> None:
        """`limits_kw` are what outages leave, by name."""
        self.devices, limits_kw = plant.stores, limits_kw or {}
        self.standing_kw = plant.standing_kw
        self.tanks = [
            each.tank.derated(limits_kw[each.name]) if each.name in limits_kw else each.tank
            for each in self.devices
        ]
        own = [list(vars(each.in_kwh).values()) for each in self.tanks]
        self.each = each = Storage(*np.reshape(own, (-1, len(fields(Storage)))).T)
        """With a value for each store."""
        usable_kwh = each.full_kwh - each.floor_kwh
        # By the energy that each can turn over in half a day.
        weights = np.minimum(usable_kwh, 12 * each.discharge_kw) + 1e-9
        weights /= weights.sum()
        round_trip = float(weights @ each.round_trip) or 1.0
        powers = each.charge_kw.sum(), each.discharge_kw.sum()
        leak = usable_kwh @ each.leak_per_h / max(usable_kwh.sum(), 1e-9)
        self.pooled = Storage(
            0, usable_kwh.sum(), round_trip, *powers, weights @ each.cost_per_kwh, 0, leak
        )
        """One store that stands for them all. Its level is the stock."""

    def most_in_kw(self, stock_kwh: Floats, hours: float) -> Floats:
        """What the pooled store can take in a step, if each store is as full as the others."""
        pooled = self.pooled
        room_kw = -pooled.power_for(stock_kwh - pooled.full_kwh, hours)
        if not any(tank.taper for tank in self.tanks):
            return np.asarray(np.minimum(pooled.charge_kw, room_kw))
        fill, total = stock_kwh / max(pooled.full_kwh, 1e-9), np.zeros_like(stock_kwh)
        for tank in self.tanks:
            level = tank.floor_kwh + fill * (tank.capacity_kwh - tank.floor_kwh)
            own_kw = (tank.highest_kwh(level, hours) - level) / tank.round_trip / hours
            total += np.minimum(own_kw, tank.charger.max_kw)
        return np.asarray(np.minimum(total, room_kw))

    @property
    def pooled_inverter_kw(self) -> float:
        """A store with no shared inverter adds its own power."""
        own = (
            e.inverter_kw if e.inverter_kw < math.inf else e.discharger.max_kw for e in self.tanks
        )
        return sum(own)

    def levels_kwh(self, state: State) -> Floats:
        fractions = np.array([state[each.name].fraction for each in self.devices], float)
        return np.asarray(fractions * self.each.full_kwh)

    def stock_kwh(self, levels_kwh: Floats) -> Floats:
        """The last axis has the stores."""
        return over_stores(np.maximum(levels_kwh - self.each.floor_kwh, 0.0))

    @property
    def demanded_kwh(self) -> float:
        """For the end targets that the site sets and does not price."""
        ends = [
            e.target * e.tank.kwh_from_unit * (e.has_firm_target and e.final_fraction is not None)
            for e in self.devices
        ]
        return float(min(self.stock_kwh(np.array(ends, float)), self.pooled.full_kwh))

    def knots_kwh(self, count: int) -> Floats:
        """Closer near empty, where the reserve and the next start make the worth bend."""
        return np.union1d(self.pooled.full_kwh * np.linspace(0, 1, count) ** 1.6, self.demanded_kwh)


def reserve_points(
    stock_kwh: Floats,
    load_kw: Floats,
    edges_kw: Floats,
    wanted_kw: Floats,
    hours: float,
    duration_h: float,
) -> list[Floats]:
    """The discharges that leave just enough reserve: in the gensets, in the stock, or in both.

    `edges_kw` and `wanted_kw` have a last axis of two: the gensets at their least, and flat out.
    """
    least, most = wanted_kw[..., 0], wanted_kw[..., 1]
    in_gensets = load_kw - edges_kw[..., 1] + most
    points = [in_gensets, (stock_kwh - duration_h * least.clip(0)) / hours]
    if hours > duration_h:
        points.append((stock_kwh - duration_h * in_gensets) / (hours - duration_h))
    return points
