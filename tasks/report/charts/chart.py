"""What a chart shows, before it is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

from solver.arrays import Floats
from tasks.report.charts.axes import Axis, calendar_axis
from tasks.report.charts.palette import Paint

Form = Literal["stack", "area", "step", "line", "level", "total", "lane", "band", "threads"]
"""
stack    filled, piled up from zero and down from it
area     filled from zero
step     a line that is flat through each step
line     a line through the middle of each step
level    a line through the end of each step
total    the same, from zero at the start
lane     a strip of its own under the plot, full at 1 and empty at 0
band     filled between two rows
threads  a thin line for each row
"""
BACKDROPS = ("band", "threads")


@dataclass(frozen=True, eq=False)
class Curve:
    label: str
    form: Form
    paint: Paint
    values: Floats
    """A column a step, and a row for each choice of the scenario picker, the expected first.

    A single row stays as it is whatever is picked, and so do the rows of a backdrop.
    """


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    unit: str
    axis: Axis
    panels: dict[str, Sequence[Curve]]
    """By label, side by side on one scale."""
    note: str = ""
    height: int = 150
    """Of the plot in pixels, without its lanes. 0 leaves the lanes alone."""
    wide: bool = False
    from_zero: bool = True
    span: tuple[float, float] | None = None
    """The ends of the scale, in place of round numbers that span the values."""

    @property
    def series(self) -> list[Curve]:
        return [each for panel in self.panels.values() for each in panel]

    @property
    def legend(self) -> list[Curve]:
        """Lanes carry their own labels."""
        return list({each.label: each for each in self.series if each.form != "lane"}.values())

    @property
    def follows_picker(self) -> bool:
        return any(len(each.values) > 1 and each.form not in BACKDROPS for each in self.series)


def by_day(
    title: str, unit: str, days: Sequence[date], curves: Sequence[Curve], note: str, **layout: Any
) -> Chart:
    axis = calendar_axis(days)
    gaps = " A dotted vertical line marks days that are left out." if axis.breaks else ""
    return Chart(title, unit, axis, {"": curves}, note + gaps, **layout)
