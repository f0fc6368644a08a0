"""The steps to be planned, as a device sees them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from solver.inputs.options import Options
from solver.inputs.rules import PlantRules
from solver.inputs.scenarios import Scenarios
from solver.inputs.state import AssetState


@dataclass(frozen=True, eq=False)
class Horizon:
    """A `Case` without the list of devices, so that a device need not know the others."""

    plant: PlantRules
    scenarios: Scenarios
    options: Options = field(default_factory=Options)
    state: Mapping[str, AssetState] = field(default_factory=dict)
    """By asset. One that is left out starts as the plant describes it."""

    @property
    def start(self) -> Mapping[str, AssetState]:
        return self.state

    @property
    def hours(self) -> float:
        return self.plant.step_minutes / 60

    @property
    def steps(self) -> int:
        return len(self.scenarios.times)

    @property
    def day_steps(self) -> int:
        """The steps that are issued; the rest are the look-ahead."""
        return self.steps - self.steps_in(self.options.lookahead_h)

    @property
    def periods(self) -> list[slice]:
        """The day and the look-ahead, each with its own daily quotas."""
        both = [slice(0, self.day_steps), slice(self.day_steps, self.steps)]
        return both if self.day_steps < self.steps else both[:1]

    @cached_property
    def local_times(self) -> list[datetime]:
        zone = ZoneInfo(self.plant.timezone)
        return [time.astimezone(zone) for time in self.scenarios.times]

    def steps_in(self, hours: float) -> int:
        return max(0, int(np.ceil(hours / self.hours - 1e-9)))
