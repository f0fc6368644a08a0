"""The next day is planned in the afternoon, so an evening's revision can outdate that plan."""

from collections.abc import Iterator
from datetime import timedelta

from tasks.schedule import outages
from tasks.schedule.last_known import best_start
from tasks.schedule.run import Run
from tasks.store.records import issued_run, read_record

LEAST_SHARE = 0.1
"""Of a store. The guidance holds at any level, so a smaller change is not worth a new plan."""


def unknown_to_next_day(run: Run) -> Iterator[str]:
    """What the stored revision `run` knows, and the next day's plan does not."""
    site, day = run.site, run.day.date
    plan = issued_run(run.home, site.name, day + timedelta(days=1), ["outages", "states"])
    if plan is None or plan["runs"][0]["mode"] != "two_stage":
        return
    known = {each.key for each in outages.stored(plan)}
    for each in outages.stored(read_record(run.home, run.id, ["outages"])):
        if each.end_time > run.midnight and each.is_carried and each.key not in known:
            yield each.words(site, day)
    start = best_start(run.home, site, plan, [])
    for row in plan["states"]:
        if row["moment"] == "start" and (assumed := row["fraction"]) is not None:
            level = start[row["asset"]].fraction or 0
            if abs(level - assumed) >= LEAST_SHARE:
                yield f"{row['asset']} begins it {level:.0%} full, and not {assumed:.0%}"
