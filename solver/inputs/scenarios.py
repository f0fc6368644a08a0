"""Weighted futures of weather and load."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from solver.arrays import Floats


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

    def during(self, steps: slice) -> Scenarios:
        values = {name: table[:, steps] for name, table in self.values.items()}
        return replace(self, times=self.times[steps], values=values)

    def scaled(self, times: Mapping[str, float]) -> Scenarios:
        """With some columns multiplied."""
        return replace(self, values={k: times.get(k, 1) * v for k, v in self.values.items()})

    def every(self, minutes: int, own_minutes: int) -> Scenarios:
        """On other steps. A value holds for all its step, and a longer step has the mean."""
        if minutes == own_minutes:
            return self
        common = math.gcd(minutes, own_minutes)
        parts, joined = own_minutes // common, minutes // common
        starts = [each.astimezone(UTC) for each in self.times]
        lates = [timedelta(minutes=n * common) for n in range(parts)]
        count = len(starts) * parts // joined
        values = {
            name: each.repeat(parts, axis=1)[:, : count * joined].reshape(-1, count, joined).mean(2)
            for name, each in self.values.items()
        }
        times = tuple(start + late for start in starts for late in lates)[::joined][:count]
        return replace(self, times=times, values=values)

    def end_to_end(self, later: Sequence[Scenarios]) -> Scenarios:
        """With those after it, whose times need not follow on."""
        parts = (self, *later)
        values = {name: np.hstack([each.values[name] for each in parts]) for name in self.values}
        return replace(self, times=tuple(t for each in parts for t in each.times), values=values)

    def mean(self) -> Scenarios:
        means = {name: (self.probability @ values)[None] for name, values in self.values.items()}
        return replace(self, ids=("mean",), probability=np.ones(1), values=means)
