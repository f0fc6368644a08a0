"""The plant's state as it was last logged, carried forward to the start of a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from solver import AssetState, Scenarios
from solver.arrays import Floats
from solver.devices.full_charge import FULL_BY_GAUGE
from solver.engine.replay import replay
from solver.findings import Finding
from solver.inputs.state import State
from solver.live.watch import IDLE_SHARE
from solver.policies.makes import todays_settings
from solver.policies.rules import Rule, Setting
from tasks.errors import SkerryError, Unavailable
from tasks.forecast.logs import believed_levels, read_log
from tasks.forecast.predict import profiles
from tasks.ingest.sources.load import load
from tasks.schedule.followed import Readings, state_at
from tasks.schedule.last_known import still_there
from tasks.schedule.outages import KnownOutage
from tasks.site.day import local_date, on_clock, place_of
from tasks.site.load import SiteFile
from tasks.site.meters import GensetMeter, LevelLog, Log
from tasks.site.model import Site
from tasks.store.records import Row

OLDEST = timedelta(hours=48)
_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class Reading:
    asset: str
    time: datetime
    state: AssetState


def newest_readings(
    file: SiteFile, home: Path, by: datetime, readings: Readings, warnings: list[Finding]
) -> list[Reading]:
    """The oldest first. A log that fails costs the plan its reading, and nothing else."""
    if not (given := file.site.measured):
        return []
    by, found = min(by, datetime.now(UTC)), []
    logs: list[Log | GensetMeter] = [*given.gensets, *given.running, *given.levels]
    for name, log in {each.name: each for each in logs}.items():
        try:
            values = _values(file, log, home, by, _span(file.site, name))
        except SkerryError as error:
            warnings.append(
                Finding("log_unread", f"The logged state of {name} is not used. {error}")
            )
            continue
        if values.empty or by - values.index[-1] > OLDEST:
            warnings.append(
                Finding(
                    "log_is_old",
                    f"The log of {name} has no usable reading in the {OLDEST / _HOUR:.0f} h before "
                    f"{on_clock(file.site.timezone, by)}, so its state is estimated.",
                )
            )
            continue
        if isinstance(log, LevelLog):
            values = believed_levels(file.site, name, values, readings, warnings)
        time, last = values.index[-1].to_pydatetime(), float(values.iloc[-1])
        changes = values.index[values != values.shift()]
        hours = (time - changes[-1]) / _HOUR
        running = AssetState(is_on=bool(last), hours_in_state=hours if len(changes) > 1 else None)
        level = AssetState(last, days_since_full=_days_since_full(file.site, name, values))
        found.append(Reading(name, time, level if isinstance(log, LevelLog) else running))
    return sorted(found, key=lambda each: each.time)


def _span(site: Site, name: str) -> timedelta:
    """Far enough back to see that a gauge is frozen, and to find a battery's last full charge."""
    return OLDEST + timedelta(days=max(_full_every_days(site, name), 1))


def _full_every_days(site: Site, name: str) -> float:
    return next((e.full_charge_every_days for e in site.battery if e.name == name), None) or 0


def _days_since_full(site: Site, name: str, levels: "pd.Series[float]") -> float | None:
    """The log overrules a count that was only simulated, as far back as it goes."""
    if not (every := _full_every_days(site, name)):
        return None
    full = levels.index[levels >= FULL_BY_GAUGE]
    days: float = (levels.index[-1] - (full[-1] if len(full) else levels.index[0])) / timedelta(1)
    return days if len(full) or days >= every - 1 else None


def _values(
    file: SiteFile, log: Log | GensetMeter, home: Path, by: datetime, span: timedelta
) -> "pd.Series[float]":
    site, base, start = file.site, file.path.parent, by - span
    if isinstance(log, Log):
        return read_log(site, log, start, by, base, home).frame.iloc[:, 0].loc[:by].dropna()
    place = place_of(site)
    series = load(
        log, columns=("diesel_kw",), place=place, start=start, end=by, base=base, home=home
    )
    (rating,) = (each.max_kw for each in site.diesel if each.name == log.name)
    kw = series.known_by(by).frame["diesel_kw"].dropna()
    kw = kw[kw < 2 * rating]
    is_on = pd.Series(1.0 * (kw.to_numpy() > IDLE_SHARE * rating), kw.index)
    if series.means and len(is_on):
        # A mean tells of its whole interval.
        is_on[is_on.index[-1] + series.interval] = is_on.iloc[-1]
    return is_on


@dataclass(frozen=True)
class Carry:
    """Runs the plant on from its readings: by the plan where there is one, and else by its rule."""

    site: Site
    home: Path
    until: datetime
    readings: Readings
    warnings: list[Finding]
    run: Row | None = None
    outages: Sequence[KnownOutage] = ()

    def state(self, start: State, logged: Sequence[Reading]) -> State:
        """`start` is the state at the beginning of the run, or with no run at `until`."""
        begins = self.run["valid_from"] if self.run else self.until
        state, now = dict(start), None
        for each in logged:
            time = self._on_a_step(each.time)
            state = {**state, **self._between(now or min(begins, time), time, state, begins)}
            was = state.get(each.asset, AssetState())
            if each.state.is_on is None or each.state.is_on != was.is_on:
                was = replace(was, power_kw=None, hours_in_state=None, asked_by=None)
            news = {key: value for key, value in vars(each.state).items() if value is not None}
            state[each.asset], now = replace(was, **news), time
        return {**state, **self._between(now or begins, self.until, state, begins)}

    def source(self, logged: Sequence[Reading]) -> str:
        time = logged[0].time
        said = f"the state logged at {on_clock(self.site.timezone, time)}"
        if self._on_a_step(time) == self.until:
            return said
        how = "the plan in force" if self.run else "the site's usual strategy"
        return (
            f"{said}, {(self.until - time) / _HOUR:.1f} h before, and projected forward with {how}"
        )

    def _on_a_step(self, time: datetime) -> datetime:
        step = timedelta(minutes=self.site.step_minutes)
        return self.until - step * round((self.until - time) / step)

    def _between(self, first: datetime, last: datetime, state: State, begins: datetime) -> State:
        if first < min(last, begins):
            state = {**state, **self._by_rule(first, min(last, begins), state)}
        if not self.run or last <= (since := max(first, begins)):
            return state
        given = self.site, self.home, self.run["run_id"], state, self.readings, self.outages
        try:
            return state_at(last, *given, since)
        except Unavailable:
            return self._by_rule(since, last, state)

    def _by_rule(self, first: datetime, last: datetime, state: State) -> State:
        """Loads that can move are left out: no log says what they have had."""
        site, step = self.site, timedelta(minutes=self.site.step_minutes)
        plant = site.without_movable_loads()
        rule = Rule(Setting(panel=todays_settings(site), keeps_slow_on=True))
        times = [first + n * step for n in range((last - first) // step)]
        for _, day in groupby(times, lambda time: local_date(site, time)):
            if not (course := self._course(tuple(day))):
                if len(times) * step > _HOUR:
                    self.warnings.append(
                        Finding(
                            "log_not_carried",
                            f"The state logged at {on_clock(site.timezone, first)} is used "
                            "unchanged: there is no load and weather data to project it forward.",
                        )
                    )
                break
            state = replay(plant, rule, course, still_there(site, state)).end
        return still_there(site, state)

    def _course(self, times: tuple[datetime, ...]) -> Scenarios | None:
        """As measured, or else as at that time on the days before."""
        values = profiles(self.site, times) | dict(self._usual(pd.DatetimeIndex(times)))
        if any(np.isnan(values.get(column, np.nan)).any() for column in self.site.columns):
            return None
        table = {column: values[column][None] for column in self.site.columns}
        return Scenarios(("0",), np.ones(1), times, table, self.site.wind_height_m)

    def _usual(self, times: pd.DatetimeIndex) -> Iterator[tuple[str, Floats]]:
        for column, known in self.readings.items():
            days = pd.DataFrame([known.reindex(times - timedelta(n)).to_numpy() for n in range(8)])
            yield column, days.iloc[0].fillna(days.mean()).to_numpy(float)
