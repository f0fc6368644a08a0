"""What comes out of a study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Literal

from solver import Plant
from solver.arrays import Floats
from solver.engine.replay import Trace
from solver.inputs.state import State
from tasks.figures import Figures
from tasks.site.model import Site

Status = Literal["simulated", "settled", "no_data", "failed"]


@dataclass(frozen=True)
class DayResult:
    """One policy on one day."""

    day: date
    status: Status
    figures: Figures | None = None
    message: str | None = None
    setting: str | None = None
    hindsight: list[str] | None = None
    """The sources whose forecast is undated. None for a policy that reads no forecast."""
    expected_cost: float | None = None
    gap: float | None = None
    power_kw: Mapping[str, Floats] = field(default_factory=dict, compare=False)
    """By asset and step."""


@dataclass(frozen=True)
class Handover:
    """What a policy takes from one day to the next. Empty states are the site file's."""

    state: State = field(default_factory=dict)
    expected: State = field(default_factory=dict)
    """The state that it foresaw, at planning time, for that midnight."""


@dataclass(frozen=True)
class PolicyRun:
    """One policy on consecutive days."""

    days: Sequence[DayResult] = ()
    handover: Handover = Handover()
    bound: float | None = None
    """The net cost that no policy can beat on these days, where this one proves it."""


@dataclass(frozen=True, eq=False)
class SiteResult:
    """Every policy on the same days, at one site or variant of it."""

    id: str
    site: Site
    runs: Mapping[str, Sequence[DayResult]]
    bound: float | None = None
    stand_ins: Sequence[str] = ()
    """The sources whose record is a typical year or a repeated profile."""
    logged_l: Mapping[date, float | None] = field(default_factory=dict)
    """The fuel that the site really burnt."""

    @cached_property
    def days(self) -> dict[date, dict[str, DayResult]]:
        by_day = zip(*self.runs.values(), strict=True)
        return {each[0].day: dict(zip(self.runs, each, strict=True)) for each in by_day}

    @cached_property
    def compared(self) -> dict[date, dict[str, Figures]]:
        """The days on which every policy has figures."""
        return {
            day: {policy: each.figures for policy, each in results.items() if each.figures}
            for day, results in self.days.items()
            if all(each.figures for each in results.values())
        }


def day_result(
    day: date, trace: Trace | None, value_per_kwh: float, *remarks: str, setting: str = ""
) -> DayResult:
    """A day with no data has no trace. Raises `PlanRejected`."""
    if trace is None:
        return DayResult(day, "no_data", message=" ".join(remarks), setting=setting or None)
    outcome = trace.outcome
    assert outcome.plan
    figures, values = Figures.of(outcome, value_per_kwh), outcome.plan.values
    message = " ".join(filter(None, [*remarks, *_assumed_prices(trace.case.plant, figures)]))
    power_kw = {
        n: trace.by_step(e["power_kw"])[0].mean(1) for n, e in values.items() if "power_kw" in e
    }
    return DayResult(day, "simulated", figures, message or None, setting or None, power_kw=power_kw)


def _assumed_prices(plant: Plant, figures: Figures) -> Iterator[str]:
    amounts = figures.unserved_kwh, figures.dumped_kwh, figures.reserve_shortfall_kwh
    for kwh, (key, given) in zip(amounts, _penalty_prices(plant).items(), strict=True):
        if given is None and kwh > 1e-4:
            charged = _penalty_prices(plant.fully_priced())[key]
            yield f"The site sets no {key}, so {charged:.4g} is charged."


def _penalty_prices(plant: Plant) -> dict[str, float | None]:
    shortfall = plant.reserve.shortfall_cost_per_kwh if plant.reserve else 0
    return {
        "unserved_cost_per_kwh": plant.unserved_cost_per_kwh,
        "dump_cost_per_kwh": plant.dump_cost_per_kwh,
        "reserve.shortfall_cost_per_kwh": shortfall,
    }
