"""The synthetic site files, states and readings that a pin is made from."""

import shutil

import numpy as np
import pandas as pd

LABEL = "Synthetic: every site, reading and plan here is made up, by tests/release/make.py.\n"

ISLE = """\
# Synthetic.
version: 1
name: isle
timezone: Atlantic/Canary
step_minutes: 60
currency: EUR
demand: {path: meter.csv, column: demand_kw, use: history, time_marks: start}
series:
  - {name: solar, path: meter.csv, column: solar_kw, use: history, time_marks: start}
unserved_cost_per_kwh: 10
dump_cost_per_kwh: 0.1
diesel:
  - {name: genset, min_kw: 20, max_kw: 150, cost_per_h: 8, cost_per_kwh: 0.3, fuel_l_per_kwh: 0.25}
pv:
  - {name: solar, model: series, rated_kw: 250}
battery:
  - name: battery
    capacity_kwh: 100
    duration_h: 2
    efficiency: 0.9
    initial_fraction: 0.5
    shortfall_cost_per_kwh: 0.3
demand_response:
  sheddable:
    - {name: mill, cost_per_h: 9, profile_kw: {"00:00": 10, "12:00": 40}}
  energy:
    - {name: ev, energy_kwh: 50, max_kw: 20, shortfall_cost_per_kwh: 0.2}
forecast: {history_days: 14}
scenarios: {draws: 20, keep: 3}
solve: {gap: 0.01}
"""

REEF = """\
# Synthetic. It has the sections that isle.yaml lacks, so that their checkpoints are held too.
name: reef
timezone: Atlantic/Canary
latitude: 28
longitude: -16
step_minutes: 60
weather: {path: meter.csv, use: history, time_marks: start}
demand: {path: meter.csv, column: demand_kw, use: history, time_marks: start}
unserved_cost_per_kwh: 10
dump_cost_per_kwh: 0.1
diesel:
  - name: genset
    max_kw: 150
    cost_per_kwh: 0.3
    outages: [{start: 2027-03-01 08:00, end: 2027-03-01 16:00}]
pv:
  - {name: solar, rated_kw: 100, tilt_deg: 15}
wind:
  - {name: turbine, rated_kw: 60, hub_height_m: 35, power_curve_kw: {3: 0, 7: 21, 11: 60, 25: 60}}
battery:
  - {name: battery, capacity_kwh: 50, duration_h: 2, efficiency: 0.9, final_fraction: 0}
pumped_hydro:
  - {name: hydro, head_m: 50, max_flow_m3_s: 0.1, max_volume_m3: 900, efficiency: 0.8, final_fraction: 0}
hydrogen:
  - name: tank
    tank_kg: 5
    electrolyser_kw: 20
    electrolyser_kwh_per_kg: 55
    fuel_cell_kw: 10
    fuel_cell_kwh_per_kg: 17
    final_fraction: 0
coordination: {pump_above_battery_fraction: 0.8}
reserve: {demand_fraction: 0.1, shortfall_cost_per_kwh: 1}
demand_response:
  energy:
    - name: pump
      energy_kwh: 40
      max_kw: 20
      shortfall_cost_per_kwh: 0.6
      windows: [{start: "06:00", end: "20:00"}]
forecast: {history_days: 14}
scenarios: {draws: 10, keep: 2}
solve: {gap: 0.02}
"""

STATE = """\
version: 1
day: 2026-10-20
assets:
  genset: {is_on: true, hours_in_state: 3, power_kw: 60}
  battery: {level_kwh: 70}
"""

CAY = """\
# Synthetic. It has the keys that came with 0.2.0.
name: cay
timezone: Atlantic/Canary
step_minutes: 60
currency: EUR
planning_time: "14:30"
state_folder: states
replan_every_h: 12
demand: {path: meter.csv, column: demand_kw, use: history, time_marks: start, meter_faults: keep}
series:
  - {name: solar, path: meter.csv, column: solar_kw, use: history, time_marks: start}
measured:
  output: {path: meter.csv, column: diesel_kw, time_marks: start}
unserved_cost_per_kwh: 10
dump_cost_per_kwh: 0.1
fuel_price_per_l: 1.2
diesel:
  - {name: small, fuel_curve_l_per_h: {15: 6, 60: 18}, start_cost: 2, max_starts_per_day: 4}
  - name: large
    fuel_curve_l_per_h: {30: 11, 120: 33}
    start_cost: 4
    notice_h: 1
    initial_running_h: 500
    quiet_hours: [{start: "02:00", end: "03:00"}]
pv:
  - {name: solar, model: series, rated_kw: 250}
battery:
  - {name: battery, capacity_kwh: 200, power_kw: 80, efficiency: 0.95, final_fraction: auto}
coordination: {renewable_charging_only: false}
reserve: {fixed_kw: 5, pv_fraction: 0.1, shortfall_cost_per_kwh: 1}
demand_response:
  switched:
    - {name: desal, power_kw: 20, hours: 3, notice_h: 2, windows: [{start: "06:00", end: "20:00"}]}
forecast: {history_days: 14, learn_from_weather: false}
scenarios: {draws: 20, keep: 3}
solve: {gap: 0.02, stop_when_stalled: false}
simulate: {reserve_margin: 1.5}
"""

TRIP = """\
version: 1
at: 2026-10-20 10:00
assets:
  large: {is_on: false, out_until: 2026-10-20 16:00, running_h: 510}
  small: {is_on: false, hours_in_state: 2, starts: 1}
  battery: {fraction: 0.4}
"""

HOLM = """\
# Synthetic. It has keys that came with 0.3.0. Its link's log stands in for `measured`.
name: holm
timezone: UTC
step_minutes: 60
currency: EUR
language: es
follows: sheet
demand: {path: meter.csv, column: demand_kw, use: history, time_marks: start}
series:
  - {name: solar, path: meter.csv, column: solar_kw, use: history, time_marks: start}
unserved_cost_per_kwh: 10
dump_cost_per_kwh: 0.1
fuel_price_per_l: 1.2
diesel:
  - {name: small, fuel_curve_l_per_h: {15: 6, 60: 18}, start_cost: 2, min_up_h: 1}
  - {name: large, fuel_curve_l_per_h: {30: 11, 120: 33}, start_cost: 4}
pv:
  - {name: solar, model: series, rated_kw: 250}
battery:
  - name: battery
    capacity_kwh: 400
    power_kw: 100
    efficiency: 0.95
    final_fraction: auto
    self_discharge_per_day: 0.01
coordination: {renewable_charging_only: false}
demand_response:
  switched:
    - {name: pump, power_kw: 5, hours: 2, windows: [{start: "08:00", end: "18:00"}]}
  energy:
    - {name: ice, energy_kwh: 20, max_kw: 10, shortfall_cost_per_kwh: 1}
controller:
  start_below_fraction: 0.6
  stop_above_fraction: 0.95
  windows: [{start: "10:00", end: "14:00", start_below_fraction: 0.5}]
  ladder: [{gensets: [small], up_to_kw: 55}, {gensets: [large], down_below_kw: 45}]
link:
  mqtt: {host: 127.0.0.1}
  every_s: 0.2
  start_within_s: null
  readings:
    demand_kw: [{topic: plant/l1, unit: W}, {topic: plant/l2, unit: W}]
    solar_kw: {topic: plant/pv, key: data.kw}
    battery.fraction: {topic: plant/soc, unit: "%"}
    small_kw: {topic: plant/small}
    large.is_on: {topic: plant/large, when: [turning]}
    large.has_fault: {topic: plant/fault}
forecast: {history_days: 14}
scenarios: {draws: 20, keep: 2}
solve: {gap: 0.02}
"""


def readings(times):
    rng, hour = np.random.default_rng(0), (times.hour + times.minute / 60).to_numpy()
    sun = np.sin(np.pi * (hour - 7) / 12).clip(0) * rng.uniform(0.7, 1, len(times))
    columns = {
        "demand_kw": 80 - 20 * np.cos(np.pi * hour / 12) + rng.normal(0, 3, len(times)),
        "solar_kw": 220 * sun,
        "ghi_w_m2": 700 * sun,
        "temp_c": 20 + 5 * sun + rng.normal(0, 0.5, len(times)),
        "wind_m_s": rng.uniform(3, 8, len(times)),
    }
    columns["diesel_kw"] = (columns["demand_kw"] - columns["solar_kw"]).clip(0)
    return pd.DataFrame(columns, times.rename("time")).round(1)


def logged():
    """What holm's link would have seen, every five minutes."""
    hours = readings(pd.date_range("2026-10-18", "2026-10-21", freq="h", tz="UTC"))
    for time, row in hours.resample("5min").ffill()[:-1].iterrows():
        values = {"demand_kw": row["demand_kw"], "solar_kw": row["solar_kw"]}
        values |= {"battery.fraction": 0.35, "small_kw": 0, "small.is_on": 0}
        values |= {"large.is_on": float(row["diesel_kw"] > 0)}
        yield time.to_pydatetime(), values | {"advised_s": 300, "followed_s": 225}


def write_inputs(release, folder):
    texts = {"README.txt": LABEL, "isle.yaml": ISLE, "reef.yaml": REEF, "state.yaml": STATE}
    texts |= {"cay.yaml": CAY, "trip.yaml": TRIP, "holm.yaml": HOLM}
    for name, text in texts.items():
        (folder / name).write_text(text)
    shutil.copytree(release / "data/sites", folder / "examples")
    meter = readings(pd.date_range("2026-09-28", "2026-10-24", freq="h", tz="UTC"))
    meter.to_csv(folder / "meter.csv")
    for minutes in (30, 60):
        day = readings(pd.date_range("2026-10-20", periods=1440 // minutes, freq=f"{minutes}min"))
        day = day.assign(scenario=0, probability=1, wind_park_kw=day["solar_kw"])
        day = day.assign(turbine_kw=day["solar_kw"] / 4)
        day = day.assign(mill_kw=20, factory_kw=30, hotel_kw=40)
        day.to_csv(folder / f"day_{minutes}.csv")
