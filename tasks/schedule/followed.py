"""What a stored run told the site to do, as a policy, and the state that it leads to."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from solver import Controller, Guidance
from solver.arrays import Floats
from solver.engine.engine import Policy
from solver.engine.replay import replay
from solver.inputs.state import State
from solver.policies.fixed_orders import FixedOrders
from solver.policies.sheet import Sheet
from tasks.errors import Unavailable
from tasks.schedule.outages import KnownOutage, stored, with_outages
from tasks.schedule.stored_scenarios import read_scenarios
from tasks.site.load import stored_site
from tasks.site.model import Site
from tasks.store.guidance import guidance_data
from tasks.store.in_force import InForce
from tasks.store.records import Record, Row, read_record

if TYPE_CHECKING:
    import pandas as pd

GUIDANCE_TABLES = ("guidance", "assets", "set_points")
Readings = Mapping[str, "pd.Series[float]"]
"""By column, on the starts of steps. NaN where nothing can be trusted."""


def issued_policy(site: Site, home: Path, run_id: str) -> tuple[str, Policy]:
    """With its name, as in `follows`. A run with no sheet has its guidance, or else its orders."""
    if site.follows == "sheet" and (rows := read_record(home, run_id, ["sheets"])["sheets"]):
        return "sheet", Sheet.from_dict(json.loads(rows[0]["sheet"]))
    record = read_record(home, run_id, ["runs", *GUIDANCE_TABLES])
    if site.follows != "orders" and (guidance := guidance_of(InForce(record, lambda _: record))):
        return "guidance", Controller(site, guidance)
    record |= read_record(home, run_id, ["scenarios", "storage"])
    times, points = sorted({row["time"] for row in record["set_points"]}), defaultdict(list)
    for row in _in_order(record["set_points"]):
        points[row["asset"]].append(row)
    orders = {e.name: _column(points[e.name], "is_on") for e in site.ordered}
    expected = {e.name: _column(points[e.name], "expected_kw") for e in site.demand_response.energy}
    chance = {row["scenario"]: row["probability"] for row in record["scenarios"]}
    for row in record["storage"]:
        levels = expected.setdefault(row["asset"], np.zeros(len(times)))
        levels[times.index(row["time"])] += chance[row["scenario"]] * row["fraction"]
    return "orders", FixedOrders(times, orders, expected)


def planned_site(run: Row) -> Site | None:
    return stored_site(run["site_path"], run["site_file"], run["overrides"])


def guidance_of(plan: InForce) -> Guidance | None:
    """The plan needs the `GUIDANCE_TABLES`."""
    data = guidance_data(plan)
    return Guidance.from_dict(data) if data else None


def _in_order(rows: Iterable[Row]) -> list[Row]:
    return sorted(rows, key=lambda row: row["time"])


def _column(rows: Sequence[Row], key: str) -> Floats:
    return np.array([row[key] for row in rows], float)


def plant_changes(site: Site, record: Record) -> list[str]:
    """How the site file differs from the plant and the steps that a run was made for."""
    run, others = record["runs"][0], ("demand", "curtailment", "unserved", "dump")
    now = {(each.kind, each.name) for each in site.devices}
    then = {(row["kind"], row["asset"]) for row in record["assets"] if row["kind"] not in others}
    return [
        *(
            f"{key} is {getattr(site, key)} instead of {run[key]}"
            for key in ("timezone", "step_minutes")
            if getattr(site, key) != run[key]
        ),
        *(f"{name} is new" for _, name in sorted(now - then)),
        *(f"{name} is gone" for _, name in sorted(then - now)),
    ]


def state_at(
    moment: datetime,
    site: Site,
    home: Path,
    run_id: str,
    start: State,
    readings: Readings,
    outages: Sequence[KnownOutage] = (),
    since: datetime | None = None,
) -> State:
    """Where following a run leads from `start`, on the readings and after them on its forecast.

    `start` is the state at `since`, by default the run's first step.
    Raises `Unavailable` if the run can no longer be followed.
    """
    # `skerry solve` imports this module, and would wait half a second for these.
    import pandas as pd

    from tasks.forecast.update import Updater

    record = read_record(home, run_id, ["runs", "assets", "outages"])
    if changes := plant_changes(site, record):
        raise Unavailable(f"The site file has changed: {', '.join(changes)}.")
    try:
        draws = read_scenarios(home, run_id, "draws", site.wind_height_m)
    except Unavailable:
        # Retention removes the draws long before the scenarios.
        draws = read_scenarios(home, run_id, "medoids", site.wind_height_m)
    first, steps = (
        sum(time < each for time in draws.times) for each in (since or draws.times[0], moment)
    )
    if steps <= first:
        return start
    times = pd.to_datetime(list(draws.times), utc=True)
    seen = {column: each.reindex(times).to_numpy(float) for column, each in readings.items()}
    plant = with_outages(site, [*stored(record), *outages])
    try:
        course = Updater(site, draws).likely_course(seen).during(slice(first, steps))
        return replay(plant, issued_policy(plant, home, run_id)[1], course, start).end
    except ValueError as error:
        raise Unavailable(f"The site file has changed: {error}.") from error
