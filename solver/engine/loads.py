"""Loads and available power in kW, which is all that a controller measures."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solver.arrays import Floats
from solver.inputs.horizon import Horizon
from solver.inputs.scenarios import Scenarios
from solver.plant import Plant


def measured_columns(plant: Plant) -> list[str]:
    """Demand, then what each renewable could give, then what each sheddable consumer asks for."""
    devices = (*plant.renewables, *plant.demand_response.sheddable)
    return ["demand_kw", *(f"{each.name}_kw" for each in devices)]


@dataclass(frozen=True, eq=False)
class Loads:
    """The last axis of `kw` has the `measured_columns`."""

    kw: Floats
    renewables: int

    @staticmethod
    def of(plant: Plant, scenarios: Scenarios) -> Loads:
        """By scenario and step, with weather turned into power."""
        case, values = Horizon(plant, scenarios), scenarios.values
        available = [each.usable_kw(case) for each in plant.renewables]
        asked = [each.asked_kw(case) for each in plant.demand_response.sheddable]
        return Loads(np.stack([values["demand_kw"], *available, *asked], -1) * 1.0, len(available))

    def __getitem__(self, index: int | slice | tuple[int | slice, ...]) -> Loads:
        return Loads(self.kw[index], self.renewables)

    @property
    def demand(self) -> Floats:
        return self.kw[..., 0]

    @property
    def available(self) -> Floats:
        return self.kw[..., 1 : 1 + self.renewables]

    @property
    def asked(self) -> Floats:
        return self.kw[..., 1 + self.renewables :]

    @property
    def net(self) -> Floats:
        """With every consumer connected."""
        return np.asarray(self.demand + self.asked.sum(-1) - self.available.sum(-1))
