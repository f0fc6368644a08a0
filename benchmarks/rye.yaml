# The Rye microgrid in Norway: its measured load, PV and wind, and the weather that its owners
# offered as a forecast. The battery, the genset and all prices are assumed.
# benchmarks/operation.py gives the paths.
version: 1
name: rye
timezone: Europe/Oslo
latitude: 63.41
longitude: 10.11
step_minutes: 60
currency: EUR

weather: {path: weather.csv, use: forecast}
demand: &meter {path: meters.csv, timezone: UTC, column: demand_kw, unit: kW, use: history}
series:
  - {<<: *meter, name: solar, column: pv_kw}
  - {<<: *meter, name: turbine, column: turbine_kw}

fuel_price_per_l: 1.4
unserved_cost_per_kwh: 5
dump_cost_per_kwh: 0.01

pv: [{name: solar, model: series, rated_kw: 86.4}]
wind: [{name: turbine, model: series, rated_kw: 225}]
battery:
  - {name: battery, capacity_kwh: 500, power_kw: 400, efficiency: 0.92, depth_of_discharge: 0.9,
     cost_per_kwh: 0.01, initial_fraction: 0.5, final_fraction: auto}
diesel:
  - {name: genset, min_kw: 24, max_kw: 80, fuel_l_per_h: 4, fuel_l_per_kwh: 0.25, cost_per_h: 2,
     cost_per_kwh: 0, start_cost: 3}
coordination: {renewable_charging_only: false}
