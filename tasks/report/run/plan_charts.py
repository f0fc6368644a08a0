"""The charts of a plan. In a comparison, each has a panel for each case."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np

from solver.arrays import Floats
from tasks.report.charts.chart import Chart, Curve
from tasks.report.charts.palette import DASHED_INK, SLATE, Paint, asset_paints
from tasks.report.run.arrays import RunArrays
from tasks.report.run.day_charts import followed_charts, stacked

_ORDERS = {"diesel": "running", "sheddable": "connected", "switched": "running"}
_LOADS = ("demand", "sheddable", "energy_contract", "switched", "surplus")
_SURPLUS = "Available PV and wind power, minus the load."
_SIGNALS = "A signal's height is its probability."


class PlanCharts:
    def __init__(self, cases: dict[str, RunArrays]) -> None:
        self._cases = cases
        self._paints = asset_paints(row for e in cases.values() for row in e.record["assets"])
        self._first = next(iter(cases.values()))
        self._read = cache(lambda arrays, table, column: arrays.by_step(table, "asset", column))

    def timeline(self) -> Iterator[Chart]:
        def lanes(arrays: RunArrays) -> Iterator[Curve]:
            is_on = self._read(arrays, "dispatch", "is_on")
            for name, kind in arrays.kinds.items():
                if kind in _ORDERS:
                    label = f"{name} (filled while {_ORDERS[kind]})"
                    yield Curve(label, "lane", self._paints[name], is_on[name][:1])

        by_scenario = self._first.run["mode"] == "per_scenario"
        note = (
            "Where scenarios differ, the height of a bar is its probability." if by_scenario else ""
        )
        return self._chart("On and off", "", lanes, note, height=0, wide=True)

    def dispatch(self) -> Iterator[Chart]:
        def stack(arrays: RunArrays) -> list[Curve]:
            return stacked(self._read(arrays, "dispatch", "power_kw"), self._paints)

        note = "Under the on/off schedule. Supply is above zero and consumption is below. "
        note += "Curtailed demand counts as supply."
        return self._chart("Power of each asset", "kW", stack, note, height=300, wide=True)

    def storage(self) -> Iterator[Chart]:
        stores = {row["asset"] for row in self._first.record["storage"]}
        for row in self._first.record["assets"]:
            if row["asset"] in stores:
                yield from self._store(row["asset"], 100 * (row.get("floor_fraction") or 0))

    def _store(self, name: str, floor: float) -> Iterator[Chart]:
        def levels(arrays: RunArrays) -> Iterator[Curve]:
            level = 100 * self._read(arrays, "storage", "fraction")[name]
            yield Curve("State of charge", "level", self._paints[name], level)

        lowest = min(
            each.values.min() for arrays in self._cases.values() for each in levels(arrays)
        )
        note = "At the end of each step" + (f". Its minimum is {floor:.0f} %." if floor else ".")
        # A store may start below its floor, and one with no room to move still needs a scale.
        span = (min(floor, math.floor(lowest + 0.01) if lowest < floor - 0.01 else 99), 100)
        return self._chart(name, "% full", levels, note, span=span)

    def reservoirs(self) -> Iterator[Chart]:
        def volumes(name: str, arrays: RunArrays) -> Iterator[Curve]:
            paint = self._paints[name]
            dashed = Paint(paint.colour, paint.variant + 1)
            upper, lower = (self._read(arrays, "storage", c) for c in ("level", "lower_volume_m3"))
            yield Curve("Upper reservoir", "level", paint, upper[name])
            yield Curve("Lower reservoir", "level", dashed, lower[name])

        for name, kind in self._first.kinds.items():
            if kind == "pumped_hydro":
                yield from self._chart(name, "m³", partial(volumes, name), "")

    def coordination(self) -> Iterator[Chart]:
        yield from self.surplus(("y1", "y2a", "y2"))
        yield from self.fullness()

    def surplus(self, signals: Sequence[str] = ("y1",)) -> Iterator[Chart]:
        def curves(arrays: RunArrays) -> Iterator[Curve]:
            yield Curve("Surplus", "area", SLATE, self._shared(arrays, "surplus_kw"))
            yield from self._signals(arrays, signals)

        note = f"{_SURPLUS} {_SIGNALS}"
        return self._chart("Surplus and signals", "kW", curves, note, wide=True)

    def fullness(self) -> Iterator[Chart]:
        def curves(arrays: RunArrays) -> Iterator[Curve]:
            if lanes := list(self._signals(arrays, ["y2a"])):
                fraction = self._read(arrays, "storage", "fraction")
                for name in (name for name in arrays.kinds if name in fraction):
                    yield Curve(name, "level", self._paints[name], 100 * fraction[name])
                yield from lanes

        return self._chart("State of charge", "%", curves, "", wide=True)

    def signals(self) -> Iterator[Chart]:
        def lanes(arrays: RunArrays) -> Iterator[Curve]:
            if waiting := list(self._signals(arrays, ("y2a", "y2"))):
                yield from (*self._signals(arrays, ["y1"]), *waiting)

        return self._chart("Signals", "", lanes, _SIGNALS, height=0, wide=True)

    def surplus_by_case(self) -> Iterator[Chart]:
        curves = [
            Curve(label, "step", paint, self._shared(arrays, "surplus_kw"))
            for (label, arrays), paint in zip(self._cases.items(), (SLATE, DASHED_INK), strict=True)
        ]
        yield Chart("Surplus", "kW", self._first.axis, {"": curves}, _SURPLUS, wide=True)

    def _shared(self, arrays: RunArrays, column: str) -> Floats:
        """Each waiting store's rows repeat the same surplus and y1."""
        by_store: dict[str, Floats] = self._read(arrays, "coordination", column)
        return next(iter(by_store.values()))

    def _signals(self, arrays: RunArrays, columns: Sequence[str]) -> Iterator[Curve]:
        words = {"y2a": "storage with priority over {} is full enough", "y2": "{} may charge"}
        for column in columns:
            if column == "y1":
                yield Curve("y1: there is a surplus", "lane", SLATE, self._shared(arrays, column))
                continue
            found = self._read(arrays, "coordination", column)
            for name in (name for name in arrays.kinds if name in found):
                label = f"{column}: {words[column].format(name)}"
                yield Curve(label, "lane", self._paints[name], found[name])

    def contracts(self, loads: Sequence[str] = _LOADS) -> Iterator[Chart]:
        kinds = self._first.kinds
        can_curtail = any(row["kind"] == "curtailment" for row in self._first.record["contracts"])
        for name in sorted(kinds, key=lambda name: name != "demand"):
            if kinds[name] in loads and (name != "demand" or can_curtail):
                yield from self._load(name, kinds[name])

    def _load(self, name: str, kind: str) -> Iterator[Chart]:
        def served(arrays: RunArrays) -> Iterator[Curve]:
            power = self._read(arrays, "dispatch", "power_kw")
            given, wanted = -power[name], self._read(arrays, "dispatch", "requested_kw").get(name)
            if kind == "demand":
                wanted, given = given, given - power.get("curtailment", np.zeros(1))
            yield Curve("Served", "area", self._paints[name], given)
            if wanted is not None:
                yield Curve("Requested", "step", DASHED_INK, wanted)

        note = {
            "demand": "Curtailment contract. Unserved energy is not subtracted.",
            "sheddable": "Shedding contract.",
            "energy_contract": "Energy contract.",
            "switched": "A load that is on or off.",
            "surplus": "A load that takes surplus.",
        }[kind]
        return self._chart(name, "kW", served, note, height=120)

    def _chart(
        self,
        title: str,
        unit: str,
        series: Callable[[RunArrays], Iterable[Curve]],
        note: str,
        **layout: Any,
    ) -> Iterator[Chart]:
        """The chart, or nothing if the plant gives it nothing to show."""
        panels = {label: list(series(arrays)) for label, arrays in self._cases.items()}
        if len(panels) > 1:
            layout["wide"] = True
        if any(panels.values()):
            yield Chart(title, unit, self._first.axis, dict(panels), note, **layout)


def day_chart(arrays: RunArrays) -> Chart:
    """The powers of what is followed, or else those of the fixed orders."""
    return next(chain(followed_charts(arrays), PlanCharts({"": arrays}).dispatch()))
