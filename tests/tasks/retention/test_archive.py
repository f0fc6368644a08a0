"""One forecast a day is read from the archive, and thinning it changes nothing that is read."""

import os
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tasks.forecast.feeds import feeds, routine_of
from tasks.forecast.gather import SourceLoader
from tasks.forecast.predict import predict
from tasks.forecast.validated import check
from tasks.ingest.sources import archive, assemble, issued
from tasks.ingest.sources.assemble import Request
from tasks.retention.policy import Retention
from tasks.retention.prune import prune
from tasks.site.day import day_of, local_date, local_moment, place_of
from tests.loopback import Loopback
from tests.sites import DAY, begin, write_open_meteo_site
from tests.tasks.retention.kit import a_day_of_forecasts, fetched

ONE_DAY = timedelta(days=1)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    with Loopback() as server:
        path = write_open_meteo_site(tmp_path, server)
        yield begin(path, local_date(begin(path).site) - 2 * ONE_DAY, "forecast.history_days=17")


def fill(run, days, revised_at=(), **keys):
    for back in days:
        a_day_of_forecasts(run.site, run.home, run.day.date - back * ONE_DAY, revised_at, **keys)


def weather(run, day=None):
    day = day or run.day
    loader = SourceLoader(run.site, run.file.path.parent, run.home, day, day, True)
    return loader.gather(feeds(run.site)[0], day)


def forecast(run):
    checked = check(weather(run), run.site, run.day, of_history=False)
    return predict(run.site, run.day, [checked])


def spy(monkeypatch, module, name):
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or real(*given))
    return calls


def test_revisions_change_neither_the_fitted_errors_nor_how_much_is_parsed(run, monkeypatch):
    fill(run, range(18, 0, -1))
    daily = forecast(run)
    fill(run, range(18, 0, -1), revised_at=(9, 15, 23))
    issued._read.cache_clear()
    parsed = spy(monkeypatch, assemble, "read")
    hourly = forecast(run)
    ours, theirs = (each.records["temp_c"] for each in (hourly, daily))
    assert ours.days >= 14 and np.array_equal(ours.forecast, theirs.forecast, equal_nan=True)
    assert sum("/v1/forecast" in raw.origin for raw, *_ in parsed) == 19
    (warning,) = hourly.warnings
    assert "fitted against Open-Meteo's archive" in warning and "own sensors" in warning


def test_entries_from_before_the_span_are_not_opened(run, monkeypatch):
    fill(run, range(60, 0, -1))
    opened = spy(monkeypatch, archive, "Entry")
    fetched(run.site, run.home, run.day.planning_time, run.day.date)
    assert len(opened) == 1
    weather(run)
    assert min(known_at for known_at, *_ in opened) > run.day.start - 40 * ONE_DAY


def chosen(run, **changes):
    source = run.site.weather.model_copy(update=changes)
    span = {"start": local_moment(run.site, DAY), "end": local_moment(run.site, DAY + 3 * ONE_DAY)}
    request = Request(source, ("temp_c",), place_of(run.site), home=run.home, **span)
    return issued.archived(request, routine_of(run.site))


@pytest.mark.parametrize(
    ("for_tomorrow", "for_today", "best"),
    [
        (["09:00", "15:10", "21:00"], [], "15:10"),
        (["18:00", "21:00"], [], "18:00"),
        (["18:00"], ["15:00"], "18:00"),
        ([], ["09:00", "14:00", "21:00"], "14:00"),
    ],
)
def test_a_day_is_known_by_the_forecast_that_its_plan_had(run, for_tomorrow, for_today, best):
    for clocks, day in ((for_tomorrow, DAY + ONE_DAY), (for_today, DAY)):
        for clock in clocks:
            fetched(run.site, run.home, local_moment(run.site, DAY, clock), day)
    assert [known_at for known_at, _ in chosen(run)] == [local_moment(run.site, DAY, best)]


def test_a_lost_forecast_gives_way_to_the_next_best_whose_members_are_not_parsed(run):
    early, late = (local_moment(run.site, DAY, clock) for clock in ("09:00", "15:00"))
    fetched(run.site, run.home, early, DAY + ONE_DAY, members=3)
    (run.home / fetched(run.site, run.home, late, DAY + ONE_DAY).kept_as).unlink()
    ((known_at, series),) = chosen(run, ensemble="any")
    assert known_at == early and not series.members


def test_thinning_keeps_what_each_site_fits_errors_on_and_replays_days_with(run):
    fill(run, range(9, -1, -1), revised_at=(3, 9, 12, 20))
    # A neighbour asks for less, a moment later, and another plans in the morning.
    for back in range(9, -1, -1):
        day = run.day.date - back * ONE_DAY
        known_at = local_moment(run.site, day, "15:01")
        fetched(run.site, run.home, known_at, day + ONE_DAY, names="wind_speed_10m")
        fetched(run.site, run.home, local_moment(run.site, day, "06:00"), day + ONE_DAY)
    early = begin(run.file.path, run.day.date, "planning_time='06:00'")

    def read():
        day = run.day.date - 4 * ONE_DAY
        found = [weather(each, day_of(each.site, day)) for each in (run, early)]
        # Errors are fitted on forecasts from before the day of planning.
        eve = local_moment(run.site, day - ONE_DAY)
        return [
            (g.ahead.series.inputs, [s.inputs for at, s in g.issued if at < eve]) for g in found
        ]

    policy, later = Retention(1, None), datetime.now(UTC) + 5 * ONE_DAY
    assert not prune(run.home, policy, now=later).counts, "no site has said when it plans"
    before = read()
    assert before[0] != before[1] and all(len(past) == 4 for _, past in before)
    assert not prune(run.home, replace(policy, since=later), now=later).counts
    pruned = prune(run.home, policy, now=later)
    assert pruned.counts == {"forecasts": 39, "raw inputs": 39}
    assert read() == before and not prune(run.home, policy, now=later).counts
