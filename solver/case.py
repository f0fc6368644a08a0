"""Everything that one solve is given."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver.arrays import Floats
from solver.inputs.horizon import Horizon
from solver.inputs.state import WHOLE_PLANT, AssetState
from solver.plant import Plant


@dataclass(frozen=True, eq=False)
class Case(Horizon):
    plant: Plant

    def __post_init__(self) -> None:
        times, shape = self.scenarios.times, (len(self.scenarios.ids), self.steps)
        for column in self.plant.columns:
            values = self.scenarios.values.get(column)
            if values is None or values.shape != shape or not np.isfinite(values).all():
                raise ValueError(f"the scenarios need {column}: finite numbers of shape {shape}")
        probability = self.scenarios.probability
        if (probability < 0).any() or not abs(probability.sum() - 1) <= 1e-6:
            raise ValueError("the scenarios' probabilities must sum to 1, with none negative")
        if any(time.tzinfo is None for time in times) or np.any(
            np.diff([time.timestamp() for time in times]).round(3) != 60 * self.plant.step_minutes
        ):
            raise ValueError("the times must carry a zone and be one step_minutes apart")
        if self.day_steps < 1:
            raise ValueError("the scenarios must be longer than solve.lookahead_h")
        if unknown := set(self.state) - {WHOLE_PLANT, *(each.name for each in self.plant.devices)}:
            raise ValueError(f"the state names assets that the plant lacks: {sorted(unknown)}")
        faults = [f"{name}: {each}" for name, one in self.state.items() for each in one.faults()]
        for genset in self.plant.diesel:
            if (self.start[genset.name].power_kw or 0) < -1e-6:
                faults.append(f"{genset.name}: power_kw of a genset cannot be negative")
        if faults:
            raise ValueError(f"the state is wrong for {'; '.join(faults)}")

    @cached_property
    def start(self) -> dict[str, AssetState]:
        return {
            device.name: self.state.get(device.name) or device.initial_state()
            for device in self.plant.devices
        }

    @cached_property
    def inverter_limits_kw(self) -> dict[str, Floats]:
        """By battery that has an `inverter_kw`, and step."""
        shared = (each for each in self.plant.battery if each.inverter_kw)
        return {e.name: np.minimum(e.tank.inverter_kw, e.outage_limits(self)) for e in shared}

    def trapped_kw(self, available_kw: Mapping[str, Floats]) -> dict[str, Floats]:
        """By battery, scenario and step: the PV that only that battery can take."""
        arrays = self.plant.dc_arrays
        return {
            name: (np.sum([available_kw[each] for each in arrays[name]], axis=0) - kw).clip(0)
            for name, kw in self.inverter_limits_kw.items()
            if arrays[name]
        }

    def with_options(self, **changes: object) -> Case:
        return replace(self, options=self.options.model_copy(update=changes))
