"""The figures and the page, from days whose sums are known."""

from dataclasses import replace
from datetime import timedelta
from itertools import combinations

import pytest

from tasks.errors import BadInput
from tasks.report.studies.simulation import verdict
from tasks.simulate.policies import chosen_policies
from tasks.simulate.summary import simulation_json
from tasks.site.load import load_site
from tasks.study.boundary import over_sites
from tasks.study.results import DayResult, SiteResult
from tests.sites import DAY, write_site
from tests.tasks.report import page_kit
from tests.tasks.report.page_kit import write_simulation_page
from tests.tasks.simulate.kit import figures, plain_site

POLICIES = ("load_following", "cycle_charging", "day_ahead", "replan", "foresight")
COSTS = dict(zip(POLICIES, (130, 120, 115, 110, 100), strict=True))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    keys = {"backtest": {"stored_energy_value_per_kwh": 0.5}, "currency": "<b>EUR"}
    return load_site(plain_site(tmp_path_factory.mktemp("site"), name="<i>isle", **keys)).site


def result_of(site, costs, days=14):
    """Each day puts 10 kWh by, and `day_ahead` costs 4 more or less on alternate weeks."""

    def run(policy, n):
        cost = costs[policy] + (policy == "day_ahead") * (4 if n // 7 % 2 else -4)
        own = {"cost": cost + 5, "net_cost": cost, "stored_kwh_change": 10, "starts": 1}
        own |= {"fuel_l": costs[policy] / 2, "fuel_cost": costs[policy] / 2}
        day = DAY + timedelta(days=n)
        return DayResult(day, "simulated", figures(diesel_kwh=2 * costs[policy], **own))

    runs = {policy: [run(policy, n) for n in range(days)] for policy in costs}
    return SiteResult("id", site, runs, bound=90.0 * days)


def test_savings_are_against_the_best_rule_and_net_of_the_energy_put_by(site):
    scored = simulation_json([result_of(site, COSTS)])
    own = scored["policies"]["day_ahead"]
    assert (scored["best_rule"], own["cost"], own["operating_cost"]) == (
        "cycle_charging",
        1610,
        1680,
    )
    assert (own["saving"], own["share_closed"]) == (70, 0.25)
    assert -250 < own["saving_interval"][0] < 70 < own["saving_interval"][1] < 390
    assert scored["policies"]["foresight"]["bound"] == 1260
    loss = simulation_json([result_of(site, COSTS | {"replan": 126}, days=2)])
    said = verdict(loss | {"currency": "EUR"})[1]
    assert said.startswith("replan costs 12 EUR (5.0%) more than cycle_charging")
    assert (
        "needs at least 14 days. It uses 126 litres, compared with 120 (121 and 115 after" in said
    )


def test_savings_are_also_against_what_a_site_has_without_skerry(site):
    scored = simulation_json([result_of(site, COSTS | {"as_set": 150, "tuned": 117})])
    assert (scored["best_rule"], scored["best_textbook_rule"]) == ("tuned", "cycle_charging")
    tuned, own = (scored["policies"][each] for each in ("tuned", "replan"))
    assert (own["saving"], own["against_textbook"]["saving"]) == (14 * 7, 14 * 10)
    assert (tuned["against_textbook"]["saving"], tuned["against_as_set"]["saving"]) == (42, 462)


def test_lost_load_comes_first_and_its_price_is_no_fuel_saved(site):
    record = result_of(site, {"load_following": 100, "replan": 110}, days=1)
    (day,) = rule = record.runs["load_following"]
    lost = replace(day.figures, cost=305, net_cost=300, penalty_cost=200, unserved_kwh=20)
    rule[0], record = replace(day, figures=lost), replace(record, logged_l={DAY: 70})
    said = verdict(simulation_json([record]) | {"currency": "EUR"})[0]
    assert said.startswith("replan loses 0 kWh of load, compared with 20 kWh.")
    assert "Without penalties it costs 10 EUR (10.0%) more than load_following" in said
    assert "Fuel: 5 EUR more. Other running costs: 5 EUR more. Penalties: 200 EUR less." in said
    assert (
        "logged 70 litres on 1 of these days. On those days replan uses 55 and load_following uses 50"
        in said
    )


def test_each_site_is_measured_against_its_own_best_rule(site):
    without = {policy: cost for policy, cost in COSTS.items() if policy != "cycle_charging"}
    scored = simulation_json([result_of(site, COSTS), result_of(site, without)])
    assert (scored["days"], scored["best_rule"]) == (28, "by_site")
    assert list(scored["policies"]) == list(without)
    assert scored["policies"]["replan"]["saving"] == 14 * (10 + 20)


@pytest.mark.parametrize("currency", ["<b>EUR", "USD", None])
def test_money_is_added_only_in_one_currency(site, currency):
    results = [result_of(e, COSTS) for e in (site, site.model_copy(update={"currency": currency}))]
    sites = [simulation_json([e]) | {"site": "s", "warnings": [], "report": ""} for e in results]
    whole, is_same = over_sites(results, simulation_json(results), sites), currency != "USD"
    own = whole["policies"]["replan"]
    money = [own[key] for key in ("cost", "operating_cost", "fuel_cost", "saving")]
    money.append(whole["policies"]["foresight"]["bound"])
    assert money == ([3080, 3220, 1540, 280, 2520] if is_same else [None] * 5)
    assert own["fuel_l"] == 1540 and whole["sites"][1]["policies"]["replan"]["cost"] == 1540
    assert ["currencies differ" in each for each in whole["warnings"]] == {
        "USD": [True],
        None: [False],
    }.get(currency, [])


def test_any_subset_of_policies_has_figures_and_a_page(site, tmp_path):
    for some in (each for count in range(1, 6) for each in combinations(POLICIES, count)):
        record = result_of(site, {policy: COSTS[policy] for policy in some}, days=2)
        write_simulation_page(tmp_path / "page.html", record)
        has_both = bool({*some} & {*POLICIES[:2]} and {*some} & {*POLICIES[2:4]})
        assert ("Saving against" in (tmp_path / "page.html").read_text()) == has_both
        assert tuple(simulation_json([record])["policies"]) == some


def test_the_page_leads_with_the_saving_and_keeps_names_as_text(site, tmp_path):
    write_simulation_page(tmp_path / "page.html", result_of(site, COSTS))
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
