"""Seeded synthetic plants of the paper's form, and synthetic days for them."""

from datetime import UTC, datetime, timedelta

import numpy as np

from solver import Case, Options, Plant, Scenarios


def random_site(seed, hours=24, step_minutes=30):
    """Each size and price is the paper's, times a factor from 0.7 to 1.4."""
    rng = np.random.default_rng(seed)

    def near(value):
        return float(f"{value * rng.uniform(0.7, 1.4):.3g}")

    wind_kw, share = near(300), hours / 24
    return {
        "timezone": "UTC",
        "step_minutes": step_minutes,
        "diesel": [
            {
                "name": "genset",
                "min_kw": near(50),
                "max_kw": near(600),
                "ramp_kw_per_h": near(240),
                "cost_per_h": near(0.6),
                "cost_per_kwh": near(0.05),
                "cost_per_kw2_h": near(0.015),
                "fuel_segments": 10 if hours == 24 else 3,
            }
        ],
        "pv": [
            {
                "name": "solar",
                "model": "empirical",
                "rated_kw": near(250),
                "efficiency": 0.167,
                "cost_per_kwh": near(0.24),
            }
        ],
        "wind": [
            {
                "name": "turbine",
                "rated_kw": wind_kw,
                "cut_in_m_s": 2,
                "rated_m_s": 11,
                "cut_out_m_s": 21,
                "alpha": wind_kw / 1323,
                "beta": 0.006,
                "efficiency": 0.88,
                "cost_per_kwh": near(0.19),
                "hub_height_m": near(50),
            }
        ],
        "battery": [
            {
                "name": "battery",
                "capacity_kwh": near(100),
                "duration_h": near(4 * share**0.5),
                "efficiency": 0.95,
                "depth_of_discharge": near(0.7),
                "cost_per_kw2_h": near(1e-6),
                "wear_segments": 1,
            }
        ],
        "pumped_hydro": [
            {
                "name": "hydro",
                "head_m": near(10),
                "min_flow_m3_s": near(0.1),
                "max_flow_m3_s": near(2),
                "min_volume_m3": near(500),
                "max_volume_m3": near(6000),
                "efficiency": 0.8,
                "ramp_kw_per_h": near(300),
                "cost_per_kwh": near(0.2),
                "switch_cost": near(8),
            }
        ],
        "coordination": {"pump_above_battery_fraction": near(0.7)},
        "demand_response": {
            "enabled": True,
            "curtailment_cost_per_kwh": near(1.5),
            "sheddable": [
                {"name": "factory", "cost_per_h": near(50)},
                {"name": "hotel", "cost_per_h": near(75)},
            ],
            "energy": [
                {
                    "name": f"charger_{n}",
                    "energy_kwh": near(800 * share),
                    "max_kw": near(120),
                    "shortfall_cost_per_kwh": near(0.24),
                }
                for n in (1, 2)
            ],
        },
    }


def random_days(seed, count, steps=48, step_minutes=30):
    """Equally likely days around one forecast. A whole day's shape is fitted into `steps`."""
    rng = np.random.default_rng([seed, 1])
    hour = 24 * (np.arange(steps) + 0.5) / steps

    def wander(rows, sigma):
        noise = rng.standard_normal((steps, rows))
        for step in range(1, steps):
            noise[step] = 0.9 * noise[step - 1] + 0.436 * noise[step]
        return (1 + sigma * noise.T).clip(0)

    forecast = {
        "ghi_w_m2": (900 * np.sin(np.pi * (hour - 6) / 12).clip(0) * wander(1, 0.2), 0.15),
        "temp_c": (27 - 2 * np.cos(np.pi * (hour - 2) / 12), 0.03),
        "wind_m_s": (rng.uniform(3.5, 8) * wander(1, 0.2), 0.15),
        "demand_kw": (130 - 25 * np.cos(np.pi * (hour - 4) / 12), 0.05),
        "factory_kw": (np.interp(hour, [6, 9, 18, 21], [20, 55, 55, 20]), 0.05),
        "hotel_kw": (np.interp(hour, [0, 6, 9, 21, 24], [35, 35, 55, 75, 35]), 0.05),
    }
    values = {
        name: (mean * wander(count, sigma)).round(3) for name, (mean, sigma) in forecast.items()
    }
    values["ghi_w_m2"] = values["ghi_w_m2"].clip(0, 1200)
    start = datetime(2026, 6, 1, tzinfo=UTC)
    times = tuple(start + step * timedelta(minutes=step_minutes) for step in range(steps))
    return Scenarios(tuple(map(str, range(count))), np.full(count, 1 / count), times, values)


def as_lists(scenarios):
    return [
        {name: values[row].tolist() for name, values in scenarios.values.items()}
        for row in range(len(scenarios.ids))
    ]


def as_case(site, scenarios, **options):
    plant = Plant(**{key: value for key, value in site.items() if key in Plant.model_fields})
    return Case(plant, scenarios, Options(**options))
