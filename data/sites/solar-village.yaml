# A solar mini-grid as most are built: PV and a lead-acid bank behind one inverter.
#
# The plant and its prices are made up, and so is synthetic_village.csv. To use your own export,
# change both paths and columns, and remove `repeat`. `skerry check` shows how skerry reads it.
version: 1
name: solar-village
timezone: Atlantic/Cape_Verde
step_minutes: 60
currency: EUR

demand:
  path: ../demo/synthetic_village.csv
  column: Load (kW)
  timezone: Atlantic/Cape_Verde
  use: history                         # forecast from recent weeks
  repeat: true                         # repeats the file's twelve weeks to cover any date
series:
  - name: solar
    path: ../demo/synthetic_village.csv
    column: PV (kW)
    timezone: Atlantic/Cape_Verde
    use: history
    repeat: true

fuel_price_per_l: 1.2
unserved_cost_per_kwh: 6
dump_cost_per_kwh: 0.05

diesel:
  - name: genset
    rated_kva: 50                      # at a power_factor of 0.8, which is 40 kW
    fuel_curve_l_per_h: {25%: 3.9, 50%: 6.4, 75%: 9.1, 100%: 12.2}   # as on its data sheet
    cost_per_h: 1
    start_cost: 1
    min_up_h: 1
    quiet_hours: [{start: "23:00", end: "05:00"}]
    quiet_hours_cost_per_h: 15         # without this, it would stay off even in a blackout
    test_runs: [{start: "09:00", end: "10:00", days: [mon]}]
pv:
  - {name: solar, model: series, rated_kw: 65, dc_coupled_to: bank}
battery:
  - name: bank
    capacity_kwh: 300
    power_kw: 50
    inverter_kw: 30                    # for the bank and the panels together
    efficiency: 0.92                   # one way, in charging and in discharging
    depth_of_discharge: 0.6
    charge_taper_kw: {0.8: 25, 0.95: 10}   # maximum kW above 80 % and 95 % state of charge
    full_charge_every_days: 7
    initial_days_since_full: 0         # only until there is a previous plan or a measured state
    standing_kw: 0.4                   # the inverter's standby consumption
    self_discharge_per_day: 0.002
    cost_per_kwh: 0.01                 # wear
    initial_fraction: 0.7
    final_fraction: auto

controller:                            # its current settings; `skerry tune` looks for better ones
  panel: victron                       # or deep_sea, or person
  start_below_fraction: 0.5
  stop_above_fraction: 0.8
  starts_on_overload: true

coordination:
  renewable_charging_only: false       # the genset charges the bank too

scenarios: {keep: 5, tails: 1}
solve: {gap: 0.01, time_limit_s: 30}
