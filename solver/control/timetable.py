"""Where a step of the plant lies among the steps of a plan, which may be longer."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta

from solver.arrays import Floats


class Timetable:
    def __init__(self, times: Sequence[datetime], step_minutes: int) -> None:
        self._times = [each.astimezone(UTC) for each in times]
        self._length = timedelta(minutes=step_minutes)
        self._parts = max((self._times[1] - self._times[0]) // self._length, 1) if times[1:] else 1
        self.is_whole = self._parts == 1

    def step(self, time: datetime) -> int:
        return bisect_right(self._times, time.astimezone(UTC)) - 1

    def share_left(self, time: datetime) -> float:
        """Of the plan's step, once the plant's is over."""
        return 1 - (self._part(time) + 1) / self._parts

    def ahead(self, orders: Mapping[str, Floats], time: datetime) -> dict[str, Floats]:
        """On the plant's steps, from this one on."""
        step, part = self.step(time), self._part(time)
        return {name: each[step:].repeat(self._parts)[part:] for name, each in orders.items()}

    def _part(self, time: datetime) -> int:
        passed = time.astimezone(UTC) - self._times[self.step(time)]
        return min(passed // self._length, self._parts - 1)
