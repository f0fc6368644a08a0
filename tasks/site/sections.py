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
    """The standard deviation of the forecast error in irradiance, or in a PV series, as a share of
    the forecast."""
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
    """The number of samples: possible days, each made of the forecast plus random errors."""
    keep: Annotated[
        Annotated[Count, Field(ge=1, le=MOST_KEPT)] | Literal["auto"], WrapValidator(_count_or_auto)
    ] = 10
    """The number of scenarios that the samples are reduced to. More are slower. `auto` takes the
    number from 3 to 15 that clusters them best, by the Davies-Bouldin index."""
    tails: Annotated[Count, Field(ge=0, le=10)] = 0
    """How many of the scenarios are extreme days: those with the most load left for the gensets."""
    seed: Annotated[Count, Field(ge=0, le=2**63 - 1)] = 0
    """The random seed. With equal seeds and inputs, the samples are equal."""
    distance: Literal["euclidean", "dtw"] = "euclidean"
    """The distance between two samples, for clustering. `euclidean` compares them step by step.
    `dtw` (dynamic time warping) allows a shift of up to an hour, and is slower."""
    errors: Literal["fitted", "settings"] = "fitted"
    """Where the size of the forecast errors comes from. `fitted` estimates it from past errors if
    there are enough. Otherwise, and with `settings`, it comes from `autocorrelation` and
    `relative_sigma`."""
    autocorrelation: Annotated[Number, Field(ge=0, le=1)] = 0.9
    """The correlation between forecast errors 30 minutes apart. At 0 they are independent."""
    relative_sigma: RelativeSigma = Field(default_factory=RelativeSigma)
    replay: Annotated[Count, Field(ge=0, le=MOST_DRAWS)] = 0
    """Test the on/off schedule on this many samples that were not used as scenarios."""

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
    """The days of history used for forecasts and their past errors."""
    stale_after_h: Annotated[Number, Field(gt=0, le=1e4)] = 72
    """A history whose newest value is older than this makes the plan degraded."""
    holidays: tuple[Date, ...] = ()
    """Days off, besides the weekly ones. Each is forecast from earlier holidays."""
    country: Annotated[str, AfterValidator(_has_holidays)] | None = added(None)
    """A country whose public holidays are added to `holidays`. An ISO code, with a region if you
    wish: `NE`, or `ES-CN`."""
    learn_from_weather: bool = added(True)
    """With a `weather` forecast, PV and wind meters are forecast from it and their history."""
    restore_curtailed: bool = added(True)
    """Where PV or wind was curtailed, use an estimate of its available power in place of the
    meter's reading."""

    def is_holiday(self, day: date) -> bool:
        return day in self.holidays or bool(self.country and day in _holidays_of(self.country))


class BacktestSettings(Settings):
    stored_energy_value_per_kwh: Price | None = None
    """The value of a kWh left in storage. By default the lowest cost at which a genset can generate
    a kWh."""


class SimulateSettings(Settings):
    reserve_margin: Annotated[Number, Field(ge=1, le=100)] = 1
    """The standard dispatch strategies keep at least this multiple of the stored energy that the
    operating reserve needs."""
    step_minutes: Annotated[Count, Field(ge=1, le=60)] | None = added(None)
    """How often a dispatch strategy acts, in simulations and in settlement. By default at each step
    of a plan. It must divide `step_minutes`, and be no shorter than the interval of the demand
    data."""


class Forms(Settings):
    password_env: Annotated[str, Field(pattern=r"^[A-Za-z_]\w*$")] = "SKERRY_FORMS_PASSWORD"
    """The environment variable that holds the password. While that is empty, the forms are off."""


class FuelTank(Settings):
    capacity_l: Size
    """The volume of the full tank."""
    reserve_l: Amount = 0
    """The reserve level: new fuel should arrive before the tank falls to this."""
    lead_days: Annotated[Number, Field(ge=0, le=365)] = 0
    """The days from an order to its delivery."""
    log: Name | None = None
    """A table of tank readings (dips) and deliveries, with the columns `time`, `dip_l` and
    `delivery_l`, in local time. Entries in the forms count too."""
    date_order: Literal["day_first", "month_first"] | None = None
    """How to read dates in the log such as 01/02/2026."""
    decimal: Literal["point", "comma"] | None = None
    """The log's decimal mark, for numbers such as 1,200."""

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.reserve_l >= self.capacity_l:
            raise ValueError("reserve_l should be below capacity_l")
        return self
