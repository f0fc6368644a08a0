"""What could be known of a day at its planning time, whatever state the plant was in."""

from collections.abc import Sequence
from dataclasses import dataclass

from solver import Case, Scenarios
from solver.guidance.backward import CostAhead
from solver.guidance.days_ahead import days_ahead
from tasks.errors import SkerryError
from tasks.forecast.climate import recent_climate, recent_days
from tasks.forecast.gathered import Gathered, hindsight_sources
from tasks.forecast.predict import predict
from tasks.forecast.update import Updater
from tasks.forecast.validated import check, require_passed
from tasks.scenarios.error_model import error_model
from tasks.scenarios.sample import draw
from tasks.site.day import Day
from tasks.site.model import Site


@dataclass(frozen=True, eq=False)
class DayForecast:
    draws: Scenarios
    updater: Updater
    after: CostAhead
    climate: Scenarios | None
    recent: Scenarios
    degraded: str
    hindsight: list[str]


def forecast_day(site: Site, day: Day, known: Sequence[Gathered]) -> DayForecast | str:
    """The same draws as a run's, or why there are none."""
    try:
        validated = [check(each, site, day, of_history=False) for each in known]
        require_passed(validated)
        forecast = predict(site, day, validated)
    except SkerryError as error:
        return str(error)
    draws = draw(site, forecast, error_model(site, forecast))
    climate = recent_climate(site, day, validated)
    return DayForecast(
        draws,
        Updater(site, draws, forecast),
        days_ahead(Case(site, draws, site.solve), climate),
        climate,
        recent_days(site, day, validated, draws),
        " ".join(forecast.degraded),
        hindsight_sources(known),
    )
