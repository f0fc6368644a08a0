"""Identities that hold for any plant, on seeded random ones with their features combined."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from benchmarks.paper import solve_literal
from benchmarks.plain import solve_plain
from benchmarks.plants import as_case, as_lists, random_days, random_site
from solver import AssetState, Plant, solve
from solver.algorithms import decompose, relaxation, two_stage
from solver.model import build
from tests.kit import START, battery, genset, hydro, make_case, only_first, park

SEEDS = range(6)
SLACK = 1e-3


def as_built(plant, state, rng):
    """Adds the keys for plants as they are built."""

    def some(chance=0.5, **keys):
        return {key: value for key, value in keys.items() if rng.random() < chance}

    def outage():
        start = START + timedelta(minutes=int(rng.integers(-120, 120)))
        span = {"start": start, "end": start + timedelta(minutes=int(rng.integers(20, 200)))}
        return some(0.3, outages=[span | some(max_kw=rng.integers(5, 70).item(), sudden=True)])

    response = plant["demand_response"]
    boiler = {"name": "boiler", "max_kw": 50, "value_per_kwh": round(rng.uniform(0, 0.7), 2)}
    response |= some(0.7, surplus=[boiler | some(counts_as_reserve=False) | outage()])
    for each in (e for key in ("sheddable", "energy", "switched") for e in response.get(key, ())):
        each |= some(counts_as_reserve=True) | outage()
    plant["wind"][0] |= outage()
    tests = [
        {"start": "00:30", "end": "01:30", "days": ["mon"]},
        {"start": "22:00", "end": "23:00"},
    ]
    for each in plant["diesel"]:
        each |= outage() | some(0.3, test_runs=tests)
        if rng.random() < 0.4:
            quiet = [{"start": "23:00", "end": "01:00"}]
            each |= {"quiet_hours": quiet, "quiet_hours_cost_per_h": 20}
    for each in (e for key in ("battery", "pumped_hydro", "hydrogen") for e in plant.get(key, ())):
        each |= some(0.4, standing_kw=2, self_discharge_per_day=0.5) | outage()
    for each in plant.get("battery", ()):
        each |= some(charge_taper_kw={0.5: 25, 0.85: 12}) | some(0.7, inverter_kw=35)
        each |= some(charger_kw=9)
        if rng.random() < 0.6:
            each |= {"full_charge_every_days": 4}
            each |= some(full_charge_from="00:30", initial_days_since_full=2)
            since = rng.choice([None, 0.5, 2.5, 6])
            state["battery"] = replace(state["battery"], days_since_full=since)
        if "inverter_kw" in each:
            roof = park(name="roof", cost_per_kwh=0.1, dc_coupled_to="battery")
            plant["pv"] = [roof | outage()] if rng.random() < 0.8 else []
    return rng.uniform(0, 110, 7) * rng.uniform(0.5, 1.2, (3, 7))


def random_case(seed, start=None):
    """Every other one is as built."""
    rng = np.random.default_rng(seed)

    def some(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.6}

    def rarely(**keys):
        return {key: value for key, value in keys.items() if rng.random() < 0.25}

    def up_to(most):
        return round(float(rng.uniform(0, most)), 2)

    def levels():
        return some(
            initial_fraction=up_to(1), final_fraction=up_to(1), shortfall_cost_per_kwh=up_to(3)
        )

    outage = {"start": "2026-06-01 01:00", "end": "2026-06-01 02:10"}
    gensets = [
        genset(name=f"g{n}", cost_per_kwh=0.5 + up_to(1))
        | some(min_kw=up_to(50), ramp_kw_per_h=10 + up_to(90), cost_per_h=up_to(20))
        | some(cost_per_kw2_h=up_to(0.02), start_cost=up_to(30), fuel_l_per_kwh=0.3)
        | some(min_up_h=up_to(3), min_down_h=up_to(3), outages=[outage][: n % 2])
        | some(reserve_kw=up_to(30), fuel_segments=3)
        for n in range(rng.integers(3))
    ]
    priced = some(fuel_price_per_l=1.2)
    for each in gensets:
        each |= some(max_starts_per_day=1, initial_running_h=up_to(200))
        each |= rarely(must_run=True, quiet_hours=[{"start": "02:00", "end": "03:00"}])
        if priced:
            each.pop("fuel_l_per_kwh", None)
            litres = np.cumsum(rng.uniform(2, 15, 4)).round(1)
            each["fuel_curve_l_per_h"] = dict(zip((0, 30, 70, 100), litres, strict=True))
    gensets += [each | {"name": "twin"} for each in gensets[:1] if rng.random() < 0.4]
    rating = {"duration_h": 2} if rng.random() < 0.5 else {"duration_h": None, "power_kw": 45}
    cells = battery(efficiency=0.9) | rating | some(charge_kw=30, discharge_kw=60) | levels()
    cells |= some(depth_of_discharge=0.7, cost_per_kw2_h=0.002, cost_per_kwh=0.05, wear_segments=2)
    lake = hydro(efficiency=0.8) | levels()
    lake |= some(min_flow_m3_s=0.004, switch_cost=up_to(9), ramp_kw_per_h=50, min_volume_m3=20)
    lake |= some(max_pump_flow_m3_s=0.02, pump_efficiency=0.7, cost_per_kwh=0.02)
    tank = {"name": "h2", "tank_kg": 4, "electrolyser_kw": 60, "electrolyser_kwh_per_kg": 50}
    tank |= {"fuel_cell_kw": 40, "fuel_cell_kwh_per_kg": 20} | levels()
    tank |= some(electrolyser_min_kw=15, fuel_cell_min_kw=5, switch_cost=2, min_kg=0.5)
    tank |= some(cost_per_kwh=0.03)
    stores = some(battery=[cells], pumped_hydro=[lake], hydrogen=[tank])
    names = [each[0]["name"] for each in stores.values()]
    priority = (
        [{"store": names[-1], "after": names[0], "above_fraction": up_to(1)}] if names[1:] else []
    )
    ev = {"name": "ev", "energy_kwh": up_to(150), "max_kw": 40, "shortfall_cost_per_kwh": up_to(2)}
    response = some(
        curtailment_cost_per_kwh=1 + up_to(2),
        sheddable=[{"name": "mill", "cost_per_h": up_to(60)} | some(max_shed_h=up_to(3))],
        energy=[
            ev | some(windows=[{"start": "23:00", "end": "02:00"}]) | rarely(days=["tue", "sat"])
        ],
    )
    pump = {"name": "pump", "power_kw": 10 + up_to(30), "hours": 1 + up_to(1)}
    pump |= some(
        min_up_h=1, windows=[{"start": "22:00", "end": "01:00"}, {"start": "02:00", "end": "05:00"}]
    )
    response |= some(switched=[pump | rarely(days=["mon", "wed", "fri", "sun"])])
    reserve = {
        "demand_fraction": up_to(0.3),
        "renewable_fraction": up_to(0.3),
        "shortfall_cost_per_kwh": 2,
    } | some(duration_h=0.25 + up_to(2), wind_fraction=0.1, fixed_kw=up_to(20))
    reserve |= rarely(largest_unit=True, min_gensets_on=min(len(gensets), 1))
    plant = {
        "step_minutes": int(rng.choice([15, 30, 60])),
        "diesel": gensets,
        "wind": [park(cost_per_kwh=up_to(0.2))],
        "unserved_cost_per_kwh": 8,
        "dump_cost_per_kwh": up_to(1),
        "demand_response": response,
        "coordination": some(priority=priority, pump_above_battery_fraction=0.5)
        | some(share_load=True, duty_order=True)
        | {"renewable_charging_only": bool(rng.random() < 0.7)},
        **stores,
        **priced,
        **some(reserve=reserve),
    }
    state = {each["name"]: AssetState(None, True, up_to(2), 50 + up_to(50)) for each in gensets[:1]}
    state |= {name: AssetState(up_to(1), power_kw=up_to(60) - 30) for name in names}
    state |= {"ev": AssetState(delivered_kwh=up_to(60))} if "energy" in response else {}
    state |= {"mill": AssetState(shed_h=up_to(2))} if "sheddable" in response else {}
    roof_kw = as_built(plant, state, np.random.default_rng([seed, 1])) if seed % 2 else 0
    if any("test_runs" in each and "ramp_kw_per_h" in each for each in gensets):
        # One that must start cannot take an equal share at once, and so there may be no plan.
        plant["coordination"].pop("share_load", None)
    return make_case(
        plant,
        rng.uniform(20, 120, (3, 7)),
        roof_kw=roof_kw,
        park_kw=rng.uniform(0, 260, 7) * rng.uniform(0.3, 1.3, (3, 7)),
        mill_kw=rng.uniform(10, 60, (3, 7)),
        probability=rng.dirichlet([3, 3, 3]).tolist(),
        state=some(**state),
        start=start or START - timedelta(hours=int(rng.choice([0, 0, 1, 4]))),
        options=some(lookahead_h=0.5) | {"rules": "published" if seed % 5 == 0 else "physical"},
    )


def cost(case, orders=None):
    """`solve` also has the verifier pass every plan."""
    outcome = solve(case, orders)
    assert outcome.status == "optimal", outcome.reason
    return outcome.objective


def test_the_random_cases_draw_each_key_both_set_and_left_out():
    """Were a target always priced, say, no test here would ever meet a firm one."""
    devices = [device for seed in range(100) for device in random_case(seed).plant.devices]
    # The state stands in for the first three, and the others change only what is reported.
    exempt = {"initial_on", "initial_hours", "initial_kw", "fuel_l_per_h", "co2_kg_per_l"}
    exempt |= {"service_every_h", "serviced_on", "life_years", "life_cycles"}
    # These are only other units.
    exempt |= {"rated_kva", "power_factor", "fuel_curve_gal_per_h"}
    devices = [each for each in devices if each.kind != "standing_draw"]
    for kind in {type(each) for each in devices if each.kind not in ("wind", "pv")}:
        given = [each.model_fields_set for each in devices if type(each) is kind]
        optional = {key for key, field in kind.model_fields.items() if not field.is_required()}
        assert optional - exempt - {"profile_kw", "notice_h", "duration_h"} <= set.union(
            *given
        ) - set.intersection(*given)


@pytest.mark.parametrize("seed", only_first(6, range(12)))
def test_foresight_beats_the_plan_which_beats_the_mean_forecasts_orders(seed):
    case = random_case(seed)
    mean_orders = solve(replace(case, scenarios=case.scenarios.mean())).orders
    planned = cost(case)
    assert cost(case.with_options(mode="per_scenario")) <= planned + SLACK
    assert planned <= cost(case, mean_orders) + SLACK


@pytest.mark.parametrize("seed", only_first(3, SEEDS))
def test_identical_scenarios_equal_the_deterministic_problem(seed):
    case = random_case(seed)
    alone = cost(
        replace(case, scenarios=case.scenarios.pick([0])).with_options(mode="per_scenario")
    )
    for rows in ([0], [0, 0]):
        assert cost(replace(case, scenarios=case.scenarios.pick(rows))) == pytest.approx(
            alone, abs=SLACK
        )


@pytest.mark.parametrize("seed", SEEDS[1:4])
def test_cvar_with_no_weight_or_no_tail_is_risk_neutral(seed):
    case = random_case(seed)
    outcome = solve(case)
    neutral = pytest.approx(outcome.objective, abs=SLACK)
    assert cost(case.with_options(cvar_weight=0, cvar_level=0.99)) == neutral
    assert cost(case.with_options(cvar_weight=0.7, cvar_level=0)) == neutral
    averse = case.with_options(cvar_weight=0.7, cvar_level=0.7)
    assert neutral.expected - SLACK <= cost(averse) <= cost(averse, outcome.orders) + SLACK


@pytest.mark.parametrize("seed", only_first(3, SEEDS))
def test_demand_response_never_costs_more(seed):
    case = random_case(seed)
    response = case.plant.demand_response.model_copy(update={"enabled": False})
    without = replace(case, plant=case.plant.model_copy(update={"demand_response": response}))
    assert cost(case) <= cost(without) + SLACK


@pytest.mark.parametrize("seed", only_first(3, SEEDS))
def test_any_measured_power_leaves_a_plan(seed):
    case, rng = random_case(seed), np.random.default_rng(seed)
    plant = case.plant.model_dump(exclude_unset=True)
    plant["diesel"] = [genset(name="g0", min_kw=50, ramp_kw_per_h=10, min_up_h=1)]
    plant.pop("fuel_price_per_l", None)
    plant["pumped_hydro"] = [hydro(min_flow_m3_s=0.01, ramp_kw_per_h=10, final_fraction=0)]
    state = {
        "g0": AssetState(None, True, rng.uniform(0, 2), rng.uniform(0, 100)),
        "hydro": AssetState(rng.uniform(0, 1), power_kw=rng.uniform(-50, 50)),
    }
    assert solve(replace(case, plant=Plant(**plant), state=state).with_options(gap=0.5)).plan


@pytest.mark.parametrize("seed", only_first(3, SEEDS))
def test_the_shortcuts_change_no_optimum(seed, monkeypatch):
    case = random_case(seed)
    usual = cost(case)
    monkeypatch.setattr(two_stage, "is_fleet", lambda _: False)
    monkeypatch.setattr(decompose, "WORTHWHILE_SHARE", -np.inf)
    monkeypatch.setattr(two_stage, "is_promising", lambda incumbent, _: bool(incumbent.best))
    monkeypatch.setattr(decompose, "MOST_NODES", 8)
    monkeypatch.setattr(two_stage, "FIRST_SHARE", 0)
    monkeypatch.setattr(relaxation, "GROUP_SIZE", 2 + seed % 2)
    decomposed = cost(case)
    monkeypatch.setattr(build, "combine", lambda *_: None)
    monkeypatch.setattr(two_stage, "relax", lambda *_: None)
    assert [usual, decomposed] == pytest.approx([cost(case)] * 2, abs=SLACK)


@pytest.mark.parametrize("seed", only_first(3, SEEDS))
def test_the_least_load_rows_change_no_optimum(seed, monkeypatch):
    case = random_case(seed).with_options(mode="per_scenario")
    usual = cost(case)
    monkeypatch.setattr(build, "keep_least_loads_out", lambda *_: None)
    assert usual == pytest.approx(cost(case), abs=SLACK)


@pytest.mark.parametrize("seed", only_first(8, range(16)))
def test_the_literal_transcription_reaches_the_same_optimum(seed):
    site, days = random_site(seed, hours=4), random_days(seed, 1, steps=8)
    site["battery"][0] |= {"cost_per_kw2_h": 0.002, "wear_segments": 2}
    site["demand_response"]["enabled"] = seed % 4 != 3
    rules = "published" if seed % 2 else "physical"
    literal, _ = solve_literal(site, as_lists(days)[0], published=rules == "published", gap=0)
    assert cost(as_case(site, days, rules=rules, gap=0)) == pytest.approx(literal, abs=0.02)


@pytest.mark.parametrize("seed", only_first(3, range(6)))
def test_a_plain_two_stage_milp_reaches_the_same_optimum(seed):
    site, days = random_site(seed, hours=4), random_days(seed, 3, steps=8)
    plain, _ = solve_plain(site, as_lists(days), days.probability.tolist(), gap=0)
    assert cost(as_case(site, days, gap=0)) == pytest.approx(plain, abs=0.01)
