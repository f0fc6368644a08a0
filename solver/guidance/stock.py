"""The stores as one stock: the kWh that they could deliver before their floors."""

import math
from collections.abc import Sequence

import numpy as np

from solver.arrays import Floats
from solver.devices.machine import Machine
from solver.devices.tank import Tank
from solver.engine.stores import TAPER_POINTS
from solver.inputs.state import State
from solver.plant import Plant


class Stock:
    def __init__(self, plant: Plant) -> None:
        self.devices, self._tanks = plant.stores, [each.tank for each in plant.stores]
        self.floor_kwh = np.array([each.floor_kwh for each in self._tanks])
        self.full_kwh = np.array([each.capacity_kwh for each in self._tanks])
        self.usable_kwh = self.full_kwh - self.floor_kwh
        self.floor_fraction = float(self.floor_kwh.sum() / (self.full_kwh.sum() or 1))

    def levels_kwh(self, state: State) -> Floats:
        fractions = np.array([state[each.name].fraction for each in self.devices], float)
        return np.asarray(fractions * self.full_kwh)

    def stock_kwh(self, levels_kwh: Floats) -> Floats:
        """The last axis has the stores."""
        return np.asarray((levels_kwh - self.floor_kwh).clip(0).sum(axis=-1))

    @property
    def demanded_kwh(self) -> float:
        """For the end targets that the site sets and does not price."""
        ends = [
            e.target * e.tank.kwh_from_unit * (e.has_firm_target and e.final_fraction is not None)
            for e in self.devices
        ]
        return float(min(self.stock_kwh(np.array(ends, float)), self.usable_kwh.sum()))

    def knots_kwh(self, count: int) -> Floats:
        """Closer near empty, where the reserve and the next start make the worth bend."""
        spread = np.linspace(0, 1, count) ** 1.6
        return np.union1d(self.usable_kwh.sum() * spread, self.demanded_kwh)

    def pooled(self, limits_kw: Sequence[float] = ()) -> Tank:
        """One store that stands for them all, as outages leave them. Its level is the stock."""
        limits = np.array(limits_kw or [math.inf] * len(self._tanks))
        tanks, total_kwh = self._tanks, max(self.usable_kwh.sum(), 1e-9)
        charge_kw = np.minimum([each.charger.max_kw for each in tanks], limits)
        discharge_kw = np.minimum([each.discharger.max_kw for each in tanks], limits)
        # By the energy that each can turn over in half a day.
        weights = np.minimum(self.usable_kwh, 12 * discharge_kw) + 1e-9
        weights /= weights.sum()
        round_trip = weights @ [each.round_trip for each in tanks] or 1.0
        wear = weights @ [each.charger.cost_per_kwh for each in tanks]
        # A store with no shared inverter adds its own power to the one inverter.
        shared_kw = np.array([each.inverter_kw for each in tanks])
        inverter_kw = np.where(np.isinf(shared_kw), discharge_kw, np.minimum(shared_kw, limits))
        intake_kw = np.where(np.isinf(shared_kw), charge_kw, [each.intake_kw for each in tanks])
        return Tank(
            total_kwh,
            0,
            1 / round_trip,
            1,
            Machine(charge_kw.sum(), min((e.charger.min_kw for e in tanks), default=0), None, wear),
            Machine(discharge_kw.sum(), min((e.discharger.min_kw for e in tanks), default=0)),
            leak_per_h=self.usable_kwh @ [each.leak_per_h for each in tanks] / total_kwh,
            taper=self._taper(round_trip) if any(each.taper for each in tanks) else (),
            inverter_kw=math.inf if np.isinf(shared_kw).all() else inverter_kw.sum(),
            intake_kw=math.inf if np.isinf(shared_kw).all() else intake_kw.sum(),
        )

    def _taper(self, round_trip: float) -> tuple[tuple[float, float], ...]:
        """If each store is as full as the others."""
        own = [
            np.transpose(
                e.taper
                or ((0, 0), (e.capacity_kwh, e.capacity_kwh / e.round_trip / e.charger.max_kw))
            )
            for e in self._tanks
        ]
        bends = [
            (kwh - floor) / max(usable, 1e-9)
            for (kwh, _), floor, usable in zip(own, self.floor_kwh, self.usable_kwh, strict=True)
        ]
        fills = np.union1d(
            np.unique(np.concatenate(bends).clip(0, 1).round(9))[: TAPER_POINTS - 1], 1
        )
        charge_kw = np.zeros(len(fills) - 1)
        for tank, (kwh, hours), shares in zip(self._tanks, own, bends, strict=True):
            pieces = np.searchsorted(shares, (fills[:-1] + fills[1:]) / 2).clip(1, len(kwh) - 1) - 1
            charge_kw += (np.diff(kwh) / np.diff(hours) / tank.round_trip)[pieces]
        stocks_kwh = fills * self.usable_kwh.sum()
        hours = np.append(0, (np.diff(stocks_kwh) / round_trip / charge_kw).cumsum())
        return tuple(zip(stocks_kwh.tolist(), hours.tolist(), strict=True))
