from datetime import timedelta
from types import SimpleNamespace

import numpy as np
import pytest

from solver import AssetState
from tasks.backtest.period import POLICIES, BacktestPeriod
from tasks.backtest.summary import backtest_json
from tasks.errors import BadInput
from tasks.past.redispatch import redispatch
from tasks.schedule.outages import KnownOutage
from tasks.settle.as_ordered import as_ordered
from tasks.site.day import day_of
from tasks.site.load import load_site
from tasks.site.model import Site, stored_energy_value
from tasks.study.boundary import over_sites
from tasks.study.results import DayResult, SiteResult
from tests.kit import START, about, battery, genset, make_case, park
from tests.sites import DAY, METER, meter, write_site
from tests.tasks.backtest.kit import backtest, plan_and_settle, play
from tests.tasks.simulate.kit import figures, progress

PLANT = {"diesel": [genset(cost_per_h=60)], "wind": [park()], "unserved_cost_per_kwh": 5}


def site(**keys):
    return Site(name="s", timezone="UTC", step_minutes=60, **PLANT | keys)


def wind(*rows):
    return make_case(PLANT, 50, park_kw=list(rows)).scenarios


def test_settlement_holds_the_orders_and_frees_the_reserve():
    reserve = {"demand_fraction": 1, "shortfall_cost_per_kwh": 4}
    outcome = redispatch(site(reserve=reserve), wind([20, 100]), {}, {"genset": np.array([0, 1])})
    assert (outcome.expected_cost, outcome.energy_kwh("unserved")) == about((5 * 30 + 60, 30))


def test_each_belief_pays_for_its_own_orders():
    calm = wind([0])
    costs = [
        plan_and_settle(site(), each, calm, {})[0].figures.cost
        for each in (wind([0], [100]), wind([50]), calm)
    ]
    assert costs == about([110, 250, 110])


def test_the_settled_state_is_carried_and_not_the_planned_one():
    cells = battery(shortfall_cost_per_kwh=0.1, efficiency=0.5)
    played, end = plan_and_settle(
        site(battery=[cells]), wind([100]), wind([40]), {"battery": AssetState(0.5)}
    )
    assert end["battery"].fraction == about(0.3)
    assert played.figures.stored_kwh_change == about(-10)
    assert played.figures.net_cost == about(played.figures.cost + 1.6 * 10)


def test_a_day_that_cannot_be_settled_is_reported_and_keeps_the_state():
    state = {"genset": AssetState(is_on=False)}
    played, end = plan_and_settle(site(unserved_cost_per_kwh=None), wind([100]), wind([0]), state)
    assert (played.status, end) == ("failed", state)
    assert "50.0 kW missing" in played.message


def test_stored_energy_is_worth_the_cheapest_diesel_unless_the_site_says():
    assert stored_energy_value(site()) == about(1.6)
    assert stored_energy_value(site(backtest={"stored_energy_value_per_kwh": 0.2})) == 0.2


def result_of(costs, **keys):
    runs = {
        policy: [
            DayResult(DAY + timedelta(days=n), "settled", figures(net_cost=cost))
            for n, cost in enumerate(own)
        ]
        for policy, own in zip(POLICIES, costs, strict=True)
    }
    return SiteResult("id", site(**keys), runs)


def test_several_sites_are_resampled_by_date_and_currencies_are_not_added():
    costs = [[70] * 28, np.random.default_rng(0).normal(90, 30, 28), [60] * 28]
    results = [result_of(costs, currency=each) for each in ("USD", "EUR")]
    one, both = backtest_json(results[:1]), backtest_json(results)
    assert both["saving_interval"] == about([2 * end for end in one["saving_interval"]])
    whole = over_sites(results, both, [one | {"site": "s", "warnings": [], "report": ""}] * 2)
    assert [whole["saving"], whole["saving_interval"]] == [None, None]
    assert whole["policies"]["stochastic"]["cost"] is None and "EUR, USD" in whole["warnings"][0]


def test_scores_compare_only_days_that_all_settled():
    result = result_of([[70] * 31, [99 + n % 3 for n in range(31)], [60] * 31])
    last = result.runs[POLICIES[2]]
    last[-1] = DayResult(last[-1].day, "failed", message="why")
    found = backtest_json([result])
    assert [found["policies"][policy]["cost"] for policy in POLICIES] == [2100, 3000, 1800]
    assert (found["days"], found["days_compared"], found["saving"], found["share_closed"]) == (
        31,
        30,
        900,
        0.75,
    )
    assert 880 < found["saving_interval"][0] < 900 < found["saving_interval"][1] < 920
    assert [(each["day"], each["policies"]) for each in found["problems"]] == [
        ("2026-11-19", [POLICIES[2]])
    ]


def test_a_period_resumes_only_with_the_same_settings_and_data(tmp_path):
    def study(*overrides):
        return backtest(load_site(tmp_path / "site.yaml", overrides), tmp_path, 3)

    write_site(tmp_path)
    play(study(), state=(state := {"battery": AssetState(0.25, power_kw=-3)}))
    assert (study().done, progress(study()).runs["stochastic"].handover.state) == (3, state)
    assert study("scenarios.seed=1").done == 0
    write_site(tmp_path, meter() + 1)
    assert study().done == 0


def test_a_backtest_never_plans_on_the_days_own_record(tmp_path):
    path = write_site(tmp_path, demand=METER | {"column": "demand_kw", "use": "observed"})
    demand, _ = BacktestPeriod(load_site(path), DAY, DAY, tmp_path).known(DAY)
    assert (demand.method, demand.ahead) == ("history", None)
    assert demand.past.series.times.max() < demand.known_at


@pytest.mark.parametrize("days", [-1, 5000])
def test_a_period_has_limits(tmp_path, days):
    with pytest.raises(BadInput, match="covers 1 to"):
        BacktestPeriod(load_site(write_site(tmp_path)), DAY, DAY + timedelta(days=days), tmp_path)


def test_an_outage_that_the_plan_did_not_know_may_force_a_start_beyond_the_cap():
    plant = site(diesel=[genset(max_starts_per_day=1, initial_on=False)])
    day, ordered = day_of(plant, START.date()), {"genset": np.ones(24)}
    outage = KnownOutage("genset", day.times[10], day.times[12])
    unrevised = SimpleNamespace(spans=[None])
    plant, held, _ = as_ordered(plant, day, unrevised, {}, ordered, [outage])
    outcome = redispatch(plant, wind([0] * 24), {}, held)
    assert (outcome.diesel_kwh, outcome.energy_kwh("unserved")) == about((22 * 50, 2 * 50))
