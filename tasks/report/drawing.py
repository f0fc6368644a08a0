"""A figure as SVG geometry, in its expected view. page.js draws the other views the same way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from solver.arrays import Floats
from tasks.report.axes import round_ticks
from tasks.report.figure import BACKDROPS, Curve, Figure

UNITS_PER_PIXEL = 4
"""Paths hold whole numbers, which keeps them short, on a grid finer than the screen's."""
LANE_PX, LANE_BAR_PX = 34, 14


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
    """What page.js needs to redraw the marks and to read them out."""


def draw(figure: Figure) -> list[Drawing]:
    zero_px, px_per_unit, ticks = 0.0, 0.0, {}
    if figure.height:
        ends = [end for panel in figure.panels.values() for end in _extremes(panel)]
        ends += [0] if figure.from_zero else []
        ticks = round_ticks(min(ends), max(ends), figure.height // 30)
        px_per_unit = figure.height / (max(ticks) - min(ticks))
        zero_px = max(ticks) * px_per_unit
    placed = {round(zero_px - value * px_per_unit, 1): text for value, text in ticks.items()}
    return [_panel(figure, label, zero_px, px_per_unit, placed) for label in figure.panels]


def _extremes(panel: Sequence[Curve]) -> Iterator[float]:
    """Over every view, so that the scale holds still while the scenario changes."""
    tables = [each.values for each in panel if each.form not in ("stack", "lane")]
    if piled := [each.values for each in panel if each.form == "stack"]:
        tables += [np.maximum(piled, 0).sum(axis=0), np.minimum(piled, 0).sum(axis=0)]
    for table in tables:
        yield from (round(float(table.min()), 2), round(float(table.max()), 2))


def _panel(
    figure: Figure, label: str, zero_px: float, px_per_unit: float, ticks: dict[float, str]
) -> Drawing:
    steps = len(figure.axis.labels)
    width_px = 900 if figure.wide and len(figure.panels) == 1 else 420
    dx = 2 * max(1, round(UNITS_PER_PIXEL * width_px / steps / 2))
    bottom = figure.height + (6 if figure.height else 0)
    piles, marks, live = np.zeros((2, steps)), [], []
    for each in figure.panels[label]:
        bottom += LANE_PX * (each.form == "lane")
        origin, size = (bottom, LANE_BAR_PX) if each.form == "lane" else (zero_px, px_per_unit)
        zero, scale = UNITS_PER_PIXEL * origin, UNITS_PER_PIXEL * size
        values = each.values.round(3 if each.form == "lane" else 2) + 0.0
        marks.append(Mark(each, _Pen(dx, zero, scale).path(each.form, values, piles), origin))
        if each.form not in BACKDROPS:
            place = {"zero": zero, "scale": scale}
            live.append({"label": each.label, "form": each.form, "views": values.tolist(), **place})
    data = {"dx": dx, "unit": figure.unit, "steps": figure.axis.labels, "series": live}
    return Drawing(label, dx * steps, bottom, ticks, marks, data)


@dataclass(frozen=True)
class _Pen:
    dx: int
    zero: float
    scale: float

    def path(self, form: str, rows: Floats, piles: Floats) -> str:
        """`piles` holds the top and the bottom of the stack so far, and grows with it."""
        values = rows[0]
        if form == "stack":
            before = piles.copy()
            piles += [np.maximum(values, 0), np.minimum(values, 0)]
            return "".join(map(self._between, before, piles))
        if form in ("area", "lane"):
            return self._between(np.zeros_like(values), values)
        if form == "band":
            return self._between(*rows)
        if form == "step":
            return f"M0 {self._stairs(self._y(values), 0, self.dx)}"
        if form in ("line", "threads"):
            drawn = rows if form == "threads" else rows[:1]
            return "".join(f"M{self._points(row, self.dx // 2)}" for row in drawn)
        start = f"0 {self._y(np.zeros(1))[0]} " if form == "total" else ""
        return f"M{start}{self._points(values, self.dx)}"

    def _y(self, values: Floats) -> list[int]:
        found: list[int] = np.floor(self.zero - self.scale * values + 0.5).astype(int).tolist()
        return found

    def _points(self, values: Floats, first_x: int) -> str:
        return " ".join(f"{first_x + n * self.dx} {y}" for n, y in enumerate(self._y(values)))

    def _between(self, low: Floats, high: Floats) -> str:
        back, out = self._y(low)[::-1], self._y(high)
        if back[::-1] == out:
            return ""
        there = self._stairs(out, 0, self.dx)
        return f"M0 {there}V{self._stairs(back, len(out) * self.dx, -self.dx)}Z"

    @staticmethod
    def _stairs(ys: list[int], x: int, dx: int) -> str:
        risers = (f"H{x + n * dx}V{y}" for n, y in enumerate(ys) if n and y != ys[n - 1])
        return f"{ys[0]}{''.join(risers)}H{x + len(ys) * dx}"
