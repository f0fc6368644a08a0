from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz

from tasks.forecast.update import with_readings
from tests.kit import make_case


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


def test_no_reading_changes_nothing_and_a_wild_one_stays_within_the_range(draws):
    table = draws.values["demand_kw"]
    assert (with_readings(draws, {}, 2).values["demand_kw"] == table[:, 2:]).all()
    dark = replace(draws, values={"demand_kw": table * [1, 1, 1, 0, 1, 1]})
    wild = with_readings(dark, {"demand_kw": np.array([1e6, 1e6])}, 2).values["demand_kw"]
    assert wild.max() <= table.max() and not wild[:, 1].any()
