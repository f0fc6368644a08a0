"""Notices that were given stand, unless the plant cannot keep them."""

import pytest

from tests.sites import DAY
from tests.tasks.replan.kit import orders, planned, revised, two_gensets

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
    assert "from 10:00 to 11:00 were given with notice, but its outage overrides them" in said
    assert "from 11:00 to 12:00 were given with notice, but its state" in said
    revised(site, "15:00", DEAR, genset={"out_until": f"{DAY} 20:00"})
    assert orders(site, "spare")[15:20] == "00011"
