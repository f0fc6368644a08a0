# Diesel, PV, wind and a battery at any latitude and longitude, on Open-Meteo's forecast.
#
# The plant and its prices are made up, and its demand is synthetic. Open-Meteo's free service is
# for non-commercial use only. For any other, put your key in the variable OPEN_METEO_API_KEY.
version: 1
name: anywhere
timezone: Atlantic/Azores
latitude: 39.05                       # Graciosa
longitude: -28.0
step_minutes: 60
currency: EUR

weather:
  service: open_meteo
  use: forecast
  # ensemble: ecmwf_ifs025_ensemble   # its members are then the weather samples
  history:                            # the fallback, the source of past errors, and what days are
    service: open_meteo               # settled on. It is modelled: prefer your own measurements

demand:
  path: ../demo/synthetic_meter.csv   # replace with your meter's export, and remove `repeat`
  repeat: true
  use: history                        # forecast from recent weeks

unserved_cost_per_kwh: 10             # the value of lost load; without it, a shortage has no plan
dump_cost_per_kwh: 0.05

diesel:
  - name: genset
    min_kw: 30
    max_kw: 150
    cost_per_h: 10
    cost_per_kwh: 0.32
    start_cost: 5
    fuel_l_per_h: 7
    fuel_l_per_kwh: 0.25
pv:
  - {name: solar, rated_kw: 150, tilt_deg: 30}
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

scenarios: {keep: 10, tails: 2}       # two of the ten are days of very high net load
solve: {gap: 0.005}
