"""The week's shape, holidays, and the blend of rival forecasts."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from tasks.errors import BadInput
from tests.sites import DAY, begin, forecast_of, write_site

BARE = {"timezone": "UTC", "series": [], "wind": [], "demand_response": {}}


def town(share, last=DAY, noise=0.04):
    """1,200 kWh on a day whose `share` is 1."""
    times = pd.date_range(end=pd.Timestamp(last, tz="UTC"), periods=56 * 24, freq="h", name="time")
    kw = (50 - 10 * np.cos(2 * np.pi * times.hour / 24)) * [share(each) for each in times.date]
    scatter = np.random.default_rng(1).normal(1, noise, len(times))
    return pd.DataFrame({"demand_kw": kw * scatter}, times)


def kwh(folder, table, day=DAY, **forecast):
    path = write_site(folder, table, **BARE, forecast=forecast)
    return forecast_of(begin(path, day))[1].values["demand_kw"].sum()


@pytest.mark.parametrize("rest", [{4}, {3, 4}, {5, 6}, {1}])
def test_any_days_of_the_week_may_be_its_rest_days(tmp_path, rest):
    def share(day):
        return 0.6 if day.weekday() in rest else 1

    for day in (DAY + timedelta(n) for n in range(0, 7, 2)):
        assert kwh(tmp_path, town(share, day), day) == pytest.approx(1200 * share(day), rel=0.03)


@pytest.mark.parametrize("sundays", [1, 0.55])
def test_holidays_are_like_holidays_and_leave_the_days_after_alone(tmp_path, sundays):
    off = [DAY - timedelta(n) for n in range(1, 15)]
    table = town(lambda day: 0.55 if day in off else sundays if day.weekday() == 6 else 1)
    listed = [str(each) for each in off]
    assert kwh(tmp_path, table, holidays=listed) == pytest.approx(1200, rel=0.03)
    assert kwh(tmp_path, table, holidays=[*listed, str(DAY)]) == pytest.approx(660, rel=0.04)


def test_a_countrys_first_holiday_is_like_its_quietest_day(tmp_path):
    canaries_day = date(2025, 5, 30)
    table = town(lambda day: 0.7 if day.weekday() == 6 else 1, canaries_day)
    assert kwh(tmp_path, table, canaries_day, country="ES") == pytest.approx(1200, rel=0.03)
    young = table[-24 * 25 :]
    assert kwh(tmp_path, young, canaries_day, country="ES-CN") == pytest.approx(840, rel=0.03)
    with pytest.raises(BadInput, match=r"forecast\.country.*ISO 3166"):
        kwh(tmp_path, table, country="Atlantis")


def test_a_load_that_wanders_is_forecast_from_its_last_day(tmp_path):
    def share(day):
        return 1 + 0.4 * np.sin((day - DAY).days / 7 + 1.4)

    assert kwh(tmp_path, town(share, noise=0.01)) == pytest.approx(1200 * share(DAY), rel=0.04)
