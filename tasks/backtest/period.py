"""A backtest's period at one site, and each of its days: planned, then settled."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from pathlib import Path

from solver import Case, Scenarios
from solver.algorithms.optimise import solve
from solver.guidance.days_ahead import days_ahead, with_end_values
from solver.inputs.horizon import EndValues
from solver.inputs.state import State
from solver.verify import PlanRejected
from tasks.errors import SkerryError
from tasks.figures import Figures
from tasks.forecast.climate import recent_climate
from tasks.forecast.gathered import Gathered, hindsight_sources
from tasks.forecast.predict import predict
from tasks.forecast.validated import check, require_passed
from tasks.past.record import actual_day, sources_of
from tasks.past.redispatch import carried_on, redispatch
from tasks.scenarios.sample import sample
from tasks.site.day import day_of
from tasks.site.load import SiteFile
from tasks.site.model import Site, stored_energy_value
from tasks.study.period import NoData, Period, PreparedDay
from tasks.study.results import DayResult, Handover

POLICIES = ("stochastic", "point_forecast", "perfect_foresight")


class BacktestPeriod(Period):
    kind = "backtest"

    def __init__(self, file: SiteFile, first: date, last: date, home: Path) -> None:
        super().__init__(file, first, last, home, POLICIES)

    def preparation(self, number: int) -> tuple[Callable[[], PreparedDay], object]:
        day = self.dates[number]
        if isinstance(known := self.known_or_why_not(day), str):
            return partial(NoData, day, known), known
        return partial(prepare, self.site, day, known, self.measured(day)), sources_of(known)


@dataclass(frozen=True, eq=False)
class BacktestDay:
    site: Site
    date: date
    believed: Mapping[str, Scenarios]
    """What each policy plans on."""
    actual: Scenarios
    end_values: EndValues = field(default_factory=dict)
    degraded: str = ""
    hindsight: list[str] = field(default_factory=list)

    def run(self, policy: str, handover: Handover) -> tuple[DayResult, Handover]:
        """A day that fails leaves the state as it was."""
        try:
            result, end = self._plan_and_settle(self.believed[policy], handover.state)
        except PlanRejected as error:
            result, end = DayResult(self.date, "failed", message=str(error)), handover.state
        said = filter(None, [result.message, self.degraded and f"Degraded: {self.degraded}"])
        result = replace(result, message=" ".join(said) or None, hindsight=self.hindsight)
        return result, Handover(end)

    def _plan_and_settle(self, believed: Scenarios, state: State) -> tuple[DayResult, State]:
        site = self.site
        settled = planned = solve(Case(site, believed, site.solve, state, self.end_values))
        if planned.plan:
            values = planned.case.end_values
            settled = redispatch(site, self.actual, state, planned.orders, believed, values)
        if settled.plan is None:
            stage = "Settlement" if planned.plan else "Planning"
            return DayResult(self.date, "failed", message=f"{stage}: {settled.reason}"), state
        result = DayResult(
            self.date,
            "settled",
            Figures.of(settled, stored_energy_value(site)),
            " ".join(each for each in settled.warnings if each.code == "settled_alone"),
            expected_cost=planned.expected_cost,
            gap=planned.gap,
        )
        return result, settled.end_state()


def prepare(
    site: Site, on: date, known: Sequence[Gathered], measured: Sequence[Gathered]
) -> BacktestDay | NoData:
    """The day's forecasts and what happened, or why there are none."""
    day, hindsight = day_of(site, on), hindsight_sources(known)
    try:
        actual = actual_day(site, day_of(site, on, lookahead=False), measured)
        validated = [check(each, site, day) for each in known]
        require_passed(validated)
        forecast = predict(site, day, validated)
    except SkerryError as error:
        return NoData(on, str(error), hindsight)
    point, scenarios = forecast.as_scenario(site), sample(site, forecast).reduction.scenarios
    # Foresight covers the day itself; past midnight it has the forecast, like the others.
    believed = dict(zip(POLICIES, (scenarios, point, carried_on(actual, point)), strict=True))
    case = Case(site, scenarios, site.solve)
    if any(each.final_fraction == "auto" for each in site.stores):
        case = with_end_values(case, days_ahead(case, recent_climate(site, day, validated)))
    degraded = " ".join(forecast.degraded)
    return BacktestDay(site, on, believed, actual, case.end_values, degraded, hindsight)
