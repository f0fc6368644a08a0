# El Hierro: wind, pumped hydro and diesel, on demand and wind downloaded from Red Eléctrica.
#
# Ratings come from the operator, Gorona del Viento. "assumed" marks a value with no source.
# The recorded wind is what was delivered, after curtailment, so it understates what was available.
# REE's data may be reused only non-commercially, and with credit.
version: 1
name: el-hierro
timezone: Atlantic/Canary
step_minutes: 60
currency: EUR

demand: {service: ree, island: El Hierro, use: history}
series:
  - {name: wind_park, service: ree, island: El Hierro, column: eol, use: history}

unserved_cost_per_kwh: 3              # assumed
dump_cost_per_kwh: 0.01               # assumed

wind:
  - {name: wind_park, model: series, rated_kw: 11500}    # five turbines of 2.3 MW

pumped_hydro:
  - name: hydro
    head_m: 650                       # from a news report; no engineering source
    max_flow_m3_s: 2.037              # 11.3 MW of Pelton turbines
    efficiency: 0.87                  # assumed
    max_pump_flow_m3_s: 0.706         # 6 MW of pumps
    pump_efficiency: 0.75             # derived from the ratings of the pumps' valves
    max_volume_m3: 150000             # the lower reservoir, which is the smaller
    min_volume_m3: 15000              # assumed
    cost_per_kwh: 0.002               # assumed
    initial_fraction: 0.5             # assumed
    final_fraction: auto              # skerry values the water left from the recent winds

controller: {panel: person}   # who starts the gensets: victron, deep_sea or person

coordination:
  renewable_charging_only: true       # assumed: only surplus wind drives the pumps

# Llanos Blancos has 11.8 to 13.3 MW, depending on the source. Everything else about its units is assumed:
# their number and sizes, a minimum load of 40 %, and fuel at 0.80 EUR a litre.
diesel:
  - &unit
    name: diesel_1
    max_kw: 2400
    min_kw: 960
    fuel_l_per_h: 72
    cost_per_h: 58
    fuel_l_per_kwh: 0.22
    cost_per_kwh: 0.19
    start_cost: 60
    min_up_h: 2
    min_down_h: 1
  - {<<: *unit, name: diesel_2, max_kw: 2200, min_kw: 880, fuel_l_per_h: 68, cost_per_h: 54}
  - {<<: *unit, name: diesel_3, max_kw: 2000, min_kw: 800, fuel_l_per_h: 64, cost_per_h: 51}
  - {<<: *unit, name: diesel_4, max_kw: 1900, min_kw: 760, fuel_l_per_h: 62, cost_per_h: 50}
  - {<<: *unit, name: diesel_5, max_kw: 1700, min_kw: 680, fuel_l_per_h: 58, cost_per_h: 46}
  - {<<: *unit, name: diesel_6, max_kw: 1600, min_kw: 640, fuel_l_per_h: 56, cost_per_h: 45}

reserve:                              # all assumed: the island's real security rules are not public
  demand_fraction: 0.1
  renewable_fraction: 0.2
  shortfall_cost_per_kwh: 0.5

scenarios:
  keep: 10
  tails: 2                            # two of the ten are days of very little wind

solve:
  gap: 0.01
  time_limit_s: 30

backtest:
  stored_energy_value_per_kwh: 0.2    # assumed: about what diesel costs
