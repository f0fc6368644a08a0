"""The sections of a site file that say how to forecast, draw scenarios and judge past days."""

from collections.abc import Container
from datetime import date
from functools import cache
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from solver.fields import Amount, Count, Date, Name, Number, Price, Settings, Size, added

MOST_DRAWS = 5000
MOST_KEPT = 200


def _count_or_auto(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    try:
        return handler(value)
    except ValidationError:
        raise ValueError(f"should be auto, or a whole number from 1 to {MOST_KEPT}") from None


@cache
def _holidays_of(code: str) -> Container[date]:
    # It takes a while to load, which most sites need not wait for.
    from holidays import country_holidays

    country, _, region = code.upper().partition("-")
    return country_holidays(country, region or None)


def _has_holidays(code: str) -> str:
    try:
        _holidays_of(code)
    except (NotImplementedError, TypeError):
        raise ValueError(
            "should be the ISO 3166 code of a country or region that the `holidays` package "
            "knows, such as NE or ES-CN"
        ) from None
    return code


Sigma = Annotated[Number, Field(ge=0, le=2)]


class RelativeSigma(Settings):
    ghi: Sigma = 0.15
    """How far the sunshine, or a PV series, usually misses its forecast: the standard deviation, as
    a share of the forecast."""
    temp: Sigma = 0.03
    """The standard deviation of the temperature's error, as a share of its forecast in °C."""
    wind: Sigma = 0.15
    """The standard deviation of the error in the wind speed, or in a wind power series, as a share
    of the forecast."""
    demand: Sigma = 0.05
    """The standard deviation of the error in the demand, and in each sheddable consumer's load, as
    a share of the forecast."""


class ScenarioSettings(Settings):
    draws: Annotated[Count, Field(ge=1, le=MOST_DRAWS)] = 1000
    """How many possible days are drawn around the forecast."""
    keep: Annotated[
        Annotated[Count, Field(ge=1, le=MOST_KEPT)] | Literal["auto"], WrapValidator(_count_or_auto)
    ] = 10
    """How many of the drawn days are planned for, as scenarios. More are slower. `auto` takes the
    number from 3 to 15 that groups them best, by the Davies-Bouldin index."""
    tails: Annotated[Count, Field(ge=0, le=10)] = 0
    """How many of the scenarios are hard days: those with the most load left for diesel."""
    seed: Annotated[Count, Field(ge=0, le=2**63 - 1)] = 0
    """Seeds the draws: the same seed and inputs give the same ones."""
    distance: Literal["euclidean", "dtw"] = "euclidean"
    """How alike two drawn days are judged to be. `euclidean` compares them step by step. `dtw` lets
    them match up to an hour apart, and is slower."""
    errors: Literal["fitted", "settings"] = "fitted"
    """How far the draws stray from the forecast. `fitted` learns it from past errors where there
    are enough. Otherwise, and with `settings`, `autocorrelation` and `relative_sigma` say."""
    autocorrelation: Annotated[Number, Field(ge=0, le=1)] = 0.9
    """How much of a forecast error is still there 30 minutes later. At 0, none is."""
    relative_sigma: RelativeSigma = Field(default_factory=RelativeSigma)
    replay: Annotated[Count, Field(ge=0, le=MOST_DRAWS)] = 0
    """Test the orders on this many of the drawn days that were not planned for."""

    @model_validator(mode="after")
    def _enough_draws(self) -> Self:
        kept = 3 if self.keep == "auto" else self.keep
        if kept > self.draws:
            raise ValueError(f"keep ({self.keep}) needs at least {kept} draws")
        if self.tails >= kept:
            raise ValueError(f"tails should be below {kept}, the number kept")
        return self


class ForecastSettings(Settings):
    history_days: Annotated[Count, Field(ge=7, le=400)] = 84
    """How far back forecasts and their past errors look."""
    stale_after_h: Annotated[Number, Field(gt=0, le=1e4)] = 72
    """A history whose newest value is older than this makes the plan degraded."""
    holidays: tuple[Date, ...] = ()
    """Days off, besides the weekly ones. Each is forecast from earlier holidays."""
    country: Annotated[str, AfterValidator(_has_holidays)] | None = added(None)
    """Its public holidays count too. An ISO code, with a region if you wish: `NE`, or `ES-CN`."""
    learn_from_weather: bool = added(True)
    """With a `weather` forecast, PV and wind meters are forecast from it and their history."""
    restore_curtailed: bool = added(True)
    """Where a PV or wind meter was turned down, use what it could have given."""

    def is_holiday(self, day: date) -> bool:
        return day in self.holidays or bool(self.country and day in _holidays_of(self.country))


class BacktestSettings(Settings):
    stored_energy_value_per_kwh: Price | None = None
    """What a kWh left in store is worth. By default the cheapest kWh that a genset can make."""


class SimulateSettings(Settings):
    reserve_margin: Annotated[Number, Field(ge=1, le=100)] = 1
    """The rules keep the stores above this many times the energy that backs the reserve."""
    step_minutes: Annotated[Count, Field(ge=1, le=60)] | None = added(None)
    """Policies act this often, in simulations and in settlement. By default at each step of a plan.
    It must divide `step_minutes`, and be no shorter than the steps of the demand's record."""


class Forms(Settings):
    password_env: Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")] = "SKERRY_FORMS_PASSWORD"
    """The environment variable that holds the password. While that is empty, the forms are off."""


class FuelTank(Settings):
    capacity_l: Size
    """What it holds when full."""
    reserve_l: Amount = 0
    """Fuel is to arrive before the tank is down to this."""
    lead_days: Annotated[Number, Field(ge=0, le=365)] = 0
    """The days from an order to its delivery."""
    log: Name | None = None
    """A table of its dips and deliveries, with the columns `time`, `dip_l` and `delivery_l`, on the
    site's clock. Entries in the forms count too."""
    date_order: Literal["day_first", "month_first"] | None = None
    """For dates in the log such as 01/02/2026."""
    decimal: Literal["point", "comma"] | None = None
    """The log's decimal mark, for numbers such as 1,200."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.reserve_l >= self.capacity_l:
            raise ValueError("reserve_l should be below capacity_l")
        return self
