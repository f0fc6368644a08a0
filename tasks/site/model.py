"""The keys of a site file: the plant's, and those of its data and its runs."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, ValidationError, model_validator

from solver.fields import Count, Name, Number, added
from solver.inputs.options import Options
from solver.inputs.time_windows import Clock
from solver.plant import Plant
from tasks.ingest.keys.source import NamedSource, Source, WeatherSource
from tasks.site.link import Link, logged_sources
from tasks.site.meters import Meters
from tasks.site.notify import Notify
from tasks.site.sections import (
    BacktestSettings,
    ForecastSettings,
    Forms,
    FuelTank,
    ScenarioSettings,
    SimulateSettings,
)
from tasks.site.sizing import Sizing

SITE_VERSION = 1
WEATHER_COLUMNS = ("ghi_w_m2", "temp_c", "wind_m_s")


def _readable(version: int) -> int:
    if version != SITE_VERSION:
        raise ValueError(f"this skerry reads version {SITE_VERSION}; upgrade it for a later one")
    return version


Version = Annotated[Count, AfterValidator(_readable)]


class Site(Plant):
    version: Version = SITE_VERSION
    """The version of this format."""
    name: Name
    """The site's name. Runs are saved under it, and a day starts from the last plan with the same
    name. So each plant needs its own name: a second file with this name is refused if it is for
    another place."""
    currency: Annotated[Name, Field(max_length=10)] | None = None
    """A label for costs, such as EUR. Nothing is converted."""
    fuel_unit: Literal["l", "gal"] = added("l")
    """The unit in which pages and the terminal show fuel: litres, or US gallons. The database and
    `--json` are always in litres."""
    planning_time: Clock = "15:00"
    """The local time at which `skerry serve` plans the next day. Forecasts from history use no data
    later than this."""
    settlement_time: Clock = "06:00"
    """The local time at which `skerry serve` settles the previous day."""
    state_folder: Name | None = None
    """Relative to the site file. A file `YYYY-MM-DD.yaml` in it is that day's measured state.
    `skerry serve` revises the plan when a state file arrives in it."""
    replan_every_h: Annotated[Number, Field(gt=0, le=24)] | None = added(None)
    """How often `skerry serve` revises the day's plan: a whole number of steps."""
    follows: Literal["sheet", "guidance", "orders"] = added("sheet")
    """What the site follows: the operator's instruction sheet (`sheet`), skerry's controller at
    every step (`guidance`), or the MILP's on/off schedule (`orders`). With a `link` the default is
    `guidance`. The page's figures, settlement and every estimated state assume this."""
    language: Literal["en", "es", "fr"] = added("en")
    """The language of the sheet and the operator's pages: English, Spanish or French."""
    # It changes no result, so it is no part of what results are filed under.
    notify: Notify | None = Field(None, exclude=True)
    """Where to send a message when a plan fails, is missing, is degraded or loses load."""
    forms: Forms | None = Field(None, exclude=True)
    """Lets operators report outages, state of charge and fuel through the served pages."""
    fuel_tank: FuelTank | None = Field(None, exclude=True)
    """The gensets' fuel tank, for estimating the days of fuel left. It limits no plan."""
    sizing: Sizing | None = Field(None, exclude=True)
    """What `skerry size` may buy. No plan reads it."""

    weather: WeatherSource | None = None
    demand: Source | None = None
    series: tuple[NamedSource, ...] = ()
    measured: Meters | None = added(None)
    """The plant's own logs: the gensets' output or fuel use, and the state of the plant."""
    link: Link | None = added(None)
    """The plant's MQTT broker, for live advice. The link's log replaces any data source that the
    site file leaves out."""
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    scenarios: ScenarioSettings = Field(default_factory=ScenarioSettings)
    solve: Options = Field(default_factory=Options)
    backtest: BacktestSettings = Field(default_factory=BacktestSettings)
    simulate: SimulateSettings = Field(
        default_factory=SimulateSettings, exclude_if=lambda each: each == SimulateSettings()
    )

    @model_validator(mode="before")
    @classmethod
    def _with_the_links_log(cls, data: Any) -> Any:
        if not (isinstance(data, dict) and data.get("link")):
            return data
        # Whatever is wrong is told once the whole file is read.
        with suppress(ValidationError, TypeError, AttributeError):
            plant = Plant.model_validate({k: v for k, v in data.items() if k in Plant.model_fields})
            log = logged_sources(
                Link.model_validate(data["link"]), plant, str(data.get("name")).strip()
            )
            series, measured = list(data.get("series") or ()), dict(data.get("measured") or {})
            series += [e for e in log["series"] if e["name"] not in [s.get("name") for s in series]]
            keys = ["levels", "running", "curtailed", *["gensets"] * ("output" not in measured)]
            measured = {key: log[key] for key in keys if log[key]} | measured
            own = {"demand": data.get("demand") or log["demand"], "series": series}
            return {"follows": "guidance"} | data | own | {"measured": measured or None}
        return data

    @property
    def weather_columns(self) -> tuple[str, ...]:
        return tuple(column for column in WEATHER_COLUMNS if column in self.columns)

    @property
    def weather_drivers(self) -> dict[str, str]:
        """For each PV or wind meter that learns from the weather, the quantity that drives it."""
        if not (
            self.forecast.learn_from_weather and self.weather and self.weather.use == "forecast"
        ):
            return {}
        metered = {each.name for each in self.series if each.use != "forecast"}
        return {
            f"{each.name}_kw": "ghi_w_m2" if each.kind == "pv" else "wind_m_s"
            for each in self.renewables
            if each.name in metered
        }

    @property
    def acting_minutes(self) -> int:
        return self.simulate.step_minutes or self.step_minutes

    @property
    def wind_height_m(self) -> float:
        return self.weather.wind_height_m if self.weather else 10

    def faults(self) -> Iterator[str]:
        plant_faults = list(super().faults())
        yield from plant_faults
        # Or a site with only a meter would be sent for its latitude, and learn of this next.
        if plant_faults and self.demand and self.weather_columns and self.weather is None:
            yield self._lacks_weather()
        profiled = {each.name for each in self.demand_response.sheddable if each.profile_kw}
        names = [each.name for each in self.series]
        for name in dict.fromkeys(names):
            if f"{name}_kw" not in self.columns[1:] or name in profiled:
                yield (
                    f"series.{name}: nothing would read it. It needs a PV array or turbine of that "
                    "name with `model: series`, or a sheddable consumer with no `profile_kw`"
                )
            if names.count(name) > 1:
                yield f"series.{name}: given {names.count(name)} times"
        if self.weather and self.weather.ensemble and not self.weather_columns:
            yield "weather.ensemble: needs a PV array or turbine that is modelled from the weather"
        if self.link:
            yield from self.link.faults(self)
        if self.measured:
            yield from self.measured.faults(self)
        if self.sizing:
            yield from self._sizing_faults(self.sizing)
        if self.replan_every_h and 60 * self.replan_every_h % self.step_minutes:
            yield f"replan_every_h: should be a whole number of {self.step_minutes}-minute steps"
        if self.step_minutes % self.acting_minutes:
            yield f"simulate.step_minutes: should divide step_minutes ({self.step_minutes})"
        if self.scenarios.replay and self.solve.mode != "two_stage":
            yield (
                "scenarios.replay: "
                "needs solve.mode two_stage, which gives one on/off schedule to test"
            )

    def _sizing_faults(self, sizing: Sizing) -> Iterator[str]:
        yield from sizing.faults(self)
        # A design has the controller that suits its gensets, which need not be today's.
        bare = self.model_copy(update={"sizing": None, "controller": None, "link": None})
        whole, known = sizing.candidates.added_to(bare), {*bare.faults(), *bare.missing_sources()}
        for fault in (*whole.faults(), *whole.missing_sources()) if sizing.candidates.names else ():
            if fault not in known:
                yield f"sizing.candidates: {fault}"

    def missing_sources(self) -> Iterator[str]:
        """What a run needs beyond what `skerry solve` does."""
        if self.demand is None:
            yield "demand: a run needs a source of demand"
        if self.weather_columns and self.weather is None:
            yield self._lacks_weather()
        if self.weather_columns and None in (self.latitude, self.longitude):
            yield "latitude, longitude: needed to locate the weather data"
        given = {each.name for each in self.series}
        given |= {each.name for each in self.demand_response.sheddable if each.profile_kw}
        for device in self.devices:
            if device.columns == (f"{device.name}_kw",) and device.name not in given:
                other = ", or a profile_kw" if device.kind == "sheddable" else ""
                yield (
                    f"series: {device.name} needs an entry of its name{other}. An entry is like "
                    f"{{name: {device.name}, path: meter.csv, column: HEADING, use: history}}"
                )

    def _lacks_weather(self) -> str:
        users = [each.name for each in self.devices if {*each.columns} & {*WEATHER_COLUMNS}]
        return (
            f"weather: the plant needs a source of {', '.join(self.weather_columns)}, for "
            f"{', '.join(users)}. With no weather data, use the metered output: give each "
            "`model: series`, and a `series` entry of its name. `skerry init utility` writes "
            "such a site"
        )


def as_run(site: Site) -> Site:
    """On the steps at which its policies act."""
    return site.run_every(site.acting_minutes)


def stored_energy_value(site: Site) -> float:
    given = site.backtest.stored_energy_value_per_kwh
    return site.cheapest_diesel_kwh if given is None else given
