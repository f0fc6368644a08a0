"""Settling, simulating and assuming a state all replay the same days alike."""

from datetime import timedelta

import numpy as np
import pytest

from tasks.simulate.summary import simulation_json
from tasks.site.load import load_site
from tasks.study.rules import rules_of
from tests.kit import only_first
from tests.sites import DAY, SITE, meter
from tests.tasks.replan.kit import planned, prepared, query, revision
from tests.tasks.simulate import kit
from tests.tasks.simulate.kit import plain_site

DAYS = [DAY + timedelta(days=n) for n in range(3)]
POLICY = {"sheet": "sheet", "guidance": "day_ahead"}
FIGURES = "net_cost", "fuel_l", "starts", "stored_kwh_change"


def random_site(folder, seed, **changes):
    rng, main = np.random.default_rng(seed), SITE["diesel"][0]
    table = meter("2026-10-15", "2026-10-24") * [rng.uniform(0.8, 1.2), rng.uniform(0.2, 0.8)]
    gensets = [
        main | {"start_cost": rng.uniform(0, 9), "min_up_h": int(rng.integers(4))},
        main | {"name": "small", "max_kw": 60, "cost_per_h": rng.uniform(1, 5)},
    ]
    battery = {"capacity_kwh": rng.uniform(100, 900), "duration_h": 5, "final_fraction": "auto"}
    keys = {"diesel": gensets, "battery": [{"name": "battery", "efficiency": 0.9} | battery]}
    return plain_site(
        folder, table, **keys, forecast={"history_days": 7}, solve={"gap": 0.05}, **changes
    )


def simulated(path, days):
    site = load_site(path).site
    rules = rules_of(site) if days > 1 else []
    return kit.simulated(path, days, [*rules, POLICY[site.follows]], tried_days=99)


@pytest.mark.parametrize("seed", only_first(1, range(3)))
def test_days_settled_one_by_one_give_what_one_simulation_gives(tmp_path, settle, seed):
    follows = "guidance" if seed == 1 else "sheet"
    finer = {
        "simulate": {"step_minutes": 30},
        "controller": {"start_below_fraction": 0.4, "stop_above_fraction": 0.9},
    }
    path = random_site(tmp_path, seed, follows=follows, **finer if seed == 2 else {})
    # As at a real site, each day is planned before the one before it is settled.
    planned(path, DAYS[0])
    for day in DAYS:
        if day != DAYS[-1]:
            planned(path, day + timedelta(days=1))
        if seed or day != DAYS[1]:
            settle(path, day)
    if not seed:
        assert settle(path, DAYS[1])["again"] == [str(DAYS[2])]
    scored = simulation_json([simulated(path, len(DAYS)).result])
    for who, policy in (("plan", POLICY[follows]), ("rule", scored["best_rule"])):
        columns = ", ".join(f"{who}_{key}" for key in FIGURES)
        expected = [scored["policies"][policy][key.removeprefix("net_")] for key in FIGURES]
        assert query(path, f"SELECT {columns} FROM fuel_by_month")[0] == pytest.approx(expected)
    assert query(path, "SELECT DISTINCT rule FROM fuel_by_day") == [(scored["best_rule"],)]


def test_a_genset_called_just_before_midnight_is_remembered_by_the_next_settlement(
    tmp_path, settle
):
    table = meter("2026-10-15", "2026-10-24").assign(demand_kw=75.0)
    table["park_kw"] = 90.0 + np.arange(len(table)) % 7
    table.loc[f"{DAY} 23:00" : f"{DAYS[1]} 06:00", "park_kw"] = 0
    genset = SITE["diesel"][0] | {"notice_h": 2}
    path = plain_site(tmp_path, table, diesel=[genset], battery=[], forecast={"history_days": 7})
    for day in DAYS[:2]:
        planned(path, day)
        settle(path, day)
    lost = "SELECT sum(unserved_kwh) FROM settled_policies WHERE policy = 'load_following'"
    scored = simulation_json([simulated(path, 2).result])["policies"]["load_following"]
    assert query(path, lost)[0][0] == scored["unserved_kwh"] == pytest.approx(2 * 75)


@pytest.mark.parametrize("follows", POLICY)
def test_a_revision_starts_where_the_policy_leads_on_the_mornings_readings(tmp_path, follows):
    path = random_site(tmp_path, 1, follows=follows)
    planned(path)
    state = prepared(revision(path, "13:00")).start.state
    period = simulated(path, 1)
    power, tank = period.result.runs[POLICY[follows]][0].power_kw, period.site.stores[0].tank.in_kwh
    level = tank.full_kwh
    for kw in power["battery"][:13]:
        level = tank.level_after(level, kw, 1)
    assert state["battery"].fraction == pytest.approx(level / tank.full_kwh)
    for name in ("genset", "small", "battery"):
        assert state[name].power_kw == pytest.approx(power[name][12])


def test_the_next_day_starts_where_the_simulation_expects_it_to(tmp_path):
    path = random_site(tmp_path, 4)
    planned(path)
    rows = planned(path, DAYS[1])["record"]["states"]
    expected = simulated(path, 1).handover["sheet"].expected
    starts = {r["asset"]: (r["fraction"], r["power_kw"]) for r in rows if r["moment"] == "start"}
    assert len(starts) == 3
    for name, found in starts.items():
        assert found == pytest.approx((expected[name].fraction, expected[name].power_kw))
