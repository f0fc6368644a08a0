"""PV on a battery's DC side, in one step: the battery's power decides how much of it can pass."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.arrays import Floats
from solver.control.stores import Stores
from solver.plant import Plant


@dataclass(frozen=True, eq=False)
class Inverters:
    """Powers have a last axis of stores, and what is available has one of renewables."""

    most_kw: Floats
    """By store. Infinite for one that has no `inverter_kw`."""
    arrays: Floats
    """By renewable and store: 1 where they share an inverter."""
    reserve_share: float

    @classmethod
    def of(cls, plant: Plant, stores: Stores) -> Self | None:
        if not (shared := plant.dc_arrays):
            return None
        pairs = [e.name in shared.get(s.name, ()) for e in plant.renewables for s in plant.stores]
        return cls(
            np.array([tank.inverter_kw for tank in stores.tanks]),
            np.reshape(pairs, (-1, len(stores.tanks))) * 1.0,
            plant.reserve.inverter_share if plant.reserve else 1,
        )

    def pooled(self, stores: Stores) -> "Inverters":
        most_kw = np.array([stores.pooled_inverter_kw])
        return Inverters(most_kw, self.arrays.sum(axis=1, keepdims=True), self.reserve_share)

    def sun_kw(self, available_kw: Floats) -> Floats:
        return np.asarray(available_kw @ self.arrays)

    def trapped_kw(self, available_kw: Floats) -> Floats:
        """The PV that only its own battery can take."""
        return np.asarray((self.sun_kw(available_kw) - self.most_kw).clip(0))

    def split(self, available_kw: Floats, power_kw: Floats) -> tuple[Floats, Floats]:
        """By renewable: what it must give to its battery, and what cannot be used."""
        sun_kw = self.sun_kw(available_kw)
        forced, blocked = (
            (kw / np.maximum(sun_kw, 1e-12)).clip(0, 1) @ self.arrays.T * available_kw
            for kw in (-power_kw - self.most_kw, sun_kw + power_kw - self.most_kw)
        )
        return forced, blocked

    def spare_kw(self, used_kw: Floats, power_kw: Floats) -> Floats:
        """The reserve that can pass each."""
        taken = power_kw + self.reserve_share * self.sun_kw(used_kw)
        return np.asarray((self.most_kw - taken).clip(0))
