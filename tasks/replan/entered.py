"""From a form's fields to an entry, and from an entry to the state file of a revision."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Literal

from solver.devices.base import Device
from tasks.site.day import in_utc, local_date
from tasks.site.fuel_unit import fuel_unit
from tasks.site.model import Site
from tasks.store.entries import Entry, entries_of
from tasks.store.records import issued_run, read_record

LONGEST_OUTAGE = timedelta(days=366)
MOST_LITRES = 10_000_000
Cause = Literal["device", "until", "level", "fuel", "undo", "kind"]


class Refused(ValueError):
    def __init__(self, cause: Cause) -> None:
        super().__init__(cause)
        self.cause = cause


def can_fail(site: Site) -> list[Device]:
    drawn = {each.standing_draw.name for each in site.stores}
    return [each for each in site.devices if each.name not in drawn]


def entry_from(fields: Mapping[str, str], site: Site, home: Path, now: datetime) -> Entry:
    kind, asset = fields.get("kind"), fields.get("asset", "")
    plan = issued_run(home, site.name, local_date(site, now), ["outages"])
    if kind == "undo":
        return _reversal(fields.get("entry", ""), site, home, now)
    keys: dict[str, Any] = {"run_id": plan and plan["runs"][0]["run_id"]}
    if kind in ("out", "back", "level"):
        if asset not in (e.name for e in (site.stores if kind == "level" else can_fail(site))):
            raise Refused("device")
        own = (e for e in (plan["outages"] if plan else ()) if e["asset"] == asset)
        ends = [e["end_time"] for e in own if e["start_time"] <= now < e["end_time"]]
        keys |= {"asset": asset, "was_until": max(ends, default=None)}
    if kind == "out":
        keys["until"] = _until(fields.get("until", ""), site, now)
    elif kind == "level":
        keys["value"] = _number(fields.get("value", ""), 100, "level") / 100
    elif kind in ("dip", "delivery"):
        litres = fuel_unit({"fuel_unit": site.fuel_unit}).litres
        keys["value"] = litres * _number(fields.get("value", ""), MOST_LITRES, "fuel")
    elif kind not in ("back", "plan"):
        raise Refused("kind")
    return Entry.model_validate({"time": now, "kind": kind, **keys})


def _until(text: str, site: Site, now: datetime) -> datetime:
    try:
        until = in_utc(site, datetime.fromisoformat(text))
    except ValueError:
        raise Refused("until") from None
    if not now < until <= now + LONGEST_OUTAGE:
        raise Refused("until")
    return until


def _number(text: str, most: float, cause: Cause) -> float:
    """A browser sends a point, whatever mark was typed."""
    try:
        value = float(text)
    except ValueError:
        raise Refused(cause) from None
    if not 0 <= value <= most:
        raise Refused(cause)
    return value


def can_be_undone(entry: Entry, later: list[Entry], site: Site, now: datetime) -> bool:
    """Of a device, only today's newest entry: an earlier one has been overtaken."""
    if entry.undoes or any(each.undoes == entry.id for each in later):
        return False
    if entry.kind in ("dip", "delivery"):
        return True
    is_last = all(each.asset != entry.asset for each in later)
    is_today = local_date(site, entry.time) == local_date(site, now)
    has_failed = bool(entry.outcome and entry.outcome.exit_code)
    is_known = bool(entry.run_id) or entry.kind == "out"
    return entry.kind != "plan" and is_last and is_today and is_known and not has_failed


def _reversal(wanted: str, site: Site, home: Path, now: datetime) -> Entry:
    every = [*entries_of(home, site.name)]
    number = next((n for n, each in enumerate(every) if each.id == wanted), None)
    if number is None or not can_be_undone(old := every[number], every[:number], site, now):
        raise Refused("undo")
    keys: dict[str, Any] = {"kind": "struck"}
    if old.kind == "level":
        keys = {"kind": "level", "value": _expected_level(old, home, now)}
    elif old.kind in ("out", "back"):
        is_still_out = old.was_until and old.was_until > now
        keys = {"kind": "out", "until": old.was_until} if is_still_out else {"kind": "back"}
    return Entry(time=now, asset=old.asset, undoes=old.id, **keys)


def _expected_level(old: Entry, home: Path, now: datetime) -> float:
    """At the end of the present step, by the plan that was in force before the mistake."""
    record = read_record(home, str(old.run_id), ["followed_steps", "states"])
    own = [e for e in record["followed_steps"] if e["asset"] == old.asset and e["time"] <= now]
    starts = [e for e in record["states"] if (e["asset"], e["moment"]) == (old.asset, "start")]
    return float((max(own, key=lambda row: row["time"]) if own else starts[0])["fraction"])


def state_of(entry: Entry) -> dict[str, Any]:
    """As a state file has it. An outage that ends at once ends any that had begun."""
    until = (entry.until or entry.time).isoformat()
    own = {"fraction": entry.value} if entry.kind == "level" else {"out_until": until}
    return {"at": entry.time.isoformat(), "assets": {entry.asset: own} if entry.asset else {}}
