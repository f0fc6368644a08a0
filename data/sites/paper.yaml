# The paper's own day, downloaded from NOAA and REE. Run it with --date 2016-05-03.
#
# Tostado-Véliz et al., Batteries 2022, 8, 198: Tables 2 to 7, on Virgin Islands weather and
# La Palma's demand. "assumed" marks a value that the paper does not give, so its dollar figures
# cannot be reproduced. `skerry compare` tests its finding.
version: 1
name: paper
timezone: America/St_Thomas
latitude: 18.35
longitude: -64.97
currency: USD

weather:
  service: ghcnh
  station: VQW00011640                      # St Thomas airport; irradiance comes from its cloud cover
  use: observed                             # the day's own data is used as its forecast
demand:
  service: ree
  island: La Palma
  use: observed
  align: wall_clock                         # 20:00 there is 20:00 here
  scale: 0.0045                             # assumed: about 130 kW on average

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

scenarios:
  draws: 1000
  keep: 10

solve:
  mode: per_scenario                        # as in the paper: each scenario knows its own future
  rules: published                          # `physical` closes three loopholes in its equations
  time_limit_s: 1800                        # the solver stops earlier once the gap is closed
