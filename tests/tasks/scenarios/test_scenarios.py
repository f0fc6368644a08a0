from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from tasks.forecast.hindcast import PastForecasts
from tasks.forecast.predict import Forecast
from tasks.scenarios.error_model import error_model
from tasks.scenarios.reduce import dropped_sample, reduce
from tasks.scenarios.sample import draw, sample
from tasks.site.model import Site
from tests.kit import make_case, park

TIMES = make_case({}, [0] * 24).scenarios.times
SUN = 900 * np.sin(np.pi * (np.arange(24) - 5.5) / 12).clip(0)


def site(**settings):
    array = {"name": "pv", "model": "empirical", "rated_kw": 50, "efficiency": 0.2}
    plant = {"pv": [array], "wind": [park(rated_kw=100)], "step_minutes": 60}
    return Site(name="s", timezone="UTC", scenarios=settings, **plant)


def draws(records=None, **settings):
    values = {"demand_kw": 200, "ghi_w_m2": SUN, "temp_c": 25, "park_kw": 95}
    forecast = Forecast(TIMES, {k: v + np.zeros(24) for k, v in values.items()}, {}, records or {})
    return draw(site(**settings), forecast, error_model(site(**settings), forecast))


def only_demand(rows):
    return make_case({}, rows).scenarios


def test_draws_have_the_set_spread_and_correlation():
    demand = draws(draws=4000, autocorrelation=0.8).values["demand_kw"]
    assert (demand.mean(), demand.std()) == pytest.approx((200, 10), rel=0.02)
    assert np.corrcoef(demand[:, 3], demand[:, 4])[0, 1] == pytest.approx(0.8**2, abs=0.03)
    independent = draws(autocorrelation=0).values["demand_kw"]
    assert abs(np.corrcoef(independent[:, 3], independent[:, 4])[0, 1]) < 0.1


def test_draws_keep_physical_limits_and_follow_the_seed():
    values = draws(relative_sigma={"ghi": 1, "wind": 1}).values
    assert not values["ghi_w_m2"][:, SUN == 0].any()
    assert (values["ghi_w_m2"].min(), values["park_kw"].min(), values["park_kw"].max()) == (
        0,
        0,
        100,
    )
    assert (draws(seed=1).values["demand_kw"] == draws(seed=1).values["demand_kw"]).all()
    assert (draws(seed=1).values["demand_kw"] != draws(seed=2).values["demand_kw"]).any()


def test_fitted_errors_keep_their_size_by_hour_and_their_link_between_series():
    rng = np.random.default_rng(0)
    common, size = rng.standard_normal((200, 24)), np.where(np.arange(24) < 12, 2, 10)
    records = {
        "demand_kw": PastForecasts(np.full((200, 24), 200), 200 + size * common),
        "temp_c": PastForecasts(
            np.full((200, 24), 25), 25 - 0.8 * common + 0.6 * rng.standard_normal((200, 24))
        ),
    }
    values = draws(records, draws=3000).values
    assert values["demand_kw"].std(axis=0)[[5, 18]] == pytest.approx([2, 10], rel=0.12)
    assert np.corrcoef(values["demand_kw"][:, 5], values["temp_c"][:, 5])[0, 1] == pytest.approx(
        -0.8, abs=0.05
    )


def test_medoids_are_draws_weighted_by_their_clusters():
    found = reduce(site(keep=2), only_demand([[1], [2], [3], [4], [5], [20], [21], [22]]))
    assert found.scenarios.values["demand_kw"].tolist() == [[3], [21]]
    assert found.scenarios.probability.tolist() == [5 / 8, 3 / 8]
    (trial,) = found.trials
    assert trial.davies_bouldin == pytest.approx((6 / 5 + 2 / 3) / 18)
    assert trial.sum_of_distances == pytest.approx(8 / np.std([1, 2, 3, 4, 5, 20, 21, 22]))


def test_the_silhouette_is_that_of_its_definition():
    def silhouette(keep):
        found = reduce(site(keep=keep), only_demand([[0], [1], [10], [12]]), silhouettes=True)
        return found.trials[0].silhouette

    assert silhouette(2) == pytest.approx(1 - np.mean([1 / 11, 1 / 10, 2 / 9.5, 2 / 11.5]))
    assert silhouette(1) is silhouette(4) is None


def test_only_a_study_waits_for_silhouettes_and_they_change_no_scenario():
    forecast = Forecast(TIMES, {"demand_kw": np.full(24, 200.0)}, {}, {})
    keys = {"name": "s", "timezone": "UTC", "step_minutes": 60, "scenarios": {"draws": 50}}
    daily, study = (
        sample(Site(**keys, solve={"mode": mode}), forecast).reduction
        for mode in ("two_stage", "per_scenario")
    )
    assert daily.trials[0].silhouette is None and 0 < study.trials[0].silhouette < 0.5
    assert daily.members.tolist() == study.members.tolist()


def test_no_swap_of_one_medoid_would_do_better():
    points = np.random.default_rng(3).uniform(0, 9, (12, 2))
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    found = set(reduce(site(keep=3), only_demand(points)).medoids)
    swaps = [each for each in combinations(range(12), 3) if len(found & set(each)) >= 2]
    assert set(min(swaps, key=lambda each: distances[:, each].min(axis=1).sum())) == found


def test_a_unit_does_not_sway_the_clusters():
    usual = draws(draws=200)
    in_watts = replace(usual, values=usual.values | {"demand_kw": 1000 * usual.values["demand_kw"]})
    assert (reduce(site(), usual).medoids == reduce(site(), in_watts).medoids).all()


def test_auto_finds_the_true_number_of_clusters():
    rng = np.random.default_rng(0)
    points = np.repeat(100 * np.eye(5), 20, axis=0) + rng.uniform(0, 3, (100, 5))
    found = reduce(site(keep="auto"), only_demand(points))
    assert found.scenarios.probability.tolist() == [0.2] * 5
    assert [trial.clusters for trial in found.trials] == list(range(3, 16))


def test_dtw_matches_a_peak_that_comes_an_hour_late():
    rows = [[0, 9, 0, 0], [0, 0, 9, 0], [0, 4, 0, 0], [0, 0, 4, 0]]
    assert list(reduce(site(keep=2), only_demand(rows)).members[:2]) in ([0, 1], [1, 0])
    by_shape = reduce(site(keep=2, distance="dtw"), only_demand(rows)).members
    assert by_shape[0] == by_shape[1] != by_shape[2] == by_shape[3]


def test_identical_draws_make_one_scenario():
    calm = dict.fromkeys(("ghi", "temp", "wind", "demand"), 0)
    assert reduce(site(), draws(draws=30, relative_sigma=calm)).scenarios.probability.tolist() == [
        1
    ]


def test_tails_put_the_hardest_draws_in_the_plan_at_their_true_weight():
    every = draws(draws=300)

    def hardest(found):
        left = (found.values["demand_kw"] - found.values["park_kw"]).sum(axis=1)
        return left.max(), found.probability[left.argmax()]

    plain, tailed = (reduce(site(tails=tails), every).scenarios for tails in (0, 2))
    assert (len(tailed.ids), tailed.probability.sum()) == (10, pytest.approx(1))
    assert hardest(tailed)[0] > hardest(plain)[0]
    assert hardest(tailed)[1] in (10 / 300, 20 / 300)


def test_the_replay_sample_holds_no_medoid():
    every = draws(draws=15)
    found = reduce(site(), every)
    ids = dropped_sample(every, found, 50, seed=0).ids
    assert sorted([*map(int, ids), *found.medoids]) == list(range(15))
