"""Faults put into clean histories: the forecast stays close, or says why it cannot."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from tasks.errors import BadInput
from tasks.forecast.climate import recent_climate
from tasks.forecast.feeds import feeds
from tasks.forecast.gathered import Gathered, Piece
from tasks.forecast.last_check import of_scenarios
from tasks.forecast.predict import predict
from tasks.forecast.validated import check
from tasks.ingest.cleaning.irradiance import clear_sky
from tasks.ingest.keys.source import Place
from tasks.scenarios.error_model import error_model
from tasks.scenarios.sample import draw
from tasks.site.day import day_of
from tasks.site.load import load_site
from tests.sites import DAY, METER, meter, write_site
from tests.tasks.ingest.kit import series_of

DAYS = 21
SEEDS = (0, 3)
PLACE = Place("UTC", 28, 0, 60)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    keys = {
        "timezone": "UTC",
        "latitude": 28,
        "longitude": 0,
        "weather": METER,
        "pv": [{"name": "roof", "model": "series", "rated_kw": 60}, {"name": "a", "rated_kw": 9}],
        "wind": [
            {"name": "park", "model": "series", "rated_kw": 250},
            {"name": "mast", "rated_kw": 10, "power_curve_kw": {3: 0, 12: 10}},
        ],
        "series": [METER | {"name": name} for name in ("park", "roof")],
    }
    return load_site(write_site(tmp_path_factory.mktemp("site"), meter()[:2], **keys)).site


def history(site, column, seed):
    """Hourly for even seeds, and each quarter of an hour for odd ones."""
    rng, per_h = np.random.default_rng(seed), 1 + 3 * (seed % 2)
    end, count = day_of(site, DAY).planning_time, DAYS * 24 * per_h
    times = pd.date_range(end=end, periods=count + 1, freq=f"{60 // per_h}min")[:-1]
    hours, noise = np.arange(count) / per_h + 15, rng.normal(0, 1, count)
    turn, swing = -np.cos(2 * np.pi * (hours - 3) / 24), np.sin(hours / 13 + seed)
    sun = clear_sky(replace(PLACE, step_minutes=60 // per_h), times) * (0.8 + 0.03 * noise)
    values = {
        "demand_kw": (80 + 20 * turn + 3 * noise) * np.where(times.weekday > 4, 0.9, 1),
        "park_kw": (110 + 100 * swing + 8 * noise).clip(0, 250),
        "roof_kw": 0.06 * sun,
        "ghi_w_m2": sun,
        "temp_c": 20 + 4 * turn + 0.4 * noise,
        "wind_m_s": 7 + 4 * swing + 0.4 * noise,
    }
    return pd.Series(values[column], times)


def foreseen(site, column, values, **keys):
    """The column's forecast, and its checked source."""
    day, feed = day_of(site, DAY), next(each for each in feeds(site) if column in each.columns)
    feed = replace(feed, columns=(column,), source=feed.source.model_copy(update=keys))
    step = values.index[1] - values.index[0]
    series = series_of(values.index[0], step, True, **{column: values.to_numpy()})
    gathered = Gathered(feed, "history", day.planning_time, past=Piece(feed.source, series))
    validated = check(gathered, site, day, of_history=False)
    return predict(site, day, [validated]), validated


def span(values, ends_h_ago, hours):
    end = values.index[-1] - timedelta(hours=float(ends_h_ago))
    return (values.index > end - timedelta(hours=hours)) & (values.index <= end)


def worst_error(forecast, column):
    record = forecast.records[column]
    return np.nanmax(abs(record.actual - record.forecast))


@pytest.mark.parametrize(
    "column", ["demand_kw", "park_kw", "roof_kw", "ghi_w_m2", "temp_c", "wind_m_s"]
)
def test_a_clean_history_has_nothing_to_say(site, column):
    for seed in SEEDS:
        forecast, _ = foreseen(site, column, history(site, column, seed))
        assert not forecast.warnings and not forecast.degraded


@pytest.mark.parametrize(
    ("column", "sizes"),
    [
        ("demand_kw", [250, 999, 65535, 2**32 - 1, -999]),
        ("park_kw", [400, 32767, -570]),
        ("roof_kw", [99, 65535, -40]),
        ("temp_c", [55, -40, 3276.7]),
        ("wind_m_s", [45, 999]),
        ("ghi_w_m2", [6999]),
    ],
)
def test_spikes_reach_neither_the_forecast_nor_its_errors(site, column, sizes):
    for seed in SEEDS:
        rng, values = np.random.default_rng(seed), history(site, column, seed)
        clean, _ = foreseen(site, column, values)
        peak = values.max()
        for ago in (0 if seed < 2 else 30, *rng.integers(40, 300, 2)):
            values[span(values, ago, rng.choice([0.1, 1, 3]))] = rng.choice(sizes)
        forecast, validated = foreseen(site, column, values)
        assert abs(forecast.values[column] - clean.values[column]).mean() < 0.05 * peak
        assert worst_error(forecast, column) < worst_error(clean, column) + 0.15 * peak
        assert recent_climate(site, day_of(site, DAY), [validated]).values[column].max() < peak + 1
        assert "not used" in forecast.warnings[0] and not forecast.degraded


FAULTS = {
    "dead": (lambda v, rng: rng.uniform(0.01, 0.05, len(v)), "dead meter"),
    "zero": (lambda v, rng: 0 * v, "dead meter"),
    "stuck": (lambda v, rng: 0 * v + 71.3, "unchanged"),
    "frozen": (lambda v, rng: rng.normal(71.3, 0.2, len(v)), "frozen"),
    "watts": (lambda v, rng: 1000 * v, "unit"),
    "tenfold": (lambda v, rng: 10 * v, "scale"),
    "a fifth": (lambda v, rng: v / 5, "scale"),
    "a tenth": (lambda v, rng: v / 10, "scale"),
    "reversed": (lambda v, rng: -v, "wired in reverse"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_of_the_load_meter_is_left_out_and_named(site, fault):
    change, cause = FAULTS[fault]
    for seed in SEEDS:
        rng, values = np.random.default_rng(seed), history(site, "demand_kw", seed)
        clean, _ = foreseen(site, "demand_kw", values)
        is_recent = seed < 2
        wrong = span(values, 0 if is_recent else rng.uniform(90, 200), rng.uniform(30, 150))
        values[wrong] = change(values[wrong], rng)
        forecast, validated = foreseen(site, "demand_kw", values)
        assert forecast.values["demand_kw"] == pytest.approx(clean.values["demand_kw"], rel=0.08)
        assert validated.past["demand_kw"].dropna().between(40, 120).all()
        assert cause in " ".join(forecast.degraded + ([] if is_recent else forecast.warnings))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_that_fills_most_of_the_history_still_degrades(site, fault):
    values = history(site, "demand_kw", 0)
    wrong = span(values, 0, 16 * 24)
    values[wrong] = FAULTS[fault][0](values[wrong], np.random.default_rng(0))
    assert FAULTS[fault][1] in " ".join(foreseen(site, "demand_kw", values)[0].degraded)


@pytest.mark.parametrize("column", ["park_kw", "roof_kw", "wind_m_s", "ghi_w_m2"])
@pytest.mark.parametrize("fault", ["zero", "frozen", "tenfold", "a tenth", "reversed"])
def test_a_lasting_fault_of_another_meter_degrades(site, column, fault):
    rng, values = np.random.default_rng(1), history(site, column, 0)
    wrong, level = span(values, 0, 6 * 24), values.max() / 2
    values[wrong] = FAULTS[fault][0](values[wrong], rng) * (level / 71 if fault == "frozen" else 1)
    degraded = foreseen(site, column, values)[0].degraded
    assert [cause for cause in degraded if column in cause and "stale" not in cause]


@pytest.mark.parametrize("factor", [0.7, 1.4, 2, 3])
def test_a_real_change_of_load_gets_through_within_days(site, factor):
    for seed in SEEDS:
        values = history(site, "demand_kw", seed)
        clean, _ = foreseen(site, "demand_kw", values)
        values[span(values, 0, (4 + 2 * seed) * 24)] *= factor
        forecast, _ = foreseen(site, "demand_kw", values)
        wanted = factor * clean.values["demand_kw"].mean()
        assert forecast.values["demand_kw"].mean() == pytest.approx(wanted, rel=0.06)
        assert not forecast.degraded


def test_a_doubling_that_the_forecast_has_yet_to_follow_degrades(site):
    values = history(site, "demand_kw", 0)
    values[span(values, 0, 26)] *= 2
    assert "the meter is not at fault" in foreseen(site, "demand_kw", values)[0].degraded[0]


def test_the_site_can_vouch_for_its_meter(site):
    values = history(site, "demand_kw", 0)
    values[span(values, 0, 8 * 24)] *= 4.5
    kept, _ = foreseen(site, "demand_kw", values, meter_faults="keep")
    flagged, _ = foreseen(site, "demand_kw", values)
    assert flagged.values["demand_kw"].mean() < 90 < 320 < kept.values["demand_kw"].mean()


def test_weekends_and_a_ferry_are_no_faults(site):
    values = history(site, "demand_kw", 0)
    hour, weekday = values.index.hour, values.index.weekday
    values[(weekday > 4) | (hour < 7) | (hour > 18)] = 8
    values += np.random.default_rng(0).normal(0, 0.1, len(values))
    values[(weekday == 2) & (hour == 11)] += 200
    forecast, validated = foreseen(site, "demand_kw", values)
    assert validated.past["demand_kw"].dropna().to_numpy() == pytest.approx(values.to_numpy())
    assert not forecast.degraded and not forecast.warnings


def test_pv_that_draws_a_little_at_night_reads_zero_and_pv_by_moonlight_is_a_spike(site):
    values = history(site, "roof_kw", 0)
    clean, _ = foreseen(site, "roof_kw", values)
    values[values == 0] = -0.03
    values.iloc[-14] = 45
    forecast, validated = foreseen(site, "roof_kw", values)
    assert forecast.values["roof_kw"] == pytest.approx(clean.values["roof_kw"])
    assert "45 kW at night" in forecast.warnings[0] and not forecast.degraded
    noted = check(validated.gathered, site, day_of(site, DAY)).checks
    assert {each.name for each in noted if each.outcome != "passed"} == {
        "zeroed",
        "spike",
        "filled",
    }


def test_a_net_load_is_refused_by_its_negative_values(site):
    values = history(site, "demand_kw", 0) - 4 * history(site, "roof_kw", 0)
    with pytest.raises(BadInput, match=r"none at some times of day.*negative values.*net of gen"):
        foreseen(site, "demand_kw", values)


@pytest.mark.parametrize(
    ("column", "factor", "words"),
    [
        ("demand_kw", 1000, "the whole plant can supply"),
        ("demand_kw", 0.001, "the whole plant can supply"),
        ("park_kw", 10, "is limited to its rated_kw"),
    ],
)
def test_a_whole_history_in_the_wrong_unit_degrades(site, column, factor, words):
    forecast, _ = foreseen(site, column, history(site, column, 0) * factor)
    assert words in forecast.degraded[0]


def test_scenarios_far_above_the_past_are_named(site):
    columns = [column for feed in feeds(site) for column in feed.columns]
    every = [foreseen(site, column, history(site, column, 0))[1] for column in columns]
    forecast = predict(site, day_of(site, DAY), every)
    draws = draw(site, forecast, error_model(site, forecast))
    assert not list(of_scenarios(site, draws, every))
    draws.values["demand_kw"][0, 5] = 900
    (words,) = of_scenarios(site, draws, every)
    assert "10.0% take demand_kw up to 900 kW" in words
