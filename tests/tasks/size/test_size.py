from datetime import date

import pytest
from pytest import approx

from tasks.errors import BadInput, NoPlan
from tasks.report.document.html import write_html
from tasks.report.document.terminal import as_text
from tasks.report.studies.sizing import sizing_document
from tasks.simulate.period import SimulatedPeriod
from tasks.site.load import load_site
from tasks.size import size as sizing
from tasks.size.designs import Designs
from tasks.size.screening import screen
from tasks.size.size import read_records
from tests.kit import only_first
from tests.tasks.size.plant import BATTERY, SOLAR, as_if_sent, size, write

SUN_L = 6 * 365 * 0.3
"""What a kW of PV saves in a year, up to 10 kW."""


@pytest.fixture(autouse=True)
def no_live_advice(monkeypatch):
    """It takes most of the time. The flow's test has it."""
    monkeypatch.setattr(sizing, "live_advice", lambda *_: None)


def said(result):
    return " ".join(as_text(sizing_document(result | {"credit": None})).split())


def simulated_litres(path, design, policy):
    file = load_site(path, design["overrides"])
    days = SimulatedPeriod(file, date(2025, 1, 1), date(2025, 4, 2), path.parent / "home", [policy])
    return sum(each.figures.fuel_l for each in days.whole_run(policy)[0]().days) * 365 / 92


def test_a_purchase_on_paper(tmp_path):
    result = size(write(tmp_path, {"solar": SOLAR | {"install_price": 500}}))
    base, best = result["baseline"], result["best"]
    assert (base["sizes"], best["sizes"]) == ({"solar": 4}, {"solar": 10})
    assert (base["investment"], best["investment"]) == (0, 6500)
    assert best["fuel_l_per_year"] == approx(87600 * 0.3 - 10 * SUN_L)
    assert best["co2_kg_per_year"] == approx(2.68 * best["fuel_l_per_year"])
    assert best["net_present_cost"] == approx(6500 + 10 * best["fuel_l_per_year"])
    assert best["cost_per_kwh"] == approx(best["net_present_cost"] / 876000)
    assert best["payback_years"] == approx(6500 / (6 * SUN_L))
    assert sum(6 * SUN_L / (1 + best["irr"]) ** n for n in range(1, 11)) == approx(6500)
    assert sum(map(sum, best["cash_flows"].values())) == approx(best["net_present_cost"])
    assert result["break_even_fuel_price_per_l"] == approx(6500 / (60 * SUN_L), abs=0.012)
    by_demand = {e["demand_factor"]: e["sizes"]["solar"] for e in result["sensitivity"]}
    assert by_demand == {0.8: 10, 1: 10, 1.2: 13}
    assert "little or none for April, May" in result["warnings"][0]
    assert said(result).startswith(
        "paper: Enlarge solar to 10 kW. Warning ! The data miss a season"
    )


def test_it_says_to_buy_nothing(tmp_path):
    result = size(write(tmp_path), "sizing.devices.solar.price_per_kw=7000")
    assert result["best"]["sizes"] == result["baseline"]["sizes"]
    assert result["best"]["payback_years"] is result["best"]["irr"] is None
    assert said(result).startswith("paper: Buy nothing.")
    assert result["break_even_fuel_factor"] == approx(700 / SUN_L, abs=0.03)


def test_demand_grows_and_the_caps_hold(tmp_path):
    path = write(tmp_path)
    grown = size(path, "sizing.demand_growth=0.05")
    demand_kwh = sum(87600 * 1.05**n for n in range(10))
    assert grown["baseline"]["net_present_cost"] == approx(0.3 * demand_kwh - 40 * SUN_L)
    assert grown["best"]["sizes"] == {"solar": 13}
    assert size(path, "sizing.max_investment=3000")["best"]["sizes"] == {"solar": 7}

    genset = "sizing.devices.genset={age_years: 1, price_per_unit: 1e7, units: [1, 2]}"
    small = genset, "diesel.genset.max_kw=9"
    assert size(path, *small)["best"]["unserved_kwh_per_year"] == approx(18 * 365)
    retired = size(
        path,
        "sizing.devices.genset={age_years: 1, price_per_kw: 1, upkeep_per_kw_year: 1e5, units: [0, 1]}",
    )
    assert "loses up to 65,700 kWh of load a year, and the baseline 0." in said(retired)
    safe = size(path, *small, "sizing.max_unserved_fraction=0.01")
    assert safe["best"]["sizes"]["genset"] == 18 and safe["best"]["unserved_kwh_per_year"] == 0
    assert "genset to 2 x 9 kW" in said(safe) and "buy nothing (breaks a cap)" in said(safe)
    with pytest.raises(NoPlan, match=r"most reliable loses 7\.5 %"):
        size(path, *small, "sizing.max_unserved_fraction=0.01", "sizing.max_investment=1e4")


def test_wear_is_charged_once(tmp_path):
    bank = {"age_years": 0, "price_per_kwh": 100, "life_cycles": 1000}
    devices = {"solar": SOLAR | {"sizes_kw": 20}, "bank": bank}
    path = write(tmp_path, devices, battery=[BATTERY | {"efficiency": 1, "initial_fraction": 0}])
    results = [size(path, f"battery.bank.cost_per_kwh={each}") for each in (0, 0.01)]
    by_depth = size(path, "sizing.devices.bank.life_cycles={0.5: 4000, 1: 1000}")
    for each in (*results, by_depth):
        # One full cycle a day wears out 3.65 banks in ten years, and the first is paid for.
        assert sum(each["best"]["by_device"]["bank"].values()) == approx(2.65 * 4000, rel=0.01)
    assert "counted by rainflow" in said(by_depth) and "is left out" in said(results[1])


@pytest.mark.parametrize(
    "controller",
    only_first(
        1, [{"panel": "victron", "start_below_fraction": 0.7, "stop_above_fraction": 1}, None]
    ),
)
def test_simulate_gives_the_winner_its_litres_and_tuning_is_not_credited(tmp_path, controller):
    genset = {"name": "genset", "fuel_curve_l_per_h": {6: 2.8, 20: 6}, "start_cost": 0.5}
    path = write(
        tmp_path,
        {"solar": SOLAR | {"sizes_kw": [4, 30]}},
        seed=1,
        sizing={"policy": "tuned"},
        diesel=[genset],
        battery=[BATTERY],
        controller=controller,
        coordination={"renewable_charging_only": False},
    )
    result = size(path, run_all=as_if_sent)
    best = result["best"]
    assert best["sizes"] == {"solar": 30} and best["policy"] == "as_set"
    assert simulated_litres(path, best, "as_set") == approx(best["fuel_l_per_year"], rel=1e-6)
    plain = size(path, "sizing.policy=as_set" if controller else "sizing.policy=load_following")
    assert result["baseline"]["net_present_cost"] < plain["baseline"]["net_present_cost"]
    today = [each["net_present_cost"] for each in result["others"] if each["role"] == "as_set"]
    assert today == ([approx(plain["baseline"]["net_present_cost"])] if controller else [])


@pytest.mark.parametrize("seed", only_first(1, [2, 3]))
def test_dearer_fuel_never_leads_to_more_litres(tmp_path, seed):
    bank = {"price_per_kwh": 500, "life_years": 10, "sizes_kwh": {"from": 0, "to": 300}}
    devices = {"solar": SOLAR | {"sizes_kw": {"from": 4, "to": 150}}, "bank": bank}
    path = write(tmp_path, devices, seed=seed, battery=[BATTERY | {"initial_fraction": 0}])
    found = [size(path, f"fuel_price_per_l={each}")["best"] for each in (0.3, 0.8, 2)]
    litres = [each["fuel_l_per_year"] for each in found]
    assert litres[0] > litres[1] > litres[2]
    assert simulated_litres(path, found[2], "load_following") == approx(litres[2], rel=1e-6)


CANDIDATES = {
    "pv": {"rated_kw": 10},
    "wind": {"rated_kw": 10, "power_curve_kw": {3: 0, 10: 10, 25: 10}},
    "battery": BATTERY | {"charge_taper_kw": {0.9: 5}},
    "pumped_hydro": {"head_m": 100, "max_flow_m3_s": 0.02, "max_volume_m3": 200, "efficiency": 0.9},
    "hydrogen": {
        **{"tank_kg": 2, "electrolyser_kw": 10, "electrolyser_kwh_per_kg": 50},
        **{"fuel_cell_kw": 5, "fuel_cell_kwh_per_kg": 18},
    },
    "diesel": {"fuel_curve_l_per_h": {1: 0.3, 6: 1.2}},
    "surplus": {"max_kw": 5, "value_per_kwh": 0.1},
}


@pytest.mark.parametrize("kind", CANDIDATES)
def test_any_kind_of_device_can_be_bought(tmp_path, kind):
    is_storage = kind in ("battery", "pumped_hydro", "hydrogen")
    sizes = {"sizes_kwh": [20, 30]} if is_storage else {"sizes_kw": [3, 9]}
    path = write(
        tmp_path,
        {"new": {"price_per_kw": 1, "life_years": 10} | sizes},
        sizing={"candidates": {kind: [CANDIDATES[kind] | {"name": "new"}]}},
        latitude=10,
        longitude=0,
        weather={"path": "meter.csv", "timezone": "UTC", "use": "observed"},
    )
    # Only a plant with power to spare can use more storage.
    spare = ["series.solar.scale=8", "pv.solar.rated_kw=32"] * (is_storage or kind == "surplus")
    result = size(path, *spare)
    best = result["best"]
    assert result["baseline"]["sizes"] == {"new": 0}
    assert best["sizes"] == {"new": 30 if is_storage else 9}
    litres = simulated_litres(path, {"overrides": spare + best["overrides"]}, "load_following")
    assert litres == approx(best["fuel_l_per_year"], rel=1e-6)


def test_a_contract_keeps_its_load_and_is_worth_its_flexibility(tmp_path):
    ice = {"name": "ice", "energy_kwh": 24, "max_kw": 6, "shortfall_cost_per_kwh": 2}
    path = write(tmp_path, {"ice": {"upkeep_per_unit_year": 500, "units": [0, 1]}})
    keys = f"demand_response.energy=[{ice}]", "series.solar.scale=5", "pv.solar.rated_kw=20"
    result = size(path, *keys)
    base, best = result["baseline"], result["best"]
    assert base["served_kwh_per_year"] == approx(best["served_kwh_per_year"]) == 365 * 264
    # At an even 1 kW, 18 of its 24 kWh came from diesel.
    assert base["annual_cost"] - best["annual_cost"] == approx(365 * 18 * 0.3 - 500)
    assert "Sign the contract for ice." in said(result)


def test_curtailment_spares_a_genset_that_is_then_retired(tmp_path):
    gensets = [
        {"name": name, "max_kw": 9.5, "cost_per_kwh": 0, "fuel_l_per_kwh": 0.3} for name in "ab"
    ]
    devices = {
        "b": {"age_years": 1, "price_per_kw": 1, "upkeep_per_kw_year": 500, "units": [0, 1]},
        "curtailment": {"price_per_unit": 100, "units": [0, 1]},
    }
    response = {"curtailment_cost_per_kwh": 0.5}
    result = size(write(tmp_path, devices, diesel=gensets, demand_response=response))
    assert result["best"]["sizes"] == {"b": 0, "curtailment": 1}
    assert result["best"]["unserved_kwh_per_year"] == 0
    assert "10 kW of gensets, for a peak demand of 10 kW" in said(result)


def test_every_design_is_a_site_file_that_loads(tmp_path):
    cheap = {"age_years": 1, "price_per_kw": 1, "units": [0, 1, 2]}
    path = write(
        tmp_path,
        dict.fromkeys(("solar", "bank", "genset"), cheap),
        battery=[BATTERY | {"inverter_kw": 15}],
        pv=[{"name": "solar", "model": "series", "rated_kw": 4, "dc_coupled_to": "bank"}],
        diesel=[{"name": "genset", "rated_kva": 25, "fuel_curve_l_per_h": {"25%": 2, "100%": 6}}],
        controller={"panel": "victron", "start_below_fraction": 0.3, "stop_above_fraction": 0.6},
        coordination={"renewable_charging_only": False},
        measured={"levels": [{"name": "bank", "path": "meter.csv", "column": "temp_c"}]},
    )
    site = load_site(path).site
    space = Designs(site, site.sizing)
    for design in ((a, b, c) for a in range(3) for b in range(3) for c in range(3)):
        own = space.site(design)
        assert load_site(path, space.overrides(own)).site.model_dump() == own.model_dump()
    (record,) = read_records(
        load_site(path, ["sizing.policy=tuned", "measured="]), *[None] * 2, tmp_path
    )
    # By bank, genset and solar.
    odd = [(0, 0, 0), (0, 1, 1), (1, 2, 1), (2, 0, 2)]
    lost = [each[0][0]["unserved_kwh"] for each in screen(record.bench, odd, [site.controller], 1)]
    assert lost[:3] == approx([87600, 0, 0])


def test_what_ifs_share_the_table_and_names_stay_text(tmp_path):
    lamps = {"name": "<b>lamps</b>", "set": ["demand.scale=0.5"], "price": 800, "life_years": 5}
    result = size(write(tmp_path, sizing={"what_ifs": [lamps]}))
    (own,) = (each for each in result["others"] if each["role"] == "what_if")
    assert own["net_present_cost"] == approx(1600 + 10 * (43800 * 0.3 - 4 * SUN_L))
    assert own["investment"] == 800 and "'<b>lamps</b>' costs less still" in said(result)
    write_html(page := tmp_path / "page.html", sizing_document(result | {"credit": None}))
    assert "&lt;b&gt;lamps" in page.read_text() and "<b>lamps" not in page.read_text()


def test_a_search_that_is_cut_off_resumes(tmp_path):
    path, ran = write(tmp_path, {"solar": SOLAR | {"sizes_kw": {"from": 4, "to": 50}}}), []

    def counting(calls, most=1000):
        for _, call in calls:
            if len(ran) >= most:
                raise KeyboardInterrupt
            ran.append(call)
            yield call()

    whole = size(path, home=tmp_path / "other", run_all=counting)
    total = len(ran)
    ran.clear()
    with pytest.raises(KeyboardInterrupt):
        size(path, run_all=lambda calls: counting(calls, 5))
    (journal,) = (tmp_path / "home" / "sizings").iterdir()
    journal.write_bytes(journal.read_bytes() + b'\n{"torn": [1, ')
    resumed = size(path, run_all=counting, say=(told := []).append)
    assert len(ran) == total and told[0].startswith("Resuming")
    assert resumed["best"] == whole["best"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("sizing=", "has no `sizing` section"),
        ("sizing.discount_rate=8", r"sizing.discount_rate \(--set\): should be less"),
        ("sizing.devices.solar.price_per_kW=1", "nearest valid key is price_per_kw"),
        (
            "sizing.devices.sun={price_per_kw: 1}",
            "no device has that name; there are genset, solar",
        ),
        ("sizing.devices.solar.life_h=9000", "life_h does not apply to a device of kind pv"),
        ("sizing.devices.solar={sizes_kw: [5]}", "needs price_per_kw"),
        ("sizing.devices.solar.sizes_kw={to: 5}", "should be a list such as"),
        ("sizing.devices.solar.sizes_kw={from: 9, to: 5}", "`to` should be at least `from`"),
        ("sizing.devices.solar.sizes_kw={from: 0, to: 1e9, step: 1}", "1,000,000,001 sizes"),
        ("sizing.devices.solar.units=[1]", "only one of"),
        ("sizing.devices.genset={price_per_kw: 1, units: [40]}", "12 gensets, not 40"),
        ("sizing.candidates.pv=[{name: roof, rated_kw: 5}]", "needs a source of ghi_w_m2"),
        ("sizing.what_ifs=[{name: x, set: [pv.sun.rated_kw=1]}]", "what_ifs.x: --set pv.sun"),
    ],
)
def test_bad_keys_are_named(tmp_path, change, cause):
    with pytest.raises(BadInput, match=cause):
        size(write(tmp_path), change)


def test_too_little_data_and_too_large_a_search_are_refused(tmp_path):
    with pytest.raises(BadInput, match=r"usable data for 80 days .* needs three months"):
        size(write(tmp_path, days=80))
    banks = [BATTERY | {"name": f"b{n}"} for n in range(9)]
    terms = {"price_per_kwh": 1, "sizes_kwh": {"from": 1, "to": 10, "step": 1}}
    with pytest.raises(BadInput, match=r"9 devices with a choice of size make 1e\+09 designs"):
        load_site(write(tmp_path, {each["name"]: terms for each in banks}, battery=banks))


def test_ouessant_matches_microgrids_py(shared, tmp_path):
    """The figures are those of Microgrids.py 0.3.1."""
    rows = {
        (3000, 900, 5000): (21_890_027.73, 401_492, 3310),
        (0, 0, 0): (33_693_882.07, 1_625_995, 8760),
        (6000, 0, 10000): (28_528_825.33, 655_918, 3228),
        (0, 2700, 1000): (24_354_285.91, 423_570, 3531),
        (10000, 5000, 20000): (52_620_037.20, 13_215, 74),
        (1908, 1419, 2987): (20_294_154.15, 350_996, 2846),
    }
    file = load_site(shared / "reference/islands/ouessant-sizing.yaml")
    (record,) = read_records(file, None, None, tmp_path)
    finals = sizing.Finals(record.bench, sizing.Journal(tmp_path / "log"), as_if_sent)
    # Its battery holds 0.1 % more than ours of the same size, which shows in the litres.
    designs = [(pv, wind, times * kwh, 1800) for pv, wind, kwh in rows for times in (1, 1.0012)]
    found = iter(finals.run([*dict.fromkeys(designs)], []))
    for (*_, kwh), (cost, litres, hours) in rows.items():
        same = next(found)
        year = (next(found) if kwh else same).priced.years[0]
        assert (same.cost, year.fuel_l, year.running_h["genset"]) == approx(
            (cost, litres, hours), rel=1e-3
        )
    best = sizing.winner(sizing.searched(finals, print)[1])
    assert best.cost == approx(20_294_154.15, rel=2e-3)
