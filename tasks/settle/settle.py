"""What an issued plan really cost, as the rows of a settlement."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from solver import Case, Scenarios
from solver.model.build import Orders
from tasks.errors import BadInput, Unavailable
from tasks.figures import FIGURES, Figures
from tasks.forecast.gathered import Gathered
from tasks.forecast.meter_faults import faults_in, in_words
from tasks.past.record import actual_day, stand_in_warning, stand_ins
from tasks.past.redispatch import WITHOUT_LOOKAHEAD, redispatch
from tasks.schedule.last_known import state_of, state_rows, still_there
from tasks.schedule.outages import carried_by
from tasks.schedule.state import assumed
from tasks.schedule.stored_scenarios import read_scenarios
from tasks.settle.as_ordered import as_ordered
from tasks.site.day import Day
from tasks.site.model import Site, stored_energy_value
from tasks.store.in_force import SHEET_TABLES, InForce, in_force
from tasks.store.records import Record, Row, as_columns
from tasks.store.schema import TABLES

_FIGURES = [each.name for each in TABLES["settlements"].columns if each.name in FIGURES]


def issued_plan(site: Site, day: Day, home: Path) -> tuple[InForce, Orders]:
    """With the orders that were in force at each step."""
    plan = in_force(
        home, site.name, day.date, [*SHEET_TABLES, "states", "forecasts", "outages", "end_values"]
    )
    if plan is None:
        raise BadInput(f"{site.name} has no plan for {day.date} in {home}. Run that day first.")
    rows = plan.set_points()
    orders = {}
    for device in site.ordered:
        own = {row["time"]: row["is_on"] for row in rows if row["asset"] == device.name}
        if tuple(own) != day.times:
            raise BadInput(
                f"The plan for {day.date} has no on/off schedule for {device.name} on today's "
                "steps. Settle it with the site file that it was made from, which `runs` keeps."
            )
        if None in own.values():
            raise BadInput(
                f"The plan for {day.date} is a per_scenario study, with no single on/off schedule "
                "to settle. Plan with solve.mode: two_stage."
            )
        orders[device.name] = np.array(list(own.values()), float)
    return plan, orders


def _believed(site: Site, day: Day, home: Path, run_id: str) -> tuple[Scenarios | None, str]:
    """The plan's scenarios, whose length is its look-ahead whatever the site file now says."""
    try:
        believed = read_scenarios(home, run_id, "medoids", site.wind_height_m)
    except Unavailable as error:
        return None, f"{error} That includes any look-ahead that the plan had. {WITHOUT_LOOKAHEAD}"
    lacking = [column for column in site.columns if column not in believed.values]
    if lacking and believed.times[-1] >= day.end:
        raise BadInput(
            f"The plan for {day.date} has no look-ahead for {', '.join(lacking)}. "
            "Settle it with the site file that it was made from, which `runs` keeps."
        )
    return believed, ""


def settle(
    site: Site,
    day: Day,
    plan: InForce,
    orders: Orders,
    measured: Sequence[Gathered],
    home: Path,
    actual: Scenarios | None = None,
) -> Record:
    """The rows of a settlement, without its id. `actual` spares checking `measured` again."""
    run, actual = plan.totals, actual or actual_day(site, day, measured)
    believed, unread = _believed(site, day, home, run["run_id"])
    states = plan.spans[0].record["states"]
    start = still_there(site, state_of([row for row in states if row["moment"] == "start"]))
    outages, passed_over = carried_by(home, site, plan.record)
    plant, orders, departures = as_ordered(site, day, plan, start, orders, outages)
    end_values: dict[str, list[tuple[float, float]]] = {}
    for each in plan.record["end_values"]:
        end_values.setdefault(each["asset"], []).append((each["fraction"], each["price_per_kwh"]))
    outcome = redispatch(plant, actual, start, orders, believed, end_values)
    remarks = [outcome.reason, *outcome.warnings, *departures, *passed_over, unread]
    remarks += [_not_in_plan(outcome.case), *map(stand_in_warning, stand_ins(measured))]
    remarks += _left_out(site, day, measured)
    figures = Figures.of(outcome, stored_energy_value(site)) if outcome.plan else None
    row = {
        **{key: run[key] for key in ("run_id", "site", "day", "expected_cost")},
        **{f"expected_{key}": run[key] for key in ("diesel_kwh", "fuel_l", "unserved_kwh")},
        **(as_columns("settlements", figures) if figures else dict.fromkeys(_FIGURES)),
        "status": outcome.status,
        "message": " ".join(filter(None, remarks)) or None,
        "input_checksums": list({raw.sha256: 0 for each in measured for raw in each.inputs}),
        "created_at": datetime.now(UTC),
    }
    return {
        "settlements": [row],
        "settled_states": state_rows("settled_states", outcome.end_state()) if outcome.plan else [],
        "forecast_errors": list(_errors(plan.rows("forecasts"), actual)),
    }


def _left_out(site: Site, day: Day, measured: Sequence[Gathered]) -> Iterator[str]:
    for each in measured:
        assert each.ahead
        steps = pd.DatetimeIndex(day.times)
        notes = each.ahead.on_steps(each.feed, site, steps).notes
        yield from in_words(each.feed.label, faults_in(notes), site.timezone)
        yield from each.ahead.said_restored(each.feed, site, steps)


def _not_in_plan(case: Case) -> str:
    if not (stores := [each for each in case.plant.stores if each.name not in case.state]):
        return ""
    return (
        f"The plan has no starting state for {', '.join(each.name for each in stores)}. "
        f"Assumed from the site file: {assumed(stores, case.start)}."
    )


def _errors(forecasts: list[Row], actual: Scenarios) -> Iterator[Row]:
    for series, (values,) in actual.values.items():
        rows = sorted((r for r in forecasts if r["series"] == series), key=lambda r: r["time"])
        if rows and rows[0]["method"] != "profile":
            point, low, high = (
                np.array([r[key] for r in rows]) for key in ("forecast", "p10", "p90")
            )
            yield {
                "series": series,
                "mean_absolute_error": float(abs(point - values).mean()),
                "bias": float((point - values).mean()),
                "inside_band": float(((low <= values) & (values <= high)).mean()),
            }
