"""The measured year on which designs are run, and what its owner should know about it."""

import calendar
import hashlib
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from solver import Scenarios
from tasks.errors import BadInput
from tasks.past.measured import MeasuredDay, joined
from tasks.past.record import Past, digest, require_observations, stand_in_warning
from tasks.site.load import SiteFile
from tasks.size.bench import Bench
from tasks.size.designs import Designs
from tasks.tune.days import period_of, remarks_on
from tasks.versions import versions

LEAST_DAYS = 90
_DAYS_OF_A_MONTH = 10


@dataclass(frozen=True, eq=False)
class SizingRecord:
    file: SiteFile
    bench: Bench
    warnings: list[str]
    key: str
    """Of all that a design's year depends on."""


def read_record(file: SiteFile, first: date | None, last: date | None, home: Path) -> SizingRecord:
    site = file.site
    if site.sizing is None:
        raise BadInput(
            f"{file.path} has no `sizing` section, which says what may be bought and at what "
            "price. `skerry init upgrade` writes an example."
        )
    whole = replace(file, site=site.sizing.candidates.added_to(site))
    require_observations(whole.site)
    first, last = period_of(whole, first, last)
    past = Past(whole, first, last, home)
    if site.sizing.policy in ("tuned", "as_set"):
        # As `tune` does, since a controller does not wait for the end of a plan's step.
        past.on_its_finest_steps()
    stepped = replace(file, site=site.model_copy(update={"simulate": past.site.simulate}))
    days, designs = past.measured_days(), Designs(stepped.site, site.sizing)
    if whole.site.series != site.series or whole.site.stores != site.stores:
        # Whether PV was curtailed is judged by the plant that was there.
        days = [*map(_with_own, days, Past(stepped, first, last, home).measured_days())]
    if (count := sum(bool(day.fine) for day in days)) < LEAST_DAYS:
        causes = [f"\n  {day.date}: {day.remark}" for day in days if not day.fine]
        raise BadInput(
            f"{site.name} has usable data for {count} days from {first} to {last}. Sizing needs "
            f"three months ({LEAST_DAYS} days), and a whole year is best: a design that is sized "
            f"on one month can cost a quarter too much.{''.join(causes[:3])}"
        )
    record = joined(days)
    assert record
    sums = [hashlib.sha256(each.tobytes()).hexdigest() for each in record.values.values()]
    key = digest(file.text, file.overrides, str(first), str(last), sums, versions())
    warnings = [*_seasons(days), *map(stand_in_warning, past.stand_ins()), *remarks_on(days)]
    return SizingRecord(file, Bench(designs, days), warnings, key)


def _with_own(day: MeasuredDay, own: MeasuredDay) -> MeasuredDay:
    def merged(one: Scenarios | None, other: Scenarios | None) -> Scenarios | None:
        return one and other and replace(one, values={**one.values, **other.values})

    return replace(day, actual=merged(day.actual, own.actual), fine=merged(day.fine, own.fine))


def _seasons(days: list[MeasuredDay]) -> list[str]:
    counts = Counter(day.date.month for day in days if day.fine)
    lacking = [calendar.month_name[n] for n in range(1, 13) if counts[n] < _DAYS_OF_A_MONTH]
    if lacking:
        return [
            f"The data miss a season: there is little or none for {', '.join(lacking)}. The other "
            "months stand for the whole year, so the costs and the best sizes may be far out."
        ]
    uneven = max(counts.values()) > 31 and min(counts.values()) <= 31
    return ["Some seasons count twice in these data. Give whole years."] * uneven
