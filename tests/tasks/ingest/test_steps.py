from dataclasses import replace

import numpy as np
import pytest

from tasks.ingest.cleaning.irradiance import clear_sky
from tasks.ingest.cleaning.on_steps import to_steps
from tasks.ingest.keys.source import Source
from tests.tasks.ingest.kit import (
    ANY_SOURCE,
    CANARY,
    ST_THOMAS,
    daily,
    kinds,
    lcd,
    series_of,
    steps_of,
    utc,
)

HOURLY = replace(CANARY, step_minutes=60)


def stepped(series, day="2024-01-08", place=HOURLY, source=ANY_SOURCE):
    return to_steps(series, source, place, steps_of(day, place))


def test_means_pass_through_and_readings_are_joined_by_lines():
    demand = daily(1).round(2)
    found = stepped(series_of(means=True, demand_kw=demand), place=CANARY)
    assert found.frame["demand_kw"].tolist() == np.repeat(demand, 2).tolist()
    assert not found.notes
    found = stepped(series_of(temp_c=range(25)), place=CANARY)
    assert found.frame["temp_c"].tolist() == [0.25 + n / 2 for n in range(48)]


def test_irregular_reports_give_one_time_weighted_value_a_step(look):
    rows = [("00:00", 10), ("00:47", 10), ("00:53", 14), ("00:53", 18), ("01:00", 16)]
    text = lcd("USW00012345", *(f"2024-01-08T{time}:00,{temp},1," for time, temp in rows))
    temp = stepped(look(text, timezone="UTC").series).frame["temp_c"]
    assert temp.iloc[0] == pytest.approx((47 * 10 + 6 * 13 + 7 * 16) / 60)


@pytest.mark.parametrize("means", [False, True])
@pytest.mark.parametrize("rows_are_absent", [False, True])
def test_one_missing_value_is_filled_and_six_hours_are_not(means, rows_are_absent):
    demand = np.arange(100.0, 125)
    demand[[3, *range(10, 16)]] = np.nan
    series = series_of(means=means, demand_kw=demand)
    found = stepped(replace(series, frame=series.frame.dropna()) if rows_are_absent else series)
    assert found.frame["demand_kw"].iloc[3] == (103 if means else 103.5)
    assert np.flatnonzero(found.frame["demand_kw"].isna()).tolist() == list(range(10, 16))
    (note,) = found.notes
    assert note.kind == "filled" and note.start <= utc("2024-01-08 03:00") < note.end


def test_the_longest_gap_is_a_setting():
    series = series_of(means=True, demand_kw=[5, np.nan, 7])
    source = Source(path="a", use="observed", max_gap_minutes=0)
    assert np.isnan(stepped(series, source=source).frame["demand_kw"].iloc[1])


def test_a_blackout_is_left_out_until_demand_is_back():
    demand = daily(3)
    demand[34:42] *= [0.01, 0.01, 0.1, 0.2, 0.35, 0.5, 0.6, 0.7]
    series = series_of(means=True, demand_kw=demand, park_kw=demand)
    found = stepped(series, "2024-01-09")
    assert np.flatnonzero(found.frame["demand_kw"].isna()).tolist() == list(range(10, 18))
    assert [(note.kind, note.column) for note in found.notes] == [("flagged", "demand_kw")]
    assert found.frame["park_kw"].notna().all()
    keep = Source(path="a", use="observed", blackouts="keep")
    assert stepped(series, "2024-01-09", source=keep).frame.notna().all(axis=None)


def test_a_false_zero_in_the_newest_row_does_not_drag_its_step_down():
    demand = daily(1, 144)
    demand[-1] = 0
    found = stepped(series_of(freq="10min", demand_kw=demand))
    assert found.frame["demand_kw"].iloc[-1] == pytest.approx(demand[-6:-1].mean(), rel=0.02)
    assert "flagged" in kinds(found)


def test_a_workshop_that_shuts_every_evening_has_no_blackout():
    demand = np.tile([8] * 8 + [100] * 9 + [8] * 7, 3) + np.sin(np.arange(72))
    for day in ("2024-01-08", "2024-01-10"):
        assert not stepped(series_of(means=True, demand_kw=demand), day).notes


def test_irradiance_is_estimated_from_cloud_and_is_zero_at_night():
    steps = steps_of("2024-03-20", ST_THOMAS)
    clear = clear_sky(ST_THOMAS, steps)
    # At the equinox the noon sun stands 18 degrees from the zenith, at 12:27 on the site's clock.
    assert clear.argmax() == 24 and clear.max() == pytest.approx(980, abs=5)
    assert not clear[:12].any() and not clear[38:].any()
    for cloud, share in ((0, 1), (1, 0.25)):
        found = stepped(
            series_of("2024-03-20", cloud_fraction=[cloud] * 30), "2024-03-20", ST_THOMAS
        )
        assert found.frame["ghi_w_m2"].to_numpy() == pytest.approx(share * clear)
        assert kinds(found) == {"estimated"}


def test_measured_irradiance_is_preferred_to_an_estimate():
    series = series_of(
        means=True, ghi_w_m2=[-2] * 9 + [*range(100, 109)] + [3] * 6, cloud_fraction=[0] * 24
    )
    found = stepped(series)
    assert found.frame["ghi_w_m2"].iloc[[0, 12, 23]].tolist() == [0, 103, 0]
    assert not found.notes


def test_known_by_holds_a_mean_back_until_its_end():
    series = replace(series_of(ghi_w_m2=[1, 2, 3], temp_c=[4, 5, 6]), means=frozenset({"ghi_w_m2"}))
    known = series.known_by(utc("2024-01-08 01:30")).frame
    assert known["ghi_w_m2"].dropna().tolist() == [1]
    assert known["temp_c"].tolist() == [4, 5]


def test_a_slice_resamples_as_the_whole_does():
    demand = daily(9)
    demand[94:97] = np.nan
    series, steps = series_of(demand_kw=demand), steps_of("2024-01-12")
    part = series.between(steps[0], steps[-1])
    assert len(part.frame) < len(series.frame)
    assert stepped(part, "2024-01-12").frame.to_numpy() == pytest.approx(
        stepped(series, "2024-01-12").frame.to_numpy()
    )
