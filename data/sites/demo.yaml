# The paper's microgrid on synthetic weather and demand. It plans any date, offline.
# "assumed" marks a value that the paper does not give.
version: 1
name: demo
timezone: America/St_Thomas
latitude: 18.35
longitude: -64.97
currency: USD

weather:
  path: ../demo/synthetic_weather.csv.gz    # a typical year, in the TMY3 format
  use: observed                             # the day's own data is used as its forecast
demand:
  path: ../demo/synthetic_demand.jsonp      # two weeks, in the format of REE's service
  use: observed
  timezone: Atlantic/Canary
  align: wall_clock
  repeat: true
  scale: 0.025                              # assumed

unserved_cost_per_kwh: 25                   # assumed; above the genset's most expensive kWh
dump_cost_per_kwh: 0.1                      # assumed

diesel:
  - name: genset
    min_kw: 50
    max_kw: 500
    ramp_kw_per_h: 200
    cost_per_h: 0.6
    cost_per_kwh: 0.05
    cost_per_kw2_h: 0.02
    fuel_l_per_h: 8                         # assumed
    fuel_l_per_kwh: 0.25                    # assumed
pv:
  - {name: solar, model: empirical, rated_kw: 250, efficiency: 0.167, cost_per_kwh: 0.24}
wind:
  - name: turbine
    rated_kw: 300
    cut_in_m_s: 2
    rated_m_s: 11
    cut_out_m_s: 21
    alpha: 0.2268
    beta: 0.006
    efficiency: 0.88
    cost_per_kwh: 0.19
    hub_height_m: 50                        # assumed
battery:
  - name: battery
    capacity_kwh: 100
    duration_h: 4
    efficiency: 0.95
    depth_of_discharge: 0.7
    cost_per_kw2_h: 0.000001
pumped_hydro:
  - name: hydro
    head_m: 10                              # assumed
    min_flow_m3_s: 0.1
    max_flow_m3_s: 2
    min_volume_m3: 500
    max_volume_m3: 6000
    efficiency: 0.8
    ramp_kw_per_h: 300
    cost_per_kwh: 0.31
    switch_cost: 10
coordination:
  pump_above_battery_fraction: 0.8

controller: {panel: person}                 # who starts the genset

demand_response:
  curtailment_cost_per_kwh: 1.5
  sheddable:                                # profiles assumed
    - name: factory
      cost_per_h: 50
      profile_kw: {"05:00": 15, "08:00": 60, "17:00": 60, "20:00": 15}
    - name: hotel
      cost_per_h: 75
      profile_kw: {"03:00": 30, "08:00": 50, "16:00": 50, "20:00": 80}
  energy:
    - {name: charger_1, energy_kwh: 750, max_kw: 100, shortfall_cost_per_kwh: 0.24}
    - {name: charger_2, energy_kwh: 900, max_kw: 150, shortfall_cost_per_kwh: 0.24}

solve:
  gap: 0.01
  time_limit_s: 20
