"""A chart as SVG geometry, for each choice of the scenario picker."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any, TypeVar

import numpy as np

from solver.arrays import Floats
from tasks.report.charts.axes import round_ticks, ticks_between
from tasks.report.charts.chart import BACKDROPS, Chart, Curve

UNITS_PER_PIXEL = 4
"""Paths hold whole numbers, which keeps them short, on a grid finer than the screen's."""
LANE_PX, LANE_BAR_PX = 34, 14

_View = TypeVar("_View")


@dataclass(frozen=True)
class Mark:
    series: Curve
    path: str
    zero_px: float


@dataclass(frozen=True)
class Drawing:
    label: str
    width: int
    height_px: int
    ticks: dict[float, str]
    """By pixels from the top."""
    marks: list[Mark]
    data: dict[str, Any]
    """What page.js needs to swap the marks' paths and to read them out."""


def draw(chart: Chart) -> list[Drawing]:
    zero_px, px_per_unit, ticks = 0.0, 0.0, {}
    if chart.height:
        ends = [end for panel in chart.panels.values() for end in _extremes(panel)]
        ends += [0] if chart.from_zero else []
        ticks = round_ticks(min(ends), max(ends), chart.height // 30)
        if chart.span:
            ticks = ticks_between(*chart.span, chart.height // 30)
        px_per_unit = chart.height / (max(ticks) - min(ticks))
        zero_px = max(ticks) * px_per_unit
    placed = {round(zero_px - value * px_per_unit, 1): text for value, text in ticks.items()}
    return [_panel(chart, label, zero_px, px_per_unit, placed) for label in chart.panels]


def _extremes(panel: Sequence[Curve]) -> Iterator[float]:
    """Over every view, so that the scale holds still while the scenario changes."""
    tables = [each.values for each in panel if each.form not in ("stack", "lane")]
    if piled := [each.values for each in panel if each.form == "stack"]:
        tables += [np.maximum(piled, 0).sum(axis=0), np.minimum(piled, 0).sum(axis=0)]
    for table in tables:
        yield from (round(float(table.min()), 2), round(float(table.max()), 2))


def _panel(
    chart: Chart, label: str, zero_px: float, px_per_unit: float, ticks: dict[float, str]
) -> Drawing:
    steps = len(chart.axis.labels)
    width_px = 900 if chart.wide and len(chart.panels) == 1 else 420
    dx = 2 * max(1, round(UNITS_PER_PIXEL * width_px / steps / 2))
    bottom = chart.height + (6 if chart.height else 0)
    stacked = [len(each.values) for each in chart.panels[label] if each.form == "stack"]
    piles, marks, live = np.zeros((max(stacked, default=0), 2, steps)), [], []
    for each in chart.panels[label]:
        bottom += LANE_PX * (each.form == "lane")
        origin, size = (bottom, LANE_BAR_PX) if each.form == "lane" else (zero_px, px_per_unit)
        zero, scale = UNITS_PER_PIXEL * origin, UNITS_PER_PIXEL * size
        values = each.values.round(3 if each.form == "lane" else 2) + 0.0
        paths = _Pen(dx, zero, scale).paths(each.form, values, piles)
        marks.append(Mark(each, paths[0], origin))
        if each.form not in BACKDROPS:
            views = [[_short(value) for value in row] for row in _distinct(values.tolist())]
            live.append(
                {"label": each.label, "form": each.form, "views": views, "paths": _distinct(paths)}
            )
    data = {"unit": chart.unit, "steps": chart.axis.labels, "series": live}
    return Drawing(label, dx * steps, bottom, ticks, marks, data)


def _distinct(views: list[_View]) -> list[_View]:
    """One view stands for all, if they are the same."""
    return views[:1] if all(each == views[0] for each in views) else views


def _short(value: float) -> float:
    return int(value) if value.is_integer() else value


@dataclass(frozen=True)
class _Pen:
    """Its moves are relative, which takes fewer digits."""

    dx: int
    zero: float
    scale: float

    def paths(self, form: str, rows: Floats, piles: Floats) -> list[str]:
        """`piles` holds the top and the bottom of each view's stack so far, and grows with it."""
        if form == "band":
            return [self._between(*rows)]
        if form == "threads":
            return ["".join(self._path("line", row) for row in rows)]
        if form == "stack":
            before = piles.copy()
            piles += np.stack([np.maximum(rows, 0), np.minimum(rows, 0)], axis=1)
            return ["".join(map(self._between, *view)) for view in zip(before, piles, strict=True)]
        return [self._path(form, row) for row in rows]

    def _path(self, form: str, values: Floats) -> str:
        if form in ("area", "lane"):
            return self._between(np.zeros_like(values), values)
        ys = self._y(np.append(0, values) if form == "total" else values)
        if form == "step":
            return f"M0 {ys[0]}{self._stairs(ys, self.dx)}"
        first_x = {"line": self.dx // 2, "level": self.dx, "total": 0}[form]
        return f"M{first_x} {ys[0]}" + "".join(f"l{self.dx} {b - a}" for a, b in pairwise(ys))

    def _y(self, values: Floats) -> list[int]:
        found: list[int] = np.floor(self.zero - self.scale * values + 0.5).astype(int).tolist()
        return found

    def _between(self, low: Floats, high: Floats) -> str:
        """A closed shape for each stretch that has any height."""
        lows, highs, shapes = self._y(low), self._y(high), []
        for has_height, group in groupby(range(len(lows)), lambda n: lows[n] != highs[n]):
            if has_height:
                steps = list(group)
                out, back = [highs[n] for n in steps], [lows[n] for n in reversed(steps)]
                there = f"M{steps[0] * self.dx} {out[0]}{self._stairs(out, self.dx)}"
                shapes.append(f"{there}V{back[0]}{self._stairs(back, -self.dx)}Z")
        return "".join(shapes)

    @staticmethod
    def _stairs(ys: list[int], dx: int) -> str:
        treads = [(y, dx * len(list(same))) for y, same in groupby(ys)]
        rest = (f"v{y - before}h{width}" for (before, _), (y, width) in pairwise(treads))
        return f"h{treads[0][1]}{''.join(rest)}"
