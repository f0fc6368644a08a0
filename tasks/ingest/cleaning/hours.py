"""A column by day and hour, which the searches for meter faults share. Times are Unix seconds."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from solver.arrays import Floats, Mask

HOUR_S = 3600
DAY_S = 86_400
LEAST_DAYS = 3
"""With fewer, nothing can be called usual."""


class Hours:
    """Of rows that all have a value. Its size does not depend on how often the meter reads."""

    def __init__(self, times: Floats, values: Floats) -> None:
        self.times, self.values = times, values
        self.of_row = ((times - times[0] // DAY_S * DAY_S) // HOUR_S).astype(int)
        size = (self.of_row[-1] // 24 + 1) * 24
        counts = np.bincount(self.of_row, minlength=size)
        self.means = np.bincount(self.of_row, values, size) / np.where(counts, counts, np.nan)
        self.table = self.means.reshape(-1, 24)
        """A row a UTC day; NaN where an hour has no row."""

    @cached_property
    def whole_days(self) -> Floats:
        """The rows of the table that are nearly as full as the fullest."""
        counts = (~np.isnan(self.table)).sum(axis=1)
        return np.asarray(self.table[counts >= 0.7 * counts.max()])

    def rows(self, first: int, last: int) -> slice:
        """The rows in the hours from `first` to `last`, both included."""
        return slice(*np.searchsorted(self.of_row, [first, last + 1]))


def quantile(table: Floats, share: float, axis: int) -> Floats:
    """The nearest value, skipping NaN. numpy's own takes a hundred times as long."""
    count = (~np.isnan(table)).sum(axis=axis, keepdims=True)
    rank = np.round(share * np.maximum(count - 1, 0)).astype(int)
    return np.take_along_axis(np.sort(table, axis=axis), rank, axis=axis).squeeze(axis)


def runs(marked: Mask, apart: float = 1, at: Floats | None = None) -> Iterator[tuple[int, int]]:
    """The first and last position of each group of marks that are at most `apart` from the next.

    The distance is in positions, or in the units of `at`.
    """
    where = np.flatnonzero(marked)
    if len(where):
        starts = np.r_[True, np.diff(where if at is None else at[where]) > apart]
        yield from zip(where[starts].tolist(), where[np.roll(starts, -1)].tolist(), strict=True)
