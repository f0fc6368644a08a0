# A wind-diesel village with an electric boiler for surplus wind, in US gallons.
#
# The plant and its prices are made up, and so is synthetic_wind.csv. To use your own export,
# change both paths and columns, and remove `repeat`. `skerry check` shows how skerry reads it.
version: 1
name: wind-village
timezone: Etc/GMT+9
step_minutes: 60
currency: USD
fuel_unit: gal                         # on the sheet and the pages

demand:                                # without the boiler, which the plan adds
  path: ../demo/synthetic_wind.csv
  column: Load (kW)
  timezone: Etc/GMT+9
  use: history                         # forecast from recent weeks
  repeat: true                         # repeats the file's twelve weeks to cover any date
series:
  - name: turbine
    path: ../demo/synthetic_wind.csv
    column: Wind (kW)
    timezone: Etc/GMT+9
    use: history
    repeat: true

fuel_price_per_gal: 4.5
unserved_cost_per_kwh: 5
dump_cost_per_kwh: 0

diesel:
  - name: small
    rated_kva: 300
    fuel_curve_gal_per_h: {25%: 5.6, 50%: 9.4, 75%: 13.4, 100%: 17.6}
    cost_per_h: 4
    start_cost: 3
    min_up_h: 1
  - name: large
    rated_kva: 500
    fuel_curve_gal_per_h: {25%: 9.0, 50%: 15.2, 75%: 21.7, 100%: 28.5}
    cost_per_h: 6
    start_cost: 5
    min_up_h: 1
  - name: spare                        # seldom needed, so it is tested each week
    rated_kva: 400
    fuel_curve_gal_per_h: {25%: 8.5, 50%: 14.0, 75%: 19.8, 100%: 25.9}
    cost_per_h: 8
    start_cost: 5
    test_runs: [{start: "10:00", end: "11:00", days: [tue]}]
wind:
  - name: turbine
    model: series
    rated_kw: 500
    outages:                           # any device can have these
      - {start: 2027-06-07 08:00, end: 2027-06-08 16:00}
      - {start: 2027-06-08 16:00, end: 2027-06-12, max_kw: 250}   # derated

controller: {panel: person}   # who starts the gensets: victron, deep_sea or person

demand_response:
  surplus:                             # takes only surplus power, and counts as operating reserve
    - {name: boiler, max_kw: 250, value_per_kwh: 0.09}

reserve:
  min_gensets_on: 1
  demand_fraction: 0.1
  wind_fraction: 0.3
  shortfall_cost_per_kwh: 1

scenarios: {keep: 5, tails: 1}
solve: {gap: 0.01, time_limit_s: 30}
