"""One site's review: what happened, what it need not have cost, what is wrong and what is due."""

import json
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pandas as pd

from tasks.errors import BadInput
from tasks.past.battery_life import life_used
from tasks.past.metered import Metered
from tasks.past.tank import TankEvent, tank_events
from tasks.review.avoidable import Replays, avoidable
from tasks.review.coming import Coming
from tasks.review.findings import Inquiry, finding
from tasks.review.wear import LOOK_BACK_DAYS
from tasks.site.load import SiteFile
from tasks.site.model import Site
from tasks.store.records import Record, Row, new_id
from tasks.store.schema import TABLES
from tasks.store.tables.metered import METERED

MOST_DAYS = 366
_UNPRICED = ("cost", "avoidable_cost", "avoidable_share", "best_cost", "causes", "days_replayed")


def reviewed(file: SiteFile, first: date, last: date, home: Path) -> tuple[Row, pd.DataFrame]:
    """With the period's metered days. Raises `PlanRejected`."""
    site, count = file.site, (last - first).days + 1
    before = _period_before(first, last)
    metered = Metered(file, min(before, first - timedelta(days=LOOK_BACK_DAYS)), last, home)
    days = metered.days[metered.days.index >= first]
    if days["served_kwh"].isna().all():
        raise BadInput(f"{file.path}: the demand has no usable day from {first} to {last}.")
    earlier = metered.days[(metered.days.index >= before) & (metered.days.index < first)]
    replays = _replays(metered, days)
    costs = avoidable(replays, has_starts="starts" in days) if replays else dict.fromkeys(_UNPRICED)
    inquiry, coming = Inquiry(metered, first, replays), Coming(file, last, home, metered)
    tank = _tank(file, home, metered.remarks)
    found = inquiry.findings(tank)
    ahead = {"fuel": coming.fuel(tank), "services": [*coming.services()]}
    result = {
        "review_id": new_id(site.name, first, "review"),
        **{"site": site.name, "first_day": str(first), "last_day": str(last), "days": count},
        **{"currency": site.currency, "fuel_unit": site.fuel_unit, "error": None},
        **_happened(site, days),
        "before": _happened(site, earlier) | {"first_day": str(before)},
        **costs,
        "findings": found + [finding(each.code, each.text) for each in coming.findings],
        **ahead,
        "batteries": [*_batteries(metered, first, count)],
        "unchecked": inquiry.unchecked + coming.unknown,
        "warnings": [*metered.remarks, *_gaps(days)],
    }
    return result, metered.real_days.loc[days.index]


def _period_before(first: date, last: date) -> date:
    is_month = first.day == 1 == (last + timedelta(days=1)).day and (last - first).days < 31
    return (
        (first - timedelta(days=1)).replace(day=1)
        if is_month
        else first - (last - first) - timedelta(days=1)
    )


def _replays(metered: Metered, days: pd.DataFrame) -> Replays | None:
    known = {*days.reindex(columns=["running_cost", "served_kwh"]).dropna().index}
    if not known or metered.site.milp_only:
        return None
    own = [each for each in metered.past.measured_days() if each.date in known]
    return Replays(metered, own) if any(each.fine for each in own) else None


def _tank(file: SiteFile, home: Path, remarks: list[str]) -> list[TankEvent]:
    try:
        return tank_events(file, home)
    except BadInput as error:
        remarks.append(f"The tank's readings and deliveries are not used. {error}")
        return []


def _happened(site: Site, days: pd.DataFrame) -> Row:
    """Each sum is of the days that have it, and each ratio of those that have both its parts."""
    table = days.reindex(columns=list(METERED))
    table["burnt_l"] = table["fuel_l"].fillna(table["expected_fuel_l"])
    table["day_h"] = 24.0
    if not site.diesel:
        table["diesel_kwh"] = 0.0

    def total(name: str) -> float | None:
        return float(table[name].sum()) if table[name].count() else None

    def ratio(top: str, bottom: str) -> float | None:
        sums = table[[top, bottom]].dropna().sum()
        return float(sums[top] / sums[bottom]) if sums[bottom] else None

    dark, diesel = ratio("blackout_h", "day_h"), ratio("diesel_kwh", "served_kwh")
    litres, starts = total("burnt_l"), total("starts")
    return {name: total(name) for name in METERED} | {
        "starts": starts and round(starts),
        "availability": None if dark is None else 1 - dark,
        "renewable_fraction": None if diesel is None else max(1 - diesel, 0.0),
        "l_per_kwh": ratio("burnt_l", "diesel_kwh"),
        "co2_kg": litres and litres * max(each.co2_kg_per_l for each in site.diesel),
        "days_metered": int(table["served_kwh"].count()),
    }


def _gaps(days: pd.DataFrame) -> Iterator[str]:
    labels: dict[tuple[date, ...], list[str]] = {}
    for name in (each for each in METERED if each in days):
        labels.setdefault((*days.index[days[name].isna()],), []).append(METERED[name].label)
    for lacking, own in labels.items():
        if lacking:
            yield (
                f"{len(lacking)} of the {len(days)} days have too little data (the first is "
                f"{lacking[0]}). They are left out of: {', '.join(own)}."
            )


def _batteries(metered: Metered, first: date, count: int) -> Iterator[Row]:
    for each in (each for each in metered.site.battery if each.name in metered.levels):
        levels = metered.levels[each.name][1:][metered.dates >= first]
        cycles, used, rule = life_used(each, levels, count)
        text = f"{each.name} made {cycles:,.1f} full cycles. "
        if rule == "age":
            text += f"Its calendar life of {each.life_years:g} years limits it, not its cycling."
        elif used:
            text += f"By {rule} counting, this period used {used:.2%} of its life. "
            text += f"At that rate it lasts {count / 365.25 / used:,.1f} years in total."
        elif used is None:
            text += "To estimate its life, give life_cycles or life_years."
        own = {"battery": each.name, "full_cycles": cycles, "life_used": used}
        yield own | {"rule": rule or None, "text": text.strip()}


def review_record(result: Row) -> Record:
    row = {each.name: result.get(each.name) for each in TABLES["reviews"].columns}
    row |= {key: date.fromisoformat(result[key]) for key in ("first_day", "last_day")}
    row |= {"created_at": datetime.now(UTC), "result": json.dumps(result, allow_nan=False)}
    found = [{"review_id": result["review_id"]} | each for each in result["findings"]]
    return {"reviews": [row], "review_findings": found}


def ranked(results: list[Row]) -> list[Row]:
    """The worst first, then those with no price, and last those that could not be reviewed."""
    return sorted(
        results, key=lambda e: (bool(e["error"]), e["cost"] is None, -(e["avoidable_share"] or 0))
    )


def unreviewed(site: str, cause: str) -> Row:
    keys = (*METERED, *_UNPRICED, "availability", "renewable_fraction", "co2_kg", "currency")
    return dict.fromkeys(keys) | {"site": site, "error": cause, "findings": []}
