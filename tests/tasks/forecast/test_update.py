from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz

from tasks.forecast.update import Updater
from tasks.site.model import Site
from tests.kit import make_case
from tests.sites import SITE as KEYS

SITE = Site(name="isle", timezone="UTC", step_minutes=60, diesel=KEYS["diesel"])


def with_readings(draws, readings, step):
    return Updater(SITE, draws).moved(readings, step)[1]


@pytest.fixture(scope="module")
def draws():
    """100 kW, give or take 10, with errors that carry over by 0.8 a step."""
    errors = np.random.default_rng(0).multivariate_normal(
        np.zeros(6), 100 * toeplitz(0.8 ** np.arange(6)), 4000
    )
    return make_case({}, 100 + errors).scenarios


def test_a_reading_moves_and_narrows_the_draws_as_a_gaussian_would(draws):
    later = with_readings(draws, {"demand_kw": np.array([100, 115, np.nan])}, 3)
    values = later.values["demand_kw"]
    assert later.times == draws.times[3:]
    assert values.mean(axis=0) == pytest.approx(100 + 15 * 0.8 ** np.arange(2, 5), abs=0.8)
    assert values[:, 0].std() == pytest.approx(10 * (1 - 0.8**4) ** 0.5, abs=0.4)


def test_readings_from_the_step_on_are_not_looked_at(draws):
    one, other = (with_readings(draws, {"demand_kw": np.array([90, x])}, 1) for x in (0, 500))
    assert (one.values["demand_kw"] == other.values["demand_kw"]).all()


def test_no_reading_changes_nothing_and_a_step_that_is_certain_stays_so(draws):
    table = draws.values["demand_kw"]
    assert (with_readings(draws, {}, 2).values["demand_kw"] == table[:, 2:]).all()
    dark = replace(draws, values={"demand_kw": table * [1, 1, 1, 0, 1, 1]})
    wild = with_readings(dark, {"demand_kw": np.array([100, 130])}, 2).values["demand_kw"]
    assert wild[:, 0].mean() > 115 and not wild[:, 1].any()
