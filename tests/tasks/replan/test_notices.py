"""Notices that were given stand, unless the plant cannot keep them."""

from math import nan

import numpy as np
import pytest

from tasks.schedule.planning import standing_orders
from tasks.site.load import load_site
from tests.sites import DAY
from tests.tasks.replan.kit import orders, planned, query, revised, settled, two_gensets

CHEAP, DEAR = (f"demand_response.sheddable.mill.cost_per_h={price}" for price in (0.1, 999))


@pytest.mark.parametrize(("notice_h", "connected"), [(None, 24), (2.5, 12), (0, 10)])
def test_a_consumer_is_not_shed_within_its_notice(tmp_path, notice_h, connected):
    site = two_gensets(tmp_path, mill={"notice_h": notice_h})
    planned(site, DAY, DEAR)
    revised(site, "09:20", CHEAP)
    assert orders(site, "mill") == ("1" * connected).ljust(24, "0")


def test_shedding_that_was_announced_stands_as_far_as_the_contract_allows(tmp_path):
    site = two_gensets(tmp_path, mill={"notice_h": 1, "max_shed_h": 6})
    planned(site, DAY, CHEAP)
    announced = orders(site, "mill")
    assert announced[3:].count("0") == 6
    assert "was made with --set" not in revised(site, "02:00", DEAR)["said"]
    assert orders(site, "mill") == announced
    last = revised(site, "03:00", mill={"shed_h": 2})
    assert "but stays connected: max_shed_h is used up" in last["said"]
    assert f"was made with --set {DEAR}" in last["said"]
    assert orders(site, "mill").count("0") == 4


def test_a_slow_genset_keeps_its_orders_unless_it_is_out(tmp_path):
    slow = {"notice_h": 3}
    site = two_gensets(tmp_path, slow | {"min_down_h": 2}, slow, battery=[])
    planned(site, DAY, DEAR)
    assert (orders(site, "genset"), orders(site, "spare")) == ("1" * 24, "0" * 24)
    said = revised(site, "10:00", DEAR, genset={"out_until": f"{DAY} 11:00"})["said"]
    assert (orders(site, "genset")[9:14], orders(site, "spare")[9:14]) == ("10011", "00000")
    assert "from 10:00 to 11:00 was announced in advance, but its outage overrides that" in said
    assert "from 11:00 to 12:00 was announced in advance, but its state" in said
    revised(site, "15:00", DEAR, genset={"out_until": f"{DAY} 20:00"})
    assert orders(site, "spare")[15:20] == "00011"


def test_a_slow_genset_with_no_start_left_stays_off(tmp_path):
    site = two_gensets(tmp_path, {"notice_h": 3, "max_starts_per_day": 1}, battery=[])
    planned(site, DAY, DEAR)
    said = revised(site, "10:00", DEAR, genset={"is_on": False, "starts": 1})["said"]
    assert (orders(site, "genset"), orders(site, "spare")) == (
        "1" * 10 + "0" * 14,
        "0" * 10 + "1" * 14,
    )
    assert "from 10:00 to 13:00 was announced in advance, but its state" in said


def test_a_slow_genset_that_must_run_does_so_once_its_outage_is_called_off(tmp_path):
    site = two_gensets(tmp_path, {"notice_h": 3, "must_run": True}, battery=[])
    outage = f"diesel.genset.outages=[{{start: '{DAY} 08:00', end: '{DAY} 12:00'}}]"
    planned(site, DAY, DEAR, outage)
    assert orders(site, "genset")[7:13] == "100001"
    said = revised(site, "10:00", DEAR)["said"]
    assert orders(site, "genset")[7:13] == "100111"
    assert "from 10:00 to 12:00 was announced in advance, but must_run overrides that" in said


def test_min_gensets_on_waits_for_a_slow_genset_after_a_trip(tmp_path):
    site = two_gensets(tmp_path, None, {"notice_h": 3}, battery=[], reserve={"min_gensets_on": 1})
    planned(site, DAY, DEAR)
    record = revised(site, "10:00", DEAR, genset={"out_until": f"{DAY} 20:00"})["record"]
    assert orders(site, "spare")[9:20] == "00001111111"
    assert [row["asset"] for row in record["outages"]] == ["genset"]


def test_the_orders_that_stand_are_those_within_notice_and_announced_shedding(tmp_path):
    site = load_site(two_gensets(tmp_path, {"notice_h": 2}, mill={"notice_h": 1})).site
    issued = {name: np.array([0.0, 1, 1, 0]) for name in ("genset", "spare", "mill")}
    np.testing.assert_equal(
        standing_orders(site, issued), {"genset": [0, 1, nan, nan], "mill": [0, nan, nan, 0]}
    )
    np.testing.assert_equal(standing_orders(site, issued, 1)["genset"], [0, nan, nan, nan])


@pytest.mark.parametrize("measured", [{}, {"desal": {"is_on": False, "delivered_kwh": 0}}])
def test_a_switched_load_keeps_its_times_unless_it_has_missed_them(tmp_path, measured):
    windows = [{"start": "06:00", "end": "08:00"}, {"start": "12:00", "end": "20:00"}]
    desal = {"name": "desal", "power_kw": 20, "hours": 9, "min_up_h": 2, "windows": windows}
    path = two_gensets(
        tmp_path,
        main={"max_starts_per_day": 2},
        demand_response={"switched": [desal]},
        coordination={"duty_order": True},
        follows="orders",
        # With fewer, the night's orders fall short, and the genset runs an hour beyond them.
        scenarios={"draws": 40, "keep": 1},
    )
    planned(path)
    before = orders(path, "desal")
    said = revised(path, "10:00", **measured)["said"]
    assert before.count("1") == 9 and before[6:8] == "11"
    assert orders(path, "desal") == (before[:12] + "111111110000" if measured else before)
    assert ("planned again" in said) == bool(measured)
    ends = "SELECT running_h FROM states JOIN latest_runs USING (run_id) WHERE moment = 'end'"
    assert query(path, f"{ends} AND asset = 'genset'") == [(orders(path, "genset").count("1"),)]
    assert settled(path)["status"] == "optimal"
