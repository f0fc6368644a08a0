"""Everything that one solve is given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np

from solver.options import Options
from solver.problem import Floats

if TYPE_CHECKING:
    from solver.plant import Plant


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Weighted futures. Each array in `values` has a row a scenario and a column a step."""

    ids: tuple[str, ...]
    probability: Floats
    times: tuple[datetime, ...]
    values: Mapping[str, Floats]
    wind_height_m: float = 10

    def pick(self, rows: Sequence[int]) -> Scenarios:
        """Those rows, equally likely."""
        chosen = list(rows)
        return replace(
            self,
            ids=tuple(self.ids[row] for row in chosen),
            probability=np.full(len(chosen), 1 / len(chosen)),
            values={name: values[chosen] for name, values in self.values.items()},
        )

    def mean(self) -> Scenarios:
        means = {name: (self.probability @ values)[None] for name, values in self.values.items()}
        return replace(self, ids=("mean",), probability=np.ones(1), values=means)


@dataclass(frozen=True)
class AssetState:
    """An asset just before the first step. What is None is unknown, and constrains nothing."""

    fraction: float | None = None
    is_on: bool | None = None
    hours_in_state: float | None = None
    power_kw: float | None = None
    """Supply is positive, so a charging store is negative."""


@dataclass(frozen=True, eq=False)
class Case:
    plant: Plant
    scenarios: Scenarios
    options: Options = field(default_factory=Options)
    state: Mapping[str, AssetState] = field(default_factory=dict)
    """By asset. One that is left out starts as the plant describes it."""

    def __post_init__(self) -> None:
        times, shape = self.scenarios.times, (len(self.scenarios.ids), self.steps)
        for column in self.plant.columns:
            values = self.scenarios.values.get(column)
            if values is None or values.shape != shape or not np.isfinite(values).all():
                raise ValueError(f"the scenarios need {column}: finite numbers of shape {shape}")
        probability = self.scenarios.probability
        if (probability < 0).any() or not abs(probability.sum() - 1) <= 1e-6:
            raise ValueError("the scenarios' probabilities must sum to 1, with none negative")
        if any(time.tzinfo is None for time in times) or any(
            time.astimezone(UTC) - times[0].astimezone(UTC) != step * timedelta(hours=self.hours)
            for step, time in enumerate(times)
        ):
            raise ValueError("the times must carry a zone and be one step_minutes apart")
        if self.day_steps < 1:
            raise ValueError("the scenarios must be longer than solve.lookahead_h")
        if unknown := set(self.state) - {device.name for device in self.plant.devices}:
            raise ValueError(f"the state names assets that the plant lacks: {sorted(unknown)}")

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

    @cached_property
    def start(self) -> dict[str, AssetState]:
        return {
            device.name: self.state.get(device.name) or device.initial_state()
            for device in self.plant.devices
        }

    def steps_in(self, hours: float) -> int:
        return max(0, int(np.ceil(hours / self.hours - 1e-9)))

    def with_options(self, **changes: object) -> Case:
        return replace(self, options=self.options.model_copy(update=changes))
