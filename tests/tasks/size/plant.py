"""A synthetic plant that can be sized on paper: 10 kW all day, and full sun from 09:00 to 15:00."""

import json
import pickle

import numpy as np
import pandas as pd
import yaml

from tasks.site.load import load_site
from tasks.size.size import read_records, sized
from tasks.study.journal import in_this_process

SOLAR = {"age_years": 0, "life_years": 10, "price_per_kw": 1000, "sizes_kw": [4, 7, 10, 13]}
BATTERY = {"name": "bank", "capacity_kwh": 40, "power_kw": 20, "efficiency": 0.95}


def write(folder, devices=None, days=92, seed=None, sizing=None, **keys):
    """With a seed, the load and the sun vary."""
    times = pd.date_range("2025-01-01", periods=24 * days, freq="h")
    load, sun = np.full(len(times), 10.0), 1.0 * ((times.hour >= 9) & (times.hour < 15))
    if seed is not None:
        random = np.random.default_rng(seed)
        load *= random.uniform(0.6, 1.4, len(times))
        sun *= random.uniform(0.2, 1, days).repeat(24)
    table = {"demand_kw": load, "solar_kw": 4 * sun, "ghi_w_m2": 900 * sun, "temp_c": 25 + 3 * sun}
    table["wind_m_s"] = 6 + 4 * np.sin(np.arange(len(times)) / 17)
    folder.mkdir(exist_ok=True)
    pd.DataFrame(table, times.rename("time")).round(3).to_csv(folder / "meter.csv")
    source = {"path": "meter.csv", "timezone": "UTC", "use": "history"}
    own = {"years": 10, "discount_rate": 0, "policy": "load_following"}
    site = {
        "name": "paper",
        "timezone": "UTC",
        "step_minutes": 60,
        "fuel_price_per_l": 1,
        "unserved_cost_per_kwh": 5,
        "demand": source | {"column": "demand_kw", "meter_faults": "keep"},
        "series": [source | {"name": "solar", "column": "solar_kw", "meter_faults": "keep"}],
        "forecast": {"restore_curtailed": False},
        "scenarios": {"draws": 20, "keep": 3},
        "pv": [{"name": "solar", "model": "series", "rated_kw": 4}],
        "diesel": [{"name": "genset", "max_kw": 20, "cost_per_kwh": 0, "fuel_l_per_kwh": 0.3}],
        "sizing": own | {"devices": devices or {"solar": SOLAR}} | (sizing or {}),
    }
    (folder / "site.yaml").write_text(yaml.safe_dump(site | keys))
    return folder / "site.yaml"


def as_if_sent(calls):
    """As a worker on another machine gets them."""
    return in_this_process(pickle.loads(pickle.dumps(calls)))


def size(path, *overrides, home=None, run_all=in_this_process, say=lambda _: None):
    home = home or path.parent / "home"
    records = read_records(load_site(path, overrides), None, None, home)
    return json.loads(json.dumps(sized(records, home, run_all, say), allow_nan=False))
