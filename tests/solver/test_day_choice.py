"""A day's sheet is never behind a rule, on draws that it was not chosen on."""

import json
from dataclasses import replace

import numpy as np
import pytest

from solver import solve
from solver.engine.replay import over_scenarios, replay
from solver.guidance.days_ahead import days_ahead
from solver.inputs.panel import Panel
from solver.policies.sheet import Sheet
from solver.tuning.daily import DayChoice
from solver.tuning.search import tuned
from tests.kit import START, genset, make_case, of
from tests.solver.test_properties import random_case
from tests.solver.test_site_controller import FLEET, LADDER, village

WASTEFUL = {"start_below_fraction": 0.9, "stop_above_fraction": 1}


def choice_of(case, plan=None):
    return DayChoice(case, plan, case.scenarios, days_ahead(case, None), 0.7)


def net_costs(choice, case, *sheets):
    return [choice.net_cost(e, replay(case.plant, e, choice.unseen, case.start)) for e in sheets]


def windy(draws=100, **controller):
    site = village(0.4, **controller)
    site["battery"][0]["capacity_kwh"] = 400
    noise = np.random.default_rng(0).uniform(0.9, 1.1, (draws, 24))
    return make_case(site, 10 * noise, park_kw=400 * (np.arange(24) > 8))


def test_a_person_departs_from_settings_that_would_spill_the_days_wind():
    case = windy(panel="person")
    choice = choice_of(case)
    sheet = choice.sheet(Panel(**WASTEFUL))
    assert sheet.source != "tuned" and not any(of(over_scenarios(case, sheet).outcome, "genset"))
    assert choice.sheet(usual := Panel(start_below_cover_h=1)).panel == usual


def test_a_panel_keeps_its_settings_whatever_the_day():
    case, usual = windy(8, panel="victron"), Panel(panel="victron", **WASTEFUL)
    choice = choice_of(case)
    assert choice.sheet(usual).panel == usual and choice.best_rule.is_by_minute


def test_a_panel_is_reset_for_a_day_on_which_its_settings_would_lose_load():
    late = Panel(panel="victron", start_above_kw=500, stop_below_kw=400)
    case = make_case(village(0.4, panel="victron"), [[10] * 24] * 2, park_kw=[0] * 24)
    sheet = choice_of(case).sheet(late)
    assert sheet.source == "for_the_day" and sheet.panel != late
    assert not any(of(over_scenarios(case, sheet).outcome, "unserved", "power_kw"))


def test_the_choice_sees_half_of_the_draws_and_the_figures_the_other_half():
    case = windy(1000, panel="person")
    assert choice_of(case).unseen.ids == case.scenarios.ids[1:400:2]


def test_where_nothing_beats_the_best_rule_the_sheet_is_that_rule():
    # The ladder steps up at 90 %, where the rule runs the small genset to its limit.
    case = make_case({"diesel": FLEET}, [[48] * 24] * 2)
    sheet = choice_of(case).sheet(Panel(ladder=LADDER))
    assert sheet.source == "load_following"
    assert not any(of(over_scenarios(case, sheet).outcome, "big"))


def test_todays_settings_are_a_candidate():
    today = {"ladder": [LADDER[0] | {"up_to_kw": 49}, LADDER[2]]}
    case = make_case({"diesel": FLEET, "controller": today}, [[48] * 24] * 2)
    assert choice_of(case).sheet(Panel(ladder=LADDER)).source == "as_set"


def test_a_genset_that_is_out_for_some_hours_has_a_ladder_without_it():
    out = {"outages": [{"start": "2026-06-01 08:20", "end": "2026-06-01 16:00"}]}
    gensets = [FLEET[0], FLEET[1] | out, genset(name="spare", cost_per_h=20)]
    case = make_case({"diesel": gensets}, [[80] * 24] * 2)
    sheet = choice_of(case).sheet(Panel(ladder=LADDER))
    ((first, end, ladder),) = (vars(each).values() for each in sheet.spells)
    assert (first, end) == (8, 16)
    assert [each.gensets for each in ladder] == [("small",), ("spare",), ("small", "spare")]
    assert of(over_scenarios(case, sheet).outcome, "spare") == [0] * 8 + [80] * 8 + [0] * 8


@pytest.mark.parametrize("seed", range(12))
def test_on_any_plant_the_sheet_is_not_behind_is_verified_and_survives_the_store(seed):
    case = random_case(seed, START).with_options(gap=0.05, rules="physical")
    if seed % 4 == 3 and case.plant.diesel:
        controller = Panel(accepts="on_off", panel="person" if seed > 4 else None)
        case = replace(case, plant=case.plant.model_copy(update={"controller": controller}))
    outcome = solve(case)
    choice = choice_of(outcome.case, outcome.plan)
    sheet = choice.sheet(tuned(case.plant, case.scenarios.pick([0]), 0.7))
    stored = Sheet.from_dict(json.loads(json.dumps(sheet.to_dict(), allow_nan=False)))
    first, second = (over_scenarios(case, each) for each in (sheet, stored))
    assert first.actions() == second.actions() and first.outcome.status == "feasible"
    own, rule = net_costs(choice, outcome.case, sheet, choice.best_rule)
    assert own <= rule + 1e-6 or sheet.panel.follower != "person"
