"""When to order fuel, and when each genset is next to be serviced."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from solver.devices.diesel import Diesel
from solver.findings import Finding
from solver.policies.makes import todays_settings
from solver.verify import PlanRejected
from tasks.errors import SkerryError
from tasks.past import fuel_meters
from tasks.past.from_power import running_share
from tasks.past.metered import Metered
from tasks.past.record import MOST_DAYS
from tasks.past.tank import TankEvent, tank_events
from tasks.review.avoidable import Replays
from tasks.site.day import day_of, local_date, local_moment
from tasks.site.fuel_unit import fuel_unit
from tasks.site.load import SiteFile
from tasks.store.records import Row

LIKE_DAYS = 56
"""The weeks ahead are taken to be like these last ones."""
NOTICE_DAYS = 7
_MOST_DAYS_AHEAD = 3650


@dataclass
class Coming:
    """As it stands at the end of the day `last`. What is due soon is also among `findings`."""

    file: SiteFile
    last: date
    home: Path
    metered: Metered | None = None
    """Of the `LIKE_DAYS` or more, if they have been read."""
    findings: list[Finding] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)
    now: datetime | None = None
    """Later than `last`, so that today's dips and deliveries count."""

    def fuel(self, events: Sequence[TankEvent]) -> Row | None:
        site, tank = self.file.site, self.file.site.fuel_tank
        end = local_moment(site, self.last + timedelta(days=1))
        events = [each for each in events if each.time <= (self.now or end)]
        dip = next((each for each in reversed(events) if each.is_dip), None)
        if not (tank and dip and self._daily_l.count() >= 7):
            self.unknown += [_NO_STOCK] * bool(site.diesel)
            return None
        daily, dipped = self._daily_l, local_date(site, dip.time)
        since = daily.reindex(pd.date_range(dipped, self.last).date).fillna(daily.mean())
        share = 1 - (dip.time - local_moment(site, dipped)) / timedelta(days=1)
        burnt = since.sum() - (1 - share) * since.iloc[:1].sum()
        delivered = sum(each.litres for each in events if each > dip and not each.is_dip)
        litres = float(np.clip(dip.litres + delivered - burnt, 0, tank.capacity_l))
        weeks = daily.rolling(7, min_periods=4).mean().dropna() if len(daily) > 7 else daily
        least, most = (
            _days(litres - tank.reserve_l, float(weeks.quantile(e))) for e in (0.95, 0.05)
        )
        order_by = self.last + timedelta(days=least - math.ceil(tank.lead_days))
        unit = fuel_unit({"fuel_unit": site.fuel_unit})
        lasts = f"{least} to {most} days" if most < _MOST_DAYS_AHEAD else f"at least {least} days"
        text = (
            f"The tank holds about {litres / unit.litres:,.0f} {unit.word}, based on the reading "
            f"of {dipped}. It will reach its reserve level in {lasts}. "
        ) + (f"Order fuel by {order_by}." if order_by > self.last else "Order fuel now.")
        if (order_by - self.last).days <= NOTICE_DAYS:
            self.findings.append(Finding("fuel_due", text))
        return {
            "litres": litres,
            "days_left": [least, most],
            "order_by": str(order_by),
            "text": text,
        }

    @cached_property
    def _daily_l(self) -> "pd.Series[float]":
        """As logged, or else by the gensets' meters, or else by a replay of the record."""
        first = self.last - timedelta(days=LIKE_DAYS - 1)
        metered = self.metered or Metered(self.file, first, self.last, self.home)
        days = metered.days.reindex(columns=["fuel_l", "expected_fuel_l"]).iloc[-LIKE_DAYS:]
        found = days["fuel_l"].fillna(days["expected_fuel_l"])
        if found.count() < 7:
            replays = Replays(metered, metered.past.measured_days()[-LIKE_DAYS:])
            if replays.days:
                done = replays.run(replays.under(todays_settings(metered.site)))
                return pd.Series({day: each["fuel_l"] for day, each in done.items()}, dtype=float)
        return found

    def services(self) -> Iterator[Row]:
        for genset in self.file.site.diesel:
            if not (every_h := genset.service_every_h):
                continue
            if (hours := self._hours(genset)) is None or not genset.serviced_on:
                self.unknown.append(
                    f"To predict the next service of {genset.name}, give serviced_on (within the "
                    "last two years) and a week of its meter data under measured.gensets."
                )
                continue
            run_h = float(hours[hours.index > genset.serviced_on].fillna(hours.mean()).sum())
            days = _days(every_h - run_h, hours.iloc[-LIKE_DAYS:].mean())
            due_on = self.last + timedelta(days=days)
            text = (
                f"{genset.name} has run {run_h:,.0f} of its {every_h:,.0f} hours since its service "
            )
            text += f"on {genset.serviced_on}. "
            when = f"The next is due about {due_on}." if days else "The next is due now."
            text += when if days < _MOST_DAYS_AHEAD else "It has hardly run recently."
            if days <= NOTICE_DAYS:
                self.findings.append(Finding("service_due", text))
            yield {"genset": genset.name, "running_h": run_h, "due_on": str(due_on), "text": text}

    def _hours(self, genset: Diesel) -> "pd.Series[float] | None":
        site, meters = self.file.site, fuel_meters.meters(self.file)
        key = "output" if len(site.diesel) == 1 and "output" in meters else f"gensets.{genset.name}"
        count = max((self.last - (genset.serviced_on or self.last)).days, LIKE_DAYS)
        if key not in meters or count > MOST_DAYS:
            return None
        dates = [self.last - timedelta(days=back) for back in range(count - 1, -1, -1)]
        days = [day_of(site, each, lookahead=False) for each in dates]
        running = partial(running_share, genset, is_on_off=site.is_on_off)
        found = fuel_meters.read(self.file, key, days, self.home, running)
        hours = pd.Series(np.array([each.converted for each in found], float), dates)
        return hours if hours.iloc[-LIKE_DAYS:].count() >= 7 else None


_NO_STOCK = (
    "The days of fuel left cannot be estimated without a fuel_tank, a tank reading and a week of "
    "known fuel use."
)


def _days(left: float, a_day: float) -> int:
    return int(np.clip(left / max(a_day, 1e-9), 0, _MOST_DAYS_AHEAD))


def due_soon(file: SiteFile, now: datetime, home: Path) -> list[Finding]:
    """For the daily run, which nothing here may stop."""
    coming = Coming(file, local_date(file.site, now) - timedelta(days=1), home, now=now)
    try:
        [*coming.services()]
        if file.site.fuel_tank:
            coming.fuel(tank_events(file, home))
    except (SkerryError, PlanRejected) as error:
        return [*coming.findings, Finding("upkeep_unknown", f"The fuel left is not known. {error}")]
    return coming.findings + [Finding("upkeep_unknown", each) for each in coming.unknown]
