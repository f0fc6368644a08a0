"""All the stores as one stock of energy: the kWh that they could deliver before their floors."""

from collections.abc import Mapping

import numpy as np

from solver.arrays import Floats
from solver.inputs.state import AssetState
from solver.plant import Plant


class Stock:
    def __init__(self, plant: Plant) -> None:
        self.stores = plant.stores
        self.tanks = tanks = [each.tank for each in self.stores]
        self.floor_kwh = np.array([each.floor_kwh for each in tanks], float)
        self.full_kwh = np.array([each.capacity_kwh for each in tanks], float)
        self.usable_kwh = self.full_kwh - self.floor_kwh
        self.round_trips = np.array([each.round_trip for each in tanks], float)
        self.charge_kw = np.array([each.charger.max_kw for each in tanks], float)
        self.discharge_kw = np.array([each.discharger.max_kw for each in tanks], float)
        self.wear = np.array([each.charger.cost_per_kwh for each in tanks], float)
        self.square_wear = np.array([getattr(e, "cost_per_kw2_h", 0) for e in self.stores], float)

    def levels_kwh(self, state: Mapping[str, AssetState]) -> Floats:
        fractions = np.array([state[each.name].fraction for each in self.stores], float)
        return np.asarray(fractions * self.full_kwh)

    def held_kwh(self, levels_kwh: Floats) -> Floats:
        """The last axis has the stores."""
        return np.asarray((levels_kwh - self.floor_kwh).clip(0).sum(axis=-1))

    @property
    def demanded_kwh(self) -> float:
        """For the end targets that the site sets and does not price."""
        ends = [
            e.target * e.tank.kwh_from_unit * (e.has_firm_target and e.final_fraction is not None)
            for e in self.stores
        ]
        return float(min(self.held_kwh(np.array(ends, float)), self.usable_kwh.sum()))

    def typical(self, values: Floats) -> float:
        """A mean over the stores, by the energy that each can turn over in half a day."""
        weights = np.minimum(self.usable_kwh, 12 * self.discharge_kw) + 1e-9
        return float(weights @ values / weights.sum()) if len(values) else 1.0

    def knots_kwh(self, count: int) -> Floats:
        """Closer near empty, where the reserve and the next start make the worth bend."""
        if not self.usable_kwh.any():
            return np.zeros(1)
        return np.union1d(
            self.usable_kwh.sum() * np.linspace(0, 1, count) ** 1.6, self.demanded_kwh
        )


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
