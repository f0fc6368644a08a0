# A solar village with one genset and its controller's settings, on a meter export alone.
#
# The plant and its prices are made up, and so is synthetic_village.csv. To use your own export,
# change both paths and columns, and remove `repeat`. `skerry check` shows how skerry reads it.
version: 1
name: mini-grid
timezone: Atlantic/Cape_Verde
step_minutes: 60
currency: EUR

demand:                                # without the water pump, which the plan adds
  path: ../demo/synthetic_village.csv  # a file, folder or glob, relative to this file
  column: Load (kW)
  timezone: Atlantic/Cape_Verde        # the meter's time zone
  use: history                         # forecast from recent weeks
  repeat: true                         # repeats the file's twelve weeks to cover any date
series:
  - name: solar                        # the output of the PV array of this name
    path: ../demo/synthetic_village.csv
    column: PV (kW)
    timezone: Atlantic/Cape_Verde
    use: history
    repeat: true

fuel_price_per_l: 1.2
unserved_cost_per_kwh: 6               # the value of lost load; without it, a shortage has no plan
dump_cost_per_kwh: 0.05

diesel:
  - name: genset
    fuel_curve_l_per_h: {10: 3.9, 20: 6.4, 30: 9.1, 40: 12.2}   # kW: litres per hour
    cost_per_h: 1                      # maintenance; the fuel is priced from the curve
    start_cost: 1
    min_up_h: 1
pv:
  - {name: solar, model: series, rated_kw: 65}
battery:
  - name: battery
    capacity_kwh: 240
    power_kw: 60
    efficiency: 0.95                   # one way, in charging and in discharging
    depth_of_discharge: 0.8            # so the minimum state of charge is 20 %
    cost_per_kwh: 0.01                 # wear
    initial_fraction: 0.5              # only until there is a previous plan or a measured state
    final_fraction: auto               # skerry values the energy left for the next day

controller:                            # its current settings; `skerry tune` looks for better ones
  panel: victron                       # or deep_sea, or person
  start_below_fraction: 0.3
  stop_above_fraction: 0.6

demand_response:
  switched:                            # on or off, at times that the plan chooses
    - {name: pump, power_kw: 5, hours: 4, min_up_h: 4}

coordination:
  renewable_charging_only: false       # the genset charges the battery too

scenarios: {keep: 5, tails: 1}         # one of the five is a day of very high net load
solve: {gap: 0.01, time_limit_s: 30}
