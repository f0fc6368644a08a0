"""What `tune` prints, set on a panel and a plant that share no code with skerry."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tasks.report.document.terminal import as_text
from tasks.report.studies.tuning import tuning_document
from tasks.site.load import load_site
from tasks.tune.days import read_days
from tasks.tune.tune import judge, search, tuning_json
from tests.tasks.tune.gx import Village, read_screen
from tests.tasks.tune.test_tune import sunny, village

VICTRON = "controller.panel=victron"


def hourly(litres, price, per_h):
    return {kw: price * each + per_h for kw, each in litres.items()}


def tried(path, home, plant, meter, *overrides):
    """`meter` has the load and the PV. Gives tune's answer, and what came of it on the plant."""
    days = read_days(load_site(path, overrides), None, None, home)
    result = tuning_json(judge(days, search(days))) | {"credit": None, "warnings": []}
    assert result["verdict"] == "change"
    printed = as_text(tuning_document(result, days.site))
    meter = meter.loc[result["first_day"] : result["last_day"]]
    meter = meter.tz_localize(None)
    times = pd.date_range(meter.index[0], f"{result['last_day']} 23:59", freq="min")
    load_kw, pv_kw = meter.interpolate().reindex(times, method="ffill").to_numpy().T.tolist()
    minutes = (60 * times.hour + times.minute).tolist()
    today, new = (
        plant.run(read_screen(printed, e), minutes, load_kw, pv_kw) for e in ("Current", "New")
    )
    is_judged = np.isin(times.date, [*map(date.fromisoformat, result["judged_days"])])
    saved = 1 - new[0, is_judged].sum() / today[0, is_judged].sum()
    assert saved == pytest.approx(result["saving"] / result["figures"]["today"]["cost"], abs=0.03)
    assert new[0].sum() < today[0].sum() and new[1].sum() <= today[1].sum() + 1e-6
    return result["panel_settings"], today, new


def test_a_peak_above_the_inverter_and_quiet_nights_are_met_by_the_settings_alone(tmp_path):
    table = sunny()
    table.loc[table.index.hour == 19, "demand_kw"] += 35
    quiet = {"quiet_hours": [{"start": "22:00", "end": "06:00"}], "quiet_hours_cost_per_h": 20}
    genset = {"name": "genset", "max_kw": 150, "min_kw": 40, "cost_per_h": 8, "cost_per_kwh": 0.3}
    cells = {"name": "battery", "capacity_kwh": 800, "power_kw": 70, "efficiency": 0.9}
    today = {"panel": "victron", "start_below_fraction": 0.6, "stop_above_fraction": 0.95}
    keys = {"diesel": [genset | quiet], "backtest": {"stored_energy_value_per_kwh": 0.35}}
    keys |= {"battery": [cells | {"depth_of_discharge": 0.8, "initial_fraction": 0.7}]}
    keys |= {"controller": today | {"start_above_kw": 60, "stop_below_kw": 50}}
    path = village(tmp_path, table, **keys, dump_cost_per_kwh=0)
    plant = Village(800, 0.2, 0.7, 70, 0.9, {40: 20, 150: 53}, 0, 20, worth_per_kwh=0.35)
    settings, today, new = tried(path, tmp_path, plant, table)
    assert settings["AcLoad/QuietHoursStartValue"] == 63_000 >= settings["AcLoad/StartValue"]
    assert settings["Soc/QuietHoursStartValue"] == 23 and settings["MinimumRuntime"] >= 15
    assert new[1].sum() < 1e-6 and new[2].sum() < today[2].sum()


def read(path, *columns):
    return pd.read_csv(path, index_col=0, parse_dates=True)[[*columns]]


def test_peak_over_inverter(shared, tmp_path):
    folder, curve = shared / "inputs/peak-over-inverter", {10: 3.9, 20: 6.4, 30: 9.1, 40: 12.2}
    plant = Village(200, 0.2, 0.5, 20, 0.95, hourly(curve, 1.2, 1), 1, 0, 0, 0.05, 0.391)
    meter = read(folder / "meter.csv", "Load (kW)", "PV (kW)")
    *_, new = tried(folder / "site.yaml", tmp_path, plant, meter, VICTRON)
    assert new[1].sum() < 1e-6


def test_quiet_nights(shared, tmp_path):
    folder, curve = shared / "inputs/quiet-nights", {2.5: 1.2, 5: 1.8, 7.5: 2.5, 10: 3.3}
    plant = Village(30, 0.1, 0.6, 10, 0.95, hourly(curve, 1.1, 0.4), 0, 2, worth_per_kwh=0.403)
    meter = read(folder / "log.csv", "Load (kW)", "PV (kW)")
    _, today, new = tried(folder / "site.yaml", tmp_path, plant, meter, VICTRON)
    assert new[2].sum() < today[2].sum() / 4


@pytest.mark.long
def test_el_espino(shared, tmp_path):
    costs = {kw: 1.05 + 0.163 * kw for kw in (46, 58)}
    plant = Village(464, 0.5, 0.7, 116, 0.86, costs, 1, 0, 0.02, 0.01, 0.18)
    meter = read(shared / "data/el-espino/el_espino_2016_kw.csv", "demand_kw", "pv_kw")
    today = "controller={panel: victron, start_below_fraction: 0.55, stop_above_fraction: 0.8}"
    tried(shared / "reference/islands/el-espino.yaml", tmp_path, plant, meter, today)
