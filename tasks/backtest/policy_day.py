"""One day of a backtest. Everything comes in as arguments, so a worker needs no disk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from solver import AssetState, Case, Scenarios
from solver.algorithms.optimise import solve
from solver.control.days_ahead import days_ahead, with_end_values
from solver.inputs.horizon import EndValues
from solver.verify import PlanRejected
from tasks.errors import SkerryError
from tasks.forecast.climate import recent_climate
from tasks.forecast.gathered import Gathered
from tasks.forecast.predict import predict
from tasks.forecast.validated import check, require_passed
from tasks.past.record import actual_day
from tasks.past.redispatch import carried_on, redispatch, settled_row
from tasks.scenarios.sample import sample
from tasks.site.day import Day, day_of
from tasks.site.model import Site
from tasks.store.records import Row

POLICIES = ("stochastic", "point_forecast", "perfect_foresight")


@dataclass(frozen=True, eq=False)
class Prepared:
    believed: dict[str, Scenarios]
    """What each policy plans on."""
    actual: Scenarios
    degraded: str
    end_values: EndValues


@dataclass(frozen=True)
class DayResult:
    row: Row
    state: Mapping[str, AssetState]
    """From which the next day starts."""


def prepare(
    site: Site, day: Day, known: Sequence[Gathered], measured: Sequence[Gathered]
) -> Prepared | str:
    """The day's forecasts and what happened, or why there are none."""
    try:
        actual = actual_day(site, day_of(site, day.date, lookahead=False), measured)
        validated = [check(each, site, day) for each in known]
        require_passed(validated)
        forecast = predict(site, day, validated)
    except SkerryError as error:
        return str(error)
    point = forecast.as_scenario(site)
    # Foresight covers the day itself; past midnight it has the forecast, like the others.
    believed = (sample(site, forecast).reduction.scenarios, point, carried_on(actual, point))
    case = Case(site, believed[0], site.solve)
    if any(each.final_fraction == "auto" for each in site.stores):
        case = with_end_values(case, days_ahead(case, recent_climate(site, day, validated)))
    return Prepared(
        dict(zip(POLICIES, believed, strict=True)),
        actual,
        " ".join(forecast.degraded),
        case.end_values,
    )


def plan_and_settle(
    site: Site,
    believed: Scenarios,
    actual: Scenarios,
    state: Mapping[str, AssetState],
    end_values: EndValues | None = None,
) -> DayResult:
    """Plan, then settle. A day that fails leaves the state as it was."""
    case = Case(site, believed, site.solve, state, end_values or {})
    try:
        settled = planned = solve(case)
        if planned.plan:
            settled = redispatch(
                site, actual, state, planned.orders, believed, planned.case.end_values
            )
    except PlanRejected as error:
        return DayResult({"status": "failed", "message": str(error)}, state)
    if settled.plan is None:
        stage = "Settlement" if planned.plan else "Planning"
        return DayResult({"status": "failed", "message": f"{stage}: {settled.reason}"}, state)
    row = {"status": "settled", "expected_cost": planned.expected_cost, "gap": planned.gap}
    if remarks := [each for each in settled.warnings if each.code == "settled_alone"]:
        row["message"] = " ".join(remarks)
    row |= settled_row(settled) | {"stored_kwh_change": settled.stored_kwh_change}
    return DayResult(row, settled.end_state())
