# Diesel, PV and a battery, on your own CSV of demand and weather.
#
# synthetic_meter.csv is made-up data that shows the columns. To use your own file, change both
# paths and remove `repeat`. `skerry inspect FILE` shows how it is read.
version: 1
name: minimal
timezone: America/St_Thomas
latitude: 18.35
longitude: -64.97

weather:                              # needs irradiance and temperature
  path: ../demo/synthetic_meter.csv   # a file, folder or glob, relative to this file
  repeat: true                        # repeats the file's two weeks to cover any date
  use: history                        # forecast from recent weeks
demand:
  path: ../demo/synthetic_meter.csv
  repeat: true
  use: history
  # For a file that does not state them:
  # timezone: America/St_Thomas
  # column: Load
  # unit: kW

unserved_cost_per_kwh: 10             # the value of lost load; without it, a shortage has no plan
dump_cost_per_kwh: 0.05

diesel:
  - name: genset
    min_kw: 30
    max_kw: 150
    cost_per_h: 10
    cost_per_kwh: 0.32
    start_cost: 5
    min_up_h: 2
    fuel_l_per_h: 7
    fuel_l_per_kwh: 0.25
pv:
  - {name: solar, rated_kw: 250, tilt_deg: 15}
battery:
  - name: battery
    capacity_kwh: 300
    duration_h: 3                     # so 100 kW
    efficiency: 0.95                  # one way, in charging and in discharging
    depth_of_discharge: 0.8
    initial_fraction: 0.5
    final_fraction: auto              # skerry values the energy left for the next day

controller: {panel: person}   # who starts the gensets: victron, deep_sea or person

coordination:
  renewable_charging_only: false      # the genset may charge the battery too

scenarios: {keep: 10, tails: 2}       # two of the ten are days of very high net load
solve: {gap: 0.005}
