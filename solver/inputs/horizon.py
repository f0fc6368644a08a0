"""The steps to be planned, as a device sees them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cached_property
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from solver.inputs.options import Options
from solver.inputs.rules import PlantRules
from solver.inputs.scenarios import Scenarios
from solver.inputs.state import AssetState

EndValues = Mapping[str, Sequence[tuple[float, float]]]


@dataclass(frozen=True, eq=False)
class Horizon:
    """A `Case` without the list of devices, so that a device need not know the others."""

    plant: PlantRules
    scenarios: Scenarios
    options: Options = field(default_factory=Options)
    state: Mapping[str, AssetState] = field(default_factory=dict)
    """By asset. One that is left out starts as the plant describes it."""
    end_values: EndValues = field(default_factory=dict)
    """For each store whose target is `auto`: levels, as fractions, each with a price for every kWh
    by which it ends below that level. `solve` works out those that are left out."""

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

    @cached_property
    def days(self) -> list[slice]:
        """The steps of each calendar day, which has its own quotas. A look-ahead begins one."""
        dates = [time.date() for time in self.local_times]
        changes = (step for step in range(1, self.steps) if dates[step] != dates[step - 1])
        return [
            slice(*ends) for ends in pairwise(sorted({0, *changes, self.day_steps, self.steps}))
        ]

    def is_midnight(self, step: int) -> bool:
        """Whether a calendar day begins with that step, which may be the one after the last."""
        length, zone = timedelta(hours=self.hours), ZoneInfo(self.plant.timezone)
        begins = self.scenarios.times[0].astimezone(UTC) + step * length
        return begins.astimezone(zone).date() != (begins - length).astimezone(zone).date()

    @cached_property
    def local_times(self) -> list[datetime]:
        zone = ZoneInfo(self.plant.timezone)
        return [time.astimezone(zone) for time in self.scenarios.times]

    def steps_in(self, hours: float) -> int:
        return max(0, int(np.ceil(hours / self.hours - 1e-9)))
