"""The 95 % interval, on noise whose true total is zero."""

from datetime import date, timedelta

import numpy as np
import pytest

from tasks.past.interval import weekly_interval

TRIALS = 500


def linked(days, correlation):
    noise = np.random.default_rng(days).normal(size=(days, TRIALS))
    for day in range(1, days):
        noise[day] = correlation * noise[day - 1] + np.sqrt(1 - correlation**2) * noise[day]
    return noise.T


NOISES = {
    "independent": lambda days: linked(days, 0),
    "correlated": lambda days: linked(days, 0.7),
    "skewed": lambda days: np.exp(linked(days, 0)) - np.exp(0.5),
}


@pytest.mark.parametrize("noise", NOISES)
def test_it_covers_the_truth_and_seldom_finds_a_saving_in_noise(noise):
    found = []
    for days, block in ((6, 3), (14, 7), (17, 7), (28, 7), (90, 7)):
        low, high = np.array([weekly_interval(each, block) for each in NOISES[noise](days)]).T
        assert ((low <= 0) & (high >= 0)).mean() >= 0.93, days
        # Which is when `tune` would say "change".
        found.append((low > 0).mean())
    assert np.mean(found) <= 0.03


def test_days_far_apart_say_more_than_consecutive_ones():
    daily, dates = linked(14, 0)[0], [date(2026, 1, 1) + timedelta(9 * n) for n in range(14)]
    assert np.ptp(weekly_interval(daily, dates=dates)) < 0.7 * np.ptp(weekly_interval(daily))


def test_it_finds_a_real_saving_and_needs_two_weeks():
    assert np.mean([weekly_interval(1.5 + each)[0] > 0 for each in linked(28, 0)]) > 0.9
    assert weekly_interval(np.ones(13)) is None
