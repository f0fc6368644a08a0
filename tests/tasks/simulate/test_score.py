"""The figures and the page, from days whose sums are known."""

from datetime import timedelta
from itertools import combinations
from types import SimpleNamespace

import pytest

from tasks.errors import BadInput
from tasks.past.ledger import DayRun
from tasks.report import simulation_text
from tasks.report.simulation_page import write_simulation_page
from tasks.simulate.policies import chosen_policies
from tasks.simulate.record import simulation_record
from tasks.simulate.score import FIGURES, score
from tasks.site.load import load_site
from tests.sites import DAY, write_site
from tests.tasks.report import page_kit
from tests.tasks.simulate.kit import plain_site

POLICIES = ("load_following", "cycle_charging", "day_ahead", "replan", "foresight")
COSTS = dict(zip(POLICIES, (130, 120, 115, 110, 100), strict=True))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    keys = {"backtest": {"stored_energy_value_per_kwh": 0.5}, "currency": "<b>EUR"}
    return load_site(plain_site(tmp_path_factory.mktemp("site"), name="<i>isle", **keys)).site


def record_of(site, costs, days=14):
    """Each day puts 10 kWh by, and `day_ahead` costs 4 more or less on alternate weeks."""

    def run(policy, n):
        cost = costs[policy] + (policy == "day_ahead") * (4 if n // 7 % 2 else -4)
        row = {key: 0 for key in FIGURES if key != "operating_cost"}
        row |= {"cost": cost + 5, "stored_kwh_change": 10, "fuel_l": costs[policy] / 2}
        row |= {"diesel_kwh": 2 * costs[policy], "fuel_cost": costs[policy] / 2}
        return DayRun(row | {"status": "simulated", "message": None, "starts": 1})

    period = SimpleNamespace(
        site=site,
        dates=[DAY + timedelta(days=n) for n in range(days)],
        days=[SimpleNamespace(actual=True)],
        runs={policy: [run(policy, n) for n in range(days)] for policy in costs},
        keys={},
        bound=90.0 * days,
        stand_ins=[],
        logged_l={},
    )
    return simulation_record([period])


def test_savings_are_against_the_best_rule_and_net_of_the_energy_put_by(site):
    scored = score([record_of(site, COSTS)])
    own = scored["policies"]["day_ahead"]
    assert (scored["best_rule"], own["cost"], own["operating_cost"]) == (
        "cycle_charging",
        1610,
        1680,
    )
    assert (own["saving"], own["share_closed"]) == (70, 0.25)
    assert 14 <= own["saving_interval"][0] < 70 < own["saving_interval"][1] <= 126
    assert scored["policies"]["foresight"]["bound"] == 1260
    loss = score([record_of(site, COSTS | {"replan": 126}, days=2)])
    said = simulation_text.verdict(loss, "EUR")[1]
    assert said.startswith("replan costs 12 EUR (5.0%) more than cycle_charging")
    assert "An interval needs 14 days. It uses 121 litres against 115" in said


def test_lost_load_comes_first_and_its_price_is_no_fuel_saved(site):
    record = record_of(site, {"load_following": 100, "replan": 110}, days=1)
    rule, _ = record["simulation_days"]
    rule |= {"cost": 305, "penalty_cost": 200, "unserved_kwh": 20, "measured_fuel_l": 70}
    said = simulation_text.verdict(score([record]), "EUR")[0]
    assert said.startswith("replan loses 0 kWh of load, against 20 kWh.")
    assert "Before penalties it costs 10 EUR (10.0%) more than load_following" in said
    assert "Fuel: 5 EUR more. Running costs: 5 EUR more. Penalties: 200 EUR less." in said
    assert (
        "logged 70 litres on 1 of these days, where replan burns 55 and load_following 50" in said
    )


def test_each_site_is_measured_against_its_own_best_rule(site):
    without = {policy: cost for policy, cost in COSTS.items() if policy != "cycle_charging"}
    scored = score([record_of(site, COSTS), record_of(site, without)])
    assert (scored["days"], scored["best_rule"]) == (28, "by_site")
    assert list(scored["policies"]) == list(without)
    assert scored["policies"]["replan"]["saving"] == 14 * (10 + 20)


def test_any_subset_of_policies_has_figures_and_a_page(site, tmp_path):
    for some in (each for count in range(1, 6) for each in combinations(POLICIES, count)):
        record = record_of(site, {policy: COSTS[policy] for policy in some}, days=2)
        write_simulation_page(tmp_path / "page.html", record)
        has_both = bool({*some} & {*POLICIES[:2]} and {*some} & {*POLICIES[2:4]})
        assert ("Saved against" in (tmp_path / "page.html").read_text()) == has_both
        assert tuple(score([record])["policies"]) == some


def test_the_page_leads_with_the_saving_and_keeps_names_as_text(site, tmp_path):
    write_simulation_page(tmp_path / "page.html", record_of(site, COSTS))
    with page_kit.chromium() as reader, reader.open(tmp_path / "page.html") as page:
        assert page.locator("h1").inner_text().startswith("<i>isle, ")
        assert page.locator(".verdict").first.inner_text().startswith("day_ahead costs 70 <b>EUR")
        saved = page_kit.table_rows(page.locator("#savings"))[1]
        assert saved == ["replan", "140", "140 to 140", "70", "280", "0", "0", "50%"]
        assert page_kit.table_rows(page.locator("#worst"))[0][:2] == ["2026-10-27", "-1"]


def test_cycle_charging_is_refused_only_where_nothing_could_run_it(site, tmp_path):
    other, both = load_site(write_site(tmp_path)).site, ["cycle_charging", "replan"]
    assert chosen_policies([site, other], both[::-1]) == [both, ["replan"]]
    for sites, asked in (([other], both), ([site, other], both[:1])):
        with pytest.raises(BadInput, match="isle has no cycle_charging"):
            chosen_policies(sites, asked)
