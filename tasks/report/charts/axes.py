"""The axes of the charts: a day's steps, a backtest's days, and round numbers."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import pairwise


@dataclass(frozen=True)
class Axis:
    """Steps of equal width. Ticks and breaks stand at their edges, counted from 0."""

    title: str
    labels: list[str]
    ticks: dict[int, str]
    breaks: list[int]


def clock_axis(starts: Sequence[datetime], zone: str) -> Axis:
    """`starts` are on the site's clock. A break marks a change of the clocks."""
    walls = [f"{start:%H:%M}" for start in starts]
    passes = Counter(walls)
    labels = [
        f"{start:%H:%M (%z)}" if passes[wall] > 1 else wall
        for start, wall in zip(starts, walls, strict=True)
    ]
    every_three_hours = [f"{hour:02}:00" for hour in range(0, 24, 3)]
    ticks = {walls.index(wall): wall for wall in every_three_hours if wall in passes}
    breaks = [
        step
        for step, (before, after) in enumerate(pairwise(starts), 1)
        if before.utcoffset() != after.utcoffset()
    ]
    return Axis(f"Local time, {zone}", labels, ticks | {len(starts): "24:00"}, breaks)


def calendar_axis(days: Sequence[date]) -> Axis:
    """A break stands for the days that are left out, so that far-apart periods stay readable."""
    form = "%d %b" if days[0].year == days[-1].year else "%Y-%m-%d"
    ticks = {step: f"{days[step]:{form}}" for step in range(0, len(days), math.ceil(len(days) / 6))}
    breaks = [step for step, (a, b) in enumerate(pairwise(days), 1) if (b - a).days > 1]
    return Axis("Days compared", [str(day) for day in days], ticks, breaks)


def ticks_between(low: float, high: float, most: int) -> dict[float, str]:
    """Both ends, and the round numbers that are not too close to them to be read."""
    room = (high - low) / most / 2
    inner = {v: t for v, t in round_ticks(low, high, most).items() if low + room < v < high - room}
    return {low: f"{low:,.0f}", **inner, high: f"{high:,.0f}"}


def round_ticks(low: float, high: float, most: int) -> dict[float, str]:
    """About `most` round numbers that span the range, with their labels."""
    if high - low < 0.01:
        low, high = math.floor(low), math.floor(low) + 1
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * each for each in (1, 2, 5, 10) if power * each * most >= high - low)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    counts = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return {count * step: f"{count * step:,.{decimals}f}" for count in counts}
