import numpy as np
import pytest

from tasks.size.economics import Asset, Costs, internal_rate, once, payback_years, yearly


def paid(asset):
    return [
        (each.kind, round(year, 6), round(amount, 6))
        for each in asset.payments("x")
        for year, amount in zip(each.years, each.amounts, strict=True)
    ]


@pytest.mark.parametrize(
    ("keys", "wear", "renewals", "left"),
    [
        ({"life_years": 10}, 0, [], 0),
        ({"life_years": 4}, 0, [4, 8], 50),
        ({"life_years": 4}, 0.4, [2.5, 5, 7.5], 0),
        # Age and use are not added: the shorter life holds.
        ({"life_years": 8}, 0.1, [8], 75),
        ({}, 0, [], 100),
        ({"life_years": 8, "is_owned": True, "age_years": 5}, 0, [3], 12.5),
        ({"is_owned": True, "worn": 0.9}, 0.2, [0.5, 5.5], 10),
        ({"life_years": 20, "is_owned": True, "age_years": 25}, 0, [0], 50),
        ({"is_owned": True, "worn": 1.5}, 0.05, [0], 50),
    ],
)
def test_replacements_and_salvage_over_ten_years(keys, wear, renewals, left):
    bought = [] if keys.get("is_owned") else [("purchase", 0, 100)]
    expected = [*bought, *(("replacement", e, 100) for e in renewals), ("salvage", 10, -left)]
    assert paid(Asset(100, np.full(10, wear * 1.0), **keys)) == expected


def test_what_is_owned_and_outlasts_the_project_costs_nothing():
    assert paid(Asset(100, np.zeros(10), 30, is_owned=True, age_years=5)) == []


def test_growing_use_brings_a_replacement_forward():
    assert paid(Asset(100, np.array([0.2, 0.4, 0.8])))[1:] == [
        ("replacement", 2.5, 100),
        ("salvage", 3, -60),
    ]


def test_discounting_payback_and_rate_of_return():
    def costs(price, *fuel):
        return Costs([once("x", "purchase", 0, price), yearly("x", "fuel", np.array(fuel))], 0.1, 2)

    baseline, design = costs(0, 110, 121), costs(100, 110 - 60, 121 - 72)
    assert baseline.net_present_cost == pytest.approx(200)
    assert costs(0, 7, 7).annuity() == pytest.approx(7)
    assert payback_years(design, baseline) == pytest.approx(1 + 40 / 72)
    assert internal_rate(design, baseline) == pytest.approx(0.2)
    assert payback_years(costs(300, 0, 0), baseline) is None
    assert payback_years(baseline, baseline) is internal_rate(baseline, baseline) is None
