"""What each make of panel can hold, and its settings in its own terms."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from solver.inputs.panel import Conditions, Panel, Rung, steps_kw
from solver.inputs.time_windows import minutes_of
from solver.plant import Plant

_HELD = {
    "victron": {
        *Conditions.model_fields,
        *("windows", "min_run_minutes", "starts_on_overload"),
        *("load_measurement", "load_start_delay_s", "load_stop_delay_s"),
    },
    "deep_sea": {"ladder", "min_run_minutes", "discharges_above_fraction"},
}
NAMES = {"victron": "Victron GX", "deep_sea": "Deep Sea load demand scheme"}
MOST_W = 1_000_000


def todays_settings(plant: Plant) -> Panel | None:
    """None if the site file only names its panel, or gives some that this cannot hold."""
    panel = plant.controller
    if panel is None or any(cannot_hold(panel, plant)):
        return None
    is_released = panel.panel is None and panel.margins == Panel().margins
    return panel if is_released or panel != panel.bare() else None


def cannot_hold(panel: Panel, plant: Plant) -> Iterator[str]:
    """Each as a clause about the panel."""
    if (held := _HELD.get(panel.follower)) is None or panel == (bare := panel.bare()):
        return
    for key, value in panel:
        if key not in held and value != getattr(bare, key):
            yield f"it has no setting like `{key}`"
    yield from _not_on_a_victron(panel) if panel.follower == "victron" else _no_scheme(panel, plant)


def _not_on_a_victron(panel: Panel) -> Iterator[str]:
    if len(panel.windows) > 1:
        yield "it has only one window"
    if panel.load_measurement == "net":
        yield "it cannot measure the net load"
    usual = panel.conditions(None)
    for low, high, start_kw, stop_kw in map(panel.conditions, (None, *panel.windows)):
        if (low < 0) != (usual[0] < 0) or (start_kw > 1e29) != (usual[2] > 1e29):
            yield "its window only changes the values of a condition that applies all day"
        if low >= 0 and (high <= low or any(round(100 * e, 6) % 1 for e in (low, high))):
            yield (
                "its state of charge settings are whole percentages, with the stop above the start"
            )
        if (
            start_kw < 1e29
            and not 0 <= round(1000 * stop_kw) <= round(1000 * start_kw) - 5 < MOST_W
        ):
            yield "its load settings lie between 0 and 1,000 kW, with the stop below the start"


def run_minutes(panel: Panel, min_up_h: float) -> int:
    """The minimum run time to set, for a genset with that of its own."""
    return max(panel.min_run_minutes, math.ceil(60 * min_up_h))


def panel_settings(panel: Panel, plant: Plant) -> Mapping[str, object] | None:
    """In the terms of its make. None if it has no known one."""
    min_up_h = min(each.min_up_h for each in plant.diesel)
    if panel.follower == "deep_sea":
        scheme = LoadDemand.of(panel.ladder, {each.name: each.max_kw for each in plant.diesel})
        own = {"order": [*scheme.order], "min_run_minutes": run_minutes(panel, min_up_h)}
        return scheme._asdict() | own
    return victron_settings(panel, min_up_h) if panel.follower == "victron" else None


def victron_settings(panel: Panel, min_up_h: float) -> dict[str, int]:
    """Every value that is in play, by its path under `Settings/GeneratorN/`."""
    window = panel.windows[0] if panel.windows else None
    found: dict[str, float] = {}
    for rule, place, scale, is_on, delays_s in (
        ("Soc", 0, 100, panel.start_below_fraction is not None, (0, 0)),
        (
            "AcLoad",
            2,
            1000,
            panel.start_above_kw is not None,
            (panel.load_start_delay_s, panel.load_stop_delay_s),
        ),
    ):
        found[f"{rule}/Enabled"] = is_on
        if is_on and rule == "AcLoad":
            found["AcLoad/Measurement"] = panel.load_measurement == "inverter_output"
        for n, end in enumerate(("Start", "Stop") if is_on else ()):
            found[f"{rule}/{end}Value"] = scale * panel.conditions(None)[place + n]
            if window:
                found[f"{rule}/QuietHours{end}Value"] = scale * panel.conditions(window)[place + n]
            found[f"{rule}/{end}Timer"] = delays_s[n]
    found["InverterOverload/Enabled"] = panel.starts_on_overload
    found["MinimumRuntime"] = run_minutes(panel, min_up_h)
    found["QuietHours/Enabled"] = bool(window)
    if window:
        found["QuietHours/StartTime"] = 60 * (minutes_of(window.start) % 1440)
        found["QuietHours/EndTime"] = 60 * (minutes_of(window.end) % 1440)
    return {path: round(value) for path, value in found.items()}


class LoadDemand(NamedTuple):
    """Deep Sea's scheme, which adds and drops sets in one order."""

    order: tuple[str, ...]
    always_on: int
    more_percent: int
    """Of the rating of the sets that run."""
    less_percent: int
    """Of the rating of those that would be left."""

    def ladder(self, ratings_kw: dict[str, float]) -> tuple[Rung, ...]:
        """Of the gensets that have a rating, since the scheme passes over one that is out."""
        order = [name for name in self.order if ratings_kw.get(name)]
        sets = [order[:count] for count in range(min(self.always_on, len(order)), len(order) + 1)]
        totals = [sum(ratings_kw[name] for name in each) for each in sets[:-1]]
        ups, downs = ([round(e * kw / 100, 3) for kw in totals] for e in self[2:])
        return tuple(
            Rung.model_construct(gensets=tuple(names), up_to_kw=up, down_below_kw=down)
            for names, up, down in zip(sets, [*ups, None], [None, *downs], strict=True)
        )

    @classmethod
    def of(cls, ladder: Sequence[Rung], ratings_kw: dict[str, float]) -> "LoadDemand":
        """As its first two rungs have it."""
        order = tuple(dict.fromkeys(name for rung in ladder for name in rung.gensets))
        first_kw, steps = sum(ratings_kw[name] for name in ladder[0].gensets), steps_kw(ladder)
        shares = (steps[0][1] / first_kw, steps[1][0] / first_kw) if len(ladder) > 1 else (0.9, 0.8)
        return cls(order, len(ladder[0].gensets), *(round(100 * each) for each in shares))


def _no_scheme(panel: Panel, plant: Plant) -> Iterator[str]:
    ladder, ratings_kw = panel.ladder, {each.name: each.max_kw for each in plant.diesel}
    sets = [set(each.gensets) for each in ladder]
    if not sets or any(not a < b or len(b - a) > 1 for a, b in pairwise(sets)):
        yield (
            "it needs a loading order (`ladder`) that adds one genset at each stage, and never "
            "swaps one for another"
        )
        return
    scheme = LoadDemand.of(ladder, ratings_kw)
    pairs = zip(steps_kw(ladder), steps_kw(scheme.ladder(ratings_kw)), strict=True)
    is_even = all(
        math.isclose(a, b, rel_tol=0.02) for each in pairs for a, b in zip(*each, strict=True)
    )
    if not (is_even and 0 < scheme.less_percent < scheme.more_percent < 100):
        yield (
            "it steps up at a single share of the running gensets' rated power, below 100 %, and "
            "down at a single smaller share of the rated power of those that remain"
        )
