# Three gensets, PV, a battery and desalination, on a meter export alone. It needs no weather.
#
# The plant and its prices are made up, and so is synthetic_export.csv. To use your own export,
# change both paths and columns, and remove `repeat`. `skerry check` shows how skerry reads it.
version: 1
name: utility
timezone: Atlantic/Cape_Verde
step_minutes: 60
currency: EUR

demand:                               # without the desalination plant, which the plan adds
  path: ../demo/synthetic_export.csv  # a file, folder or glob, relative to this file
  column: Load (kW)
  timezone: Atlantic/Cape_Verde       # the meter's time zone
  use: history                        # forecast from recent weeks
  repeat: true                        # repeats the file's four weeks to cover any date
series:
  - name: solar                       # the output of the PV array of this name
    path: ../demo/synthetic_export.csv
    column: PV (kW)
    timezone: Atlantic/Cape_Verde
    use: history
    repeat: true

fuel_price_per_l: 1.2
unserved_cost_per_kwh: 6              # the value of lost load; without it, a shortage has no plan
dump_cost_per_kwh: 0.05

diesel:
  - &large
    name: G1
    fuel_curve_l_per_h: {100: 33, 200: 56, 300: 81, 400: 109}   # kW: litres per hour
    cost_per_h: 5                     # maintenance; the fuel is priced from the curve
    start_cost: 12
    min_up_h: 2
    min_down_h: 1
  - {<<: *large, name: G2}            # the same as G1
  - name: G3
    fuel_curve_l_per_h: {50: 18, 100: 30, 150: 43, 200: 57}
    cost_per_h: 3
    start_cost: 6
    min_up_h: 1
pv:
  - {name: solar, model: series, rated_kw: 550}
battery:
  - name: battery
    capacity_kwh: 600
    power_kw: 250
    efficiency: 0.95                  # one way, in charging and in discharging
    depth_of_discharge: 0.8           # so the minimum state of charge is 20 %
    cost_per_kwh: 0.01                # wear
    initial_fraction: 0.5             # only until there is a previous plan or a measured state
    final_fraction: auto              # skerry values the energy left for the next day

controller:                           # its current settings; `skerry tune` looks for better ones
  panel: deep_sea                     # or victron, or person
  ladder:                             # loading order: step up at 80 % of rating, down at 60 %
    - {gensets: [G1], up_to_kw: 320}
    - {gensets: [G1, G2], up_to_kw: 640, down_below_kw: 240}
    - {gensets: [G1, G2, G3], down_below_kw: 480}

demand_response:
  switched:                           # on or off, at times that the plan chooses
    - {name: desalination, power_kw: 90, hours: 4, min_up_h: 2}

coordination:
  renewable_charging_only: false      # gensets may charge the battery too
  duty_order: true                    # G1 and G2 take turns, by their running hours

reserve:
  min_gensets_on: 1                   # one always runs, to hold the frequency
  demand_fraction: 0.1
  pv_fraction: 0.3                    # for a passing cloud
  shortfall_cost_per_kwh: 1

scenarios: {keep: 5, tails: 1}        # one of the five is a day of very high net load
solve: {gap: 0.01, time_limit_s: 30}
