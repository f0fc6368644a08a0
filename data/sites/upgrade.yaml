# A village with a year of meter data, for `skerry review` and for `skerry size`: what to buy.
#
# The plant and its prices are made up, and so are the two data files, which cover 2026. To use your
# own export, change the paths and columns, and remove `repeat`.
version: 1
name: upgrade
timezone: Atlantic/Cape_Verde
step_minutes: 60
currency: EUR

demand:
  path: ../demo/synthetic_year.csv
  column: Load (kW)
  timezone: Atlantic/Cape_Verde
  use: history
  repeat: true                         # makes the sample fit any date
series:
  - name: solar
    path: ../demo/synthetic_year.csv
    column: PV (kW)
    timezone: Atlantic/Cape_Verde
    use: history
    repeat: true
measured:                              # what the plant did, for `skerry review`
  gensets:
    - name: genset
      path: ../demo/synthetic_year.csv
      column: Genset (kW)
      timezone: Atlantic/Cape_Verde
  levels:
    - name: battery
      path: ../demo/synthetic_year.csv
      column: Battery SOC (%)
      timezone: Atlantic/Cape_Verde
  daily_litres:
    path: ../demo/synthetic_fuel_log.csv

fuel_price_per_l: 1.2
unserved_cost_per_kwh: 6
dump_cost_per_kwh: 0.05

diesel:
  - name: genset
    fuel_curve_l_per_h: {10: 3.9, 20: 6.4, 30: 9.1, 40: 12.2}   # kW: litres an hour
    cost_per_h: 1                      # maintenance
    start_cost: 1
    min_up_h: 1
pv:
  - {name: solar, model: series, rated_kw: 30}
battery:
  - name: battery
    capacity_kwh: 240
    power_kw: 60
    efficiency: 0.95                   # each way
    depth_of_discharge: 0.8
    initial_fraction: 0.5
    final_fraction: auto
    life_years: 15
    life_cycles: 4000

controller:                            # as it is set today
  panel: victron
  start_below_fraction: 0.3
  stop_above_fraction: 0.8

coordination:
  renewable_charging_only: false       # the genset charges the battery too

sizing:
  years: 20
  discount_rate: 0.08                  # real, net of inflation
  devices:                             # an age says that it is already owned
    solar:
      age_years: 4
      life_years: 25
      price_per_kw: 1100
      install_price: 5000              # paid once, whatever the size
      upkeep_per_kw_year: 15
      sizes_kw: {from: 30, to: 200, step: 5}     # in all, counting what is there
    battery:
      age_years: 4
      price_per_kwh: 350
      sizes_kwh: [240, 300, 360, 480]
    genset: {age_h: 9000, life_h: 20000, price_per_kw: 400}
  what_ifs:
    - name: efficient fridges
      set: [demand.scale=0.92]
      price: 12000
      life_years: 10

scenarios: {keep: 5, tails: 1}
solve: {gap: 0.01, time_limit_s: 30}
