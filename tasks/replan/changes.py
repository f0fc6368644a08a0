"""What a revision changes, for its own day and the next, in the operator's words."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from solver.plan.outcome import Outcome
from tasks.replan.notices import orders_in_force, stretches
from tasks.schedule import outages
from tasks.schedule.last_known import best_start
from tasks.schedule.run import Run
from tasks.store.records import Record, issued_run, read_record

_WORDS = {
    "diesel": ("is off {}, where it was to run", "runs {}, where it was to be off"),
    "sheddable": ("is shed {}, where it was to be connected", "is connected {}, and not shed"),
}
_WORDS["switched"] = _WORDS["diesel"]
_LEAST_SHARE = 0.02
"""Of a store. A smaller change in its level is not worth the operator's attention."""
_LEAST_SHARE_NEXT_DAY = 0.1
"""Of a store. The guidance holds at any level, so a smaller change is not worth a new plan."""


def changes(run: Run, outcome: Outcome, record: Record) -> list[str]:
    """`record` has the revision's outages and its figures for the whole day."""
    orders = list(_orders(run, outcome)) or ["The on/off schedule does not change."]
    return [*_outages(run, record), *orders, *_levels(run, outcome), *_figures(run, record)]


def _outages(run: Run, record: Record) -> Iterator[str]:
    assert run.revision
    then, now = (
        {each.key: each for each in outages.stored(plan) if each.end_time > run.begins}
        for plan in (run.revision.before.record, record)
    )
    site, day = run.site, run.day.date
    yield from (f"No longer true: {then[key].words(site, day)}." for key in then if key not in now)
    yield from (f"{now[key].words(site, day)}." for key in now if key not in then)


def _orders(run: Run, outcome: Outcome) -> Iterator[str]:
    before = orders_in_force(run)
    for device in run.site.ordered:
        now = np.round(outcome.orders[device.name][: run.day_steps])
        for is_on, words in enumerate(_WORDS[device.kind]):
            if found := list(stretches(run, (now == is_on) & (before[device.name] != is_on))):
                yield f"{device.name} {words.format(' and '.join(found))}."


def _levels(run: Run, outcome: Outcome) -> Iterator[str]:
    assert run.revision
    ends = (row for row in run.revision.before.record["states"] if row["moment"] == "end")
    before, after = {row["asset"]: row["fraction"] for row in ends}, outcome.end_state()
    for name in (each.name for each in run.site.stores):
        if abs((now := after[name].fraction or 0) - before[name]) >= _LEAST_SHARE:
            yield f"{name} ends the day {now:.0%} full, instead of {before[name]:.0%}."


def _figures(run: Run, record: Record) -> Iterator[str]:
    assert run.revision
    before, after = run.revision.before.totals, record["whole_days"][0]
    for key, label, form in (
        ("unserved_kwh", "unserved energy", "{:,.1f} kWh"),
        ("diesel_kwh", "diesel energy", "{:,.0f} kWh"),
        ("expected_cost", "cost", "{:,.2f}"),
    ):
        then, now = (form.format(each[key]) for each in (before, after))
        if then != now:
            yield f"The day's expected {label} is {now}, instead of {then}."


def unknown_to_next_day(run: Run) -> Iterator[str]:
    """What the stored revision `run` knows, and the next day's plan does not.

    That is made in the afternoon, so an evening's revision can outdate it.
    """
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
            if abs(level - assumed) >= _LEAST_SHARE_NEXT_DAY:
                yield f"{row['asset']} begins it {level:.0%} full, and not {assumed:.0%}"
