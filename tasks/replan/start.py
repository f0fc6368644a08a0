"""The state from which a revision starts: given, logged, or where the plan in force has led."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from solver import AssetState
from solver.findings import Finding
from tasks.errors import Unavailable
from tasks.schedule import outages
from tasks.schedule.followed import Readings, state_at
from tasks.schedule.last_known import best_start
from tasks.schedule.logged import Carry, newest_readings
from tasks.schedule.outages import KnownOutage
from tasks.schedule.run import Run
from tasks.schedule.state import Start, sources, with_counters
from tasks.schedule.state_file import Given, read_state
from tasks.site.day import on_clock

_HOUR = timedelta(hours=1)


def revision_start(run: Run, measured: Path | None, readings: Readings) -> Start:
    assert run.revision
    site, at, span = run.site, run.revision.at, run.revision.before.at(run.begins)
    given = read_state(measured, site, run.begins, at) if measured else Given(at)
    known, warnings = _outages(run, given)
    every, run_id = [*known, *outages.in_site_file(site, run.day)], span.run["run_id"]
    start = best_start(run.home, site, span.record, warnings)
    # An outage that the plan did not know of came as a trip.
    foreseen = {each.key for each in outages.stored(span.record)}
    trips = [replace(each, sudden=True) for each in every if each.key not in foreseen]
    try:
        expected = state_at(run.begins, site, run.home, run_id, start, readings, trips)
    except Unavailable as error:
        if lacking := [e.name for e in (*site.diesel, *site.stores) if e.name not in given.state]:
            raise Unavailable(
                f"The state of {', '.join(lacking)} cannot be estimated. "
                f"{error} Give it in a state file."
            ) from error
        expected = {}
    carry = Carry(site, run.home, run.begins, readings, warnings, span.run, trips)
    logged = newest_readings(run.file, run.home, at, readings, warnings) if expected else []
    # The plan in force began from anything older.
    logged = [each for each in logged if each.time > span.run["valid_from"] - _HOUR]
    likely = carry.state(start, logged) if logged else expected
    state = with_counters(given.state, likely)
    for name, each in given.state.items():
        was = likely.get(name, AssetState())
        if each.is_on is not None and each.is_on == was.is_on and each.hours_in_state is None:
            state[name] = replace(state[name], hours_in_state=was.hours_in_state)
    state = with_counters(dict(_stopped(run, state, given, outages.of_gensets(site, every))), state)
    state = {name: each for name, each in state.items() if each != AssetState()}

    first = on_clock(site.timezone, run.begins, run.day.date)
    layers = [
        f"where the plan in force ({run_id}) leads by {first}",
        carry.source(logged) if logged else "",
        f"the measured state in {measured}",
    ]
    read = {each.asset for each in logged}
    source = sources(layers, {n: layers[2 if n in given.state else n in read] for n in state})
    said = (*given.warnings, *warnings)
    return Start(state, source, said, known, frozenset({*given.state, *read}), expected)


def _stopped(
    run: Run, state: dict[str, AssetState], given: Given, known: Sequence[KnownOutage]
) -> Iterator[tuple[str, AssetState]]:
    """The gensets that an outage has stopped by the first step, whatever was ordered."""
    step = timedelta(minutes=run.site.step_minutes)
    last_step = run.begins - step
    for each in known:
        was, since = state[each.asset], given.moment if each.asset in given.state else last_step
        hours = (run.begins - each.start_time) / _HOUR
        is_counted = was.is_on is False and was.hours_in_state is not None
        # A replay stops it as the step of the trip begins, which would shorten its rest.
        if each.asset not in given.state and 0 < (was.hours_in_state or 0) - hours < step / _HOUR:
            is_counted = False
        is_out = each.start_time <= run.begins and each.end_time > since
        if is_out and not is_counted and (hours or was.is_on is False or each.sudden):
            yield each.asset, AssetState(None, False, hours, 0.0)


def _outages(run: Run, given: Given) -> tuple[tuple[KnownOutage, ...], list[Finding]]:
    assert run.revision
    site, day, plan = run.site, run.day.date, run.revision.before.record
    earlier, warnings = outages.carried_by(run.home, site, plan)
    filed = {each.key: each for each in outages.in_site_file(site, run.day)}
    known = {each.key: each for each in outages.stored(plan)}
    # One that the day's plan already had stays the site file's, to change or to cancel.
    new = [replace(each, is_carried=True) for key, each in filed.items() if key not in known]
    left = given.left_of(earlier)
    repeated = {*filed, *(each.key for each in given.outages)}
    warnings += outages.still_out(site, day, (e for e in left if e.key not in repeated), run.begins)
    warnings += [
        Finding(
            "outage_dropped",
            f"The plan in force assumed that {each.words(site, day)}. "
            "Neither the site file nor --set says so now, and it may be scheduled to run.",
        )
        for key, each in known.items()
        if not each.is_carried and key not in repeated and each.end_time > run.begins
    ]
    warnings += [
        Finding(
            "outage_stands",
            f"The site file or --set still says that {each.words(site, day)}. A state cannot end "
            "that.",
        )
        for each in filed.values()
        if given.left_of([each]) != (each,) and each.end_time > run.begins
    ]
    return outages.distinct([*given.outages, *new, *left]), warnings
