"""What comes of following a day's plan, with each step from the run that governs it."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from tasks.store.followed_sums import SUMMED
from tasks.store.in_force import InForce, Span
from tasks.store.records import Row

FOLLOWED_TABLES = ("assets", "followed_steps", "warnings")
_TRACE_KW = 1e-4


def whole_day_figures(day: InForce) -> Row:
    """The `followed_` figures, as `latest_runs` has them."""
    parts = [_figures(span) for span in day.spans if span.run is not day.run]
    found = {}
    for name in SUMMED:
        own = [day.run.get(f"followed_{name}"), *(each[name] for each in parts)]
        found[f"followed_{name}"] = None if None in own else sum(filter(None, own), 0.0)
    return found


def _figures(span: Span) -> Row:
    run, rows = span.run, span.rows("followed_steps")
    if run["followed_cost"] is None:
        return dict.fromkeys(SUMMED)
    kinds = {row["asset"]: row["kind"] for row in span.record["assets"]} | {"unserved": "unserved"}
    hours = run["step_minutes"] / 60
    share = (span.end - span.start) / timedelta(hours=hours) / run["steps"]

    def kwh(kind: str) -> float:
        return float(hours * sum(e["power_kw"] for e in rows if kinds.get(e["asset"]) == kind))

    def summed(name: str, share: float) -> float | None:
        known, whole = [e[name] for e in rows if e.get(name) is not None], run[f"followed_{name}"]
        return None if whole is None else sum(known) if known else share * whole

    return {
        "cost": summed("cost", share),
        "net_cost": summed("net_cost", share),
        "diesel_kwh": kwh("diesel"),
        "fuel_l": summed("fuel_l", kwh("diesel") / max(run["followed_diesel_kwh"], 1e-9)),
        "unserved_kwh": kwh("unserved"),
        "surplus_kwh": None if run["followed_surplus_kwh"] is None else -kwh("surplus"),
    }


@dataclass(frozen=True)
class Loss:
    kwh: float
    start: datetime
    end: datetime


def loss_in(spans: list[Span]) -> Loss | None:
    """The load that is expected to go unserved, from its first such step to its last."""
    found = [
        (row["time"], timedelta(minutes=span.run["step_minutes"]), row["power_kw"])
        for span in spans
        for row in span.rows("followed_steps")
        if row["asset"] == "unserved" and row["power_kw"] > _TRACE_KW
    ]
    if not found:
        return None
    kwh = sum(kw * (step / timedelta(hours=1)) for _, step, kw in found)
    return Loss(kwh, min(found)[0], max(time + step for time, step, _ in found))


def earlier_loss(day: InForce) -> Loss | None:
    return loss_in([span for span in day.spans if span.run is not day.run])
