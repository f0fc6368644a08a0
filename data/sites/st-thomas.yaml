# A daily plan on St Thomas, from the National Weather Service's forecast.
#
# The plant and its prices are made up, and its demand is synthetic. Put in your own, then:
#   skerry serve st-thomas.yaml
version: 1
name: st-thomas
timezone: America/St_Thomas
latitude: 18.35                       # NWS finds its forecast grid from these two
longitude: -64.97
currency: USD
planning_time: "15:00"

weather:
  service: nws
  use: forecast
  history:                            # observations: the fallback when NWS is down or stale,
    service: ghcnh                    # the source of past errors, and what days are settled on
    station: VQW00011640
forecast:
  stale_after_h: 240                  # GHCNh can run a week late

demand:
  path: ../demo/synthetic_meter.csv   # replace with your meter's export, and remove `repeat`
  repeat: true
  use: history                        # forecast from recent weeks

unserved_cost_per_kwh: 10             # the value of lost load; without it, a shortage has no plan
dump_cost_per_kwh: 0.05

diesel:
  - &genset
    name: genset_1
    min_kw: 30
    max_kw: 100
    cost_per_h: 7
    cost_per_kwh: 0.32
    start_cost: 5
    min_up_h: 2
    min_down_h: 1
    fuel_l_per_h: 5
    fuel_l_per_kwh: 0.25
    # outages: [{start: 2027-03-01 08:00, end: 2027-03-01 16:00}]
  - {<<: *genset, name: genset_2, min_kw: 20, max_kw: 60, cost_per_h: 5, fuel_l_per_h: 3.5}
pv:
  - {name: solar, rated_kw: 180, tilt_deg: 15, azimuth_deg: 180}
wind:
  - name: turbine
    rated_kw: 60
    hub_height_m: 35
    power_curve_kw: {3: 0, 5: 7, 7: 21, 9: 43, 11: 60, 25: 60}
battery:
  - name: battery
    capacity_kwh: 300
    duration_h: 3
    efficiency: 0.95
    depth_of_discharge: 0.8
    initial_fraction: 0.5             # only until there is a previous plan or a measured state
    final_fraction: auto              # skerry values the energy left for the next day

controller: {panel: person}   # who starts the gensets: victron, deep_sea or person

coordination:
  renewable_charging_only: false      # gensets may charge the battery too

reserve: {demand_fraction: 0.1, renewable_fraction: 0.25, shortfall_cost_per_kwh: 1}

demand_response:
  energy:
    - name: desalination
      energy_kwh: 150
      max_kw: 30
      shortfall_cost_per_kwh: 0.6
      windows: [{start: "06:00", end: "20:00"}]

scenarios: {keep: 10, tails: 2}       # two of the ten are days of very high net load
solve: {gap: 0.005, lookahead_h: 6}
