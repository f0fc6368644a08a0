"""Where a series comes from and how to read it: the site file's source keys."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from solver.fields import Count, Name, Number, Settings, Zone, added
from tasks.ingest.keys import source_rules
from tasks.ingest.parsing import units

WeatherColumn = Literal["ghi_w_m2", "temp_c", "wind_m_s", "cloud_fraction"]
UnitName = Annotated[str, AfterValidator(units.known)]


def _encoding(value: str) -> str:
    try:
        b"a".decode(value, "ignore")
    except (LookupError, ValueError):
        raise ValueError("should be a text encoding, such as utf-8, cp1252 or cp1251") from None
    return value


def _not_zero(value: float) -> float:
    if value == 0:
        raise ValueError("should not be 0")
    return value


def _address(value: str) -> str:
    if not re.fullmatch(r"https?://[^\s/?#@]+(/[^\s?#]*)?", value):
        raise ValueError("should be an address such as https://example.org, with no query or login")
    return value.rstrip("/")


@dataclass(frozen=True)
class Place:
    timezone: str
    latitude: float
    longitude: float
    step_minutes: int


class Origin(Settings):
    """A file or a service, and how to read it."""

    path: Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")] | None = None
    """A file, folder or glob, relative to the site file. The format is detected from content."""
    service: (
        Literal["nws", "ghcnh", "isd_lite", "uscrn", "lcd", "ree", "open_meteo", "link"] | None
    ) = None
    """A service to download from, in place of `path`. `link` is the log of a site's live link."""
    station: Name | None = None
    """The NOAA station, such as `VQW00011640` (ghcnh, lcd), `785430-11640` (isd_lite) or
    `HI_Hilo_5_S` (uscrn). For `link`, the site's name."""
    product: Literal["hourly", "subhourly"] = "subhourly"
    """Which USCRN files to download. The hourly ones have no wind."""
    island: Name | None = None
    """The REE system by name, such as `La Palma`."""
    curve: Name | None = None
    """REE's curve code, in place of the island's own, such as `LA_PALMA5M`."""
    base_url: Annotated[str, AfterValidator(_address)] | None = None
    """The address of a mirror or proxy of the service."""
    timeout_s: Annotated[Number, Field(gt=0, le=600)] = 30
    """How long the service may stay silent. A whole download may take ten times as long."""
    retries: Annotated[Count, Field(ge=0, le=8)] = 3
    """How many times a failed request is tried again."""
    retry_wait_s: Annotated[Number, Field(ge=0, le=60)] = 2
    """The wait before the first retry; it doubles each time. Requests are a tenth of it apart."""
    timezone: Zone | None = None
    """The time zone of timestamps that have no UTC offset. With `align: wall_clock`, the zone that
    the profile comes from."""
    column: Name | None = None
    """The column of a power series, where the file has several; in a long table, its label."""
    add_columns: tuple[Name, ...] = added(())
    """Other columns of the table that are added to `column`, such as `[Feeder 2, Feeder 3]`."""
    subtract_columns: tuple[Name, ...] = added(())
    """Other columns of the table that are subtracted from `column`, such as `[Export]`."""
    empty_cells: Literal["missing", "zero"] | None = added(None)
    """What an empty cell in a table of power means. By default it is missing, except in a table
    of energy flows or of tariff registers."""
    overlap: Literal["later", "add"] | None = added(None)
    """For files that cover the same times: `later` takes the one whose name comes last, and `add`
    adds them as separate meters. By default the later is taken with a warning, and files that
    disagree throughout are refused."""
    unit: UnitName | None = None
    """The unit of a power series, where the file does not state it: `W`, `kW` or `MW`, or `Wh`,
    `kWh` or `MWh` in each row's interval."""
    running_total: bool | None = added(None)
    """Whether a table's column is a meter's running total. By default this is detected from the
    values, and the run stops if they are ambiguous."""
    scale: Annotated[Number, Field(ge=-1e9, le=1e9), AfterValidator(_not_zero)] = 1
    """A factor on a power series: to fit a borrowed profile to the site, or -1 for a meter that
    counts the other way."""
    align: Literal["instant", "wall_clock"] = "instant"
    """`wall_clock` borrows a profile from another zone: 20:00 there is 20:00 here."""
    repeat: bool = False
    """Repeat the file's whole weeks to cover any date, matching the weekday and local time."""
    max_gap_minutes: Annotated[Number, Field(ge=0, le=1440)] = 180
    """The longest gap that is filled by linear interpolation."""
    blackouts: Literal["flag", "keep"] = "flag"
    """`keep` takes zeros and sudden collapses of demand as real."""
    meter_faults: Literal["flag", "keep"] = added("flag")
    """`keep` takes spikes, changes of scale and nearly flat days as real."""
    time_column: Name | None = None
    """A table's time column, if skerry cannot detect it."""
    time_marks: Literal["instant", "start", "end", "change"] | None = None
    """What a table's timestamps mark: the instant of a reading, the start or end of an averaging
    interval, or a `change` after which the value holds. By default what the file states; otherwise
    `start` for evenly spaced rows, or else `instant`."""
    date_order: Literal["day_first", "month_first"] | None = None
    """How to read a date such as 03/05/2016."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, if numbers such as 1,234 are ambiguous."""
    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    """The text encoding. By default it is detected, among the UTF encodings and Windows-1252."""
    sheet: Name | None = None
    """The sheet of an Excel workbook that has several."""

    def given(self) -> set[str]:
        """The keys that differ from their defaults."""
        return set(self.model_dump(exclude_defaults=True))

    @property
    def rows_timezone(self) -> str | None:
        """With `wall_clock` or `repeat`, `timezone` names the clock to borrow and not the rows'."""
        return None if self.align == "wall_clock" or self.repeat else self.timezone

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        if problems := source_rules.problems(self):
            raise ValueError("; ".join(problems))
        return self


class WeatherOrigin(Origin):
    """A file or a service that gives weather."""

    wind_height_m: Annotated[Number, Field(ge=0.5, le=500)] = 10
    """The height above ground of the wind speeds."""
    columns: dict[WeatherColumn, Name] = Field(default_factory=dict)
    """A table's own name for each quantity, such as `{temp_c: Air temperature}`."""
    units: dict[WeatherColumn, UnitName] = Field(default_factory=dict)
    """Units that a table does not state, such as `{temp_c: degF, wind_m_s: knots}`."""


class Source(Origin):
    """A series that the plan needs."""

    use: Literal["observed", "forecast", "history"]
    """`observed` takes the day's own measured data as its forecast, `forecast` an issued forecast,
    and `history` makes a forecast from recent weeks."""
    max_age_h: Annotated[Number, Field(gt=0, le=1e5)] = 24
    """An issued forecast older than this is stale."""
    issued_column: Name | None = added(None)
    """With `use: forecast`, for a table of many forecasts: the column that says when each row's
    was issued. A past day then gets only what had been issued by its planning time."""
    history: Origin | None = None
    """With `use: forecast`: observations, to fall back on and to settle the day with."""

    def past(self) -> Self | None:
        """The source of observations, with its own `scale`, `align` and `wind_height_m`."""
        if self.history is None:
            return None if self.use == "forecast" else self
        keys: dict[str, Any] = self.history.model_dump(exclude_unset=True)
        if isinstance(self, NamedSource):
            keys["name"] = self.name
        return type(self)(**keys, use="history")


class WeatherSource(Source, WeatherOrigin):
    """Irradiance or cloud cover, temperature and wind."""

    ensemble: Name | None = added(None)
    """With `service: open_meteo` and `use: forecast`: an ensemble model, such as
    `ecmwf_ifs025_ensemble`. Its members are the samples of the weather."""
    history: WeatherOrigin | None = None
    """With `use: forecast`: observations, to fall back on and to settle the day with."""


class NamedSource(Source):
    """A power series in which zero is normal, such as a wind park's available power."""

    name: Name
    """The series becomes the column `<name>_kw`."""
