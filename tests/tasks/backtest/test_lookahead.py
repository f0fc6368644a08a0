"""A plan that empties its battery by midnight, because wind will fill it in the look-ahead."""

import pandas as pd
import pytest

from tasks.backtest.period import BacktestPeriod
from tasks.errors import BadInput
from tasks.past.redispatch import carried_on, redispatch
from tasks.site.load import load_site
from tasks.site.model import Site
from tasks.study.results import Handover
from tests.kit import about, battery, genset, make_case, park
from tests.sites import DAY, METER, begin, write_site
from tests.tasks.backtest.kit import issue, plan_and_settle, settled

PLANT = {
    "diesel": [genset(cost_per_h=1)],
    "wind": [park()],
    "battery": [battery()],
    "demand_response": {"curtailment_cost_per_kwh": 4},
}


def site(**keys):
    solve = {"lookahead_h": 2, "gap": 0}
    return Site(name="s", timezone="UTC", step_minutes=60, solve=solve, **PLANT | keys)


def steps(demand, wind=0, **keys):
    return make_case(PLANT, demand, park_kw=wind, **keys).scenarios


BELIEVED = steps([0, 0, 40, 40, 0, 0], [0, 0, 0, 0, 100, 100])


def on_disk(folder, hours):
    """The same hours, from 20:00, in a day whose own record is its forecast."""
    times = pd.date_range("2026-10-19", "2026-10-23", freq="h", tz="UTC", name="time")
    table = pd.DataFrame({"demand_kw": 0.0, "park_kw": 0.0}, times)
    table.loc["2026-10-20 22:00":"2026-10-20 23:00", "demand_kw"] = 40
    table.loc["2026-10-21 00:00":"2026-10-21 01:00", "park_kw"] = 100
    source = METER | {"use": "observed"}
    return write_site(
        folder,
        table,
        timezone="UTC",
        demand=source | {"column": "demand_kw", "blackouts": "keep"},
        series=[source | {"name": "park", "column": "park_kw"}],
        scenarios={"draws": 1, "keep": 1, "relative_sigma": {"demand": 0, "wind": 0}},
        solve={"lookahead_h": hours, "gap": 0},
        **PLANT,
    )


def test_a_backtest_settles_the_day_that_was_forecast_as_expected():
    played, end = plan_and_settle(site(), BELIEVED, steps([0, 0, 40, 40]), {})
    assert (played.expected_cost, played.figures.cost) == about((0, 0))
    assert (end["battery"].fraction, played.figures.stored_kwh_change) == about((0.2, -80))


@pytest.mark.parametrize("hours", [2, 1.5, 24])
def test_settle_gives_the_day_that_was_forecast_its_expected_cost(tmp_path, hours):
    issue(run := begin(on_disk(tmp_path, hours)))
    (row,) = settled(run)["settlements"]
    assert (row["expected_cost"], row["cost"], row["message"]) == (about(0), about(0), None)


def test_the_look_ahead_is_the_plans_and_not_that_of_todays_site_file(tmp_path):
    issue(begin(on_disk(tmp_path, 0), DAY, "solve.lookahead_h=2"))
    assert settled(begin(tmp_path / "site.yaml"))["settlements"][0]["cost"] == about(0)


def test_a_run_that_has_lost_its_scenarios_is_settled_alone_and_says_so(tmp_path):
    issue(run := begin(on_disk(tmp_path, 24)))
    (run.home / "runs" / run.id / "medoids.parquet").unlink()
    (row,) = settled(run)["settlements"]
    assert row["cost"] == about(320)
    assert "medoids.parquet is missing" in row["message"] and "settled alone" in row["message"]


def test_a_series_that_the_look_ahead_lacks_is_refused_by_name(tmp_path):
    issue(begin(path := on_disk(tmp_path, 2)))
    with pytest.raises(BadInput, match="no look-ahead for farm_kw"):
        settled(begin(path, DAY, "wind.park.name=farm", "series.park.name=farm"))


def test_the_cost_of_the_look_ahead_is_not_counted():
    believed = steps([0, 0, 40, 40, 30, 30])
    outcome = redispatch(site(battery=[]), steps([0, 0, 40, 0]), {}, {}, believed)
    assert (outcome.expected_cost, outcome.objective) == about((41, 41 + 62))


def test_several_scenarios_carry_on_as_their_weighted_mean():
    believed = steps([[1, 100], [2, 200]], probability=[0.75, 0.25])
    assert carried_on(steps([7]), believed).values["demand_kw"].tolist() == [[7, 125]]


def test_a_day_that_leaves_too_little_for_the_look_ahead_is_still_settled():
    bare = site(diesel=[], demand_response={}, battery=[battery(final_fraction=0)])
    played, end = plan_and_settle(bare, steps([0, 0, 40, 40]), steps([0, 50]), {})
    assert (played.status, end["battery"].fraction) == ("settled", about(0.5))
    assert "look-ahead cannot be balanced" in played.message


def test_a_backtest_can_look_a_whole_day_ahead(tmp_path):
    file = load_site(write_site(tmp_path), ["solve.lookahead_h=24", "solve.gap=0.1"])
    period = BacktestPeriod(file, DAY, DAY, tmp_path)
    played, _ = period.preparation(0)[0]().run("perfect_foresight", Handover())
    assert (played.status, played.message) == ("settled", None)
