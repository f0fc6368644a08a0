"""Seeded synthetic plants of the usual kind: a few gensets that may charge a battery."""

from datetime import UTC, datetime, timedelta

import numpy as np

from solver import Case, Options, Plant, Scenarios


def ordinary_case(seed, scenarios, *, hours=24, step_minutes=None, gensets=None):
    """Odd seeds have fuel tables, and every third a switched load."""
    rng = np.random.default_rng(seed)
    count, minutes = (
        gensets or int(rng.integers(2, 9)),
        step_minutes or int(rng.choice([15, 30, 60])),
    )
    load_kw = rng.uniform(150, 900)
    sizes = (load_kw * 2.6 / count * rng.uniform(0.6, 1.4, count)).round(-1) + 10
    site = {
        "timezone": "UTC",
        "step_minutes": minutes,
        "unserved_cost_per_kwh": 4,
        "dump_cost_per_kwh": 0.02,
        "diesel": [_genset(f"g{n}", kw, rng, has_table=seed % 2) for n, kw in enumerate(sizes)],
        "pv": [{"name": "solar", "model": "series", "rated_kw": 1.5 * load_kw}],
        "wind": [{"name": "wind", "model": "series", "rated_kw": load_kw}],
        "battery": [
            {
                "name": "battery",
                "capacity_kwh": round(load_kw * rng.uniform(1, 4)),
                "duration_h": 2,
                "efficiency": 0.95,
                "depth_of_discharge": 0.8,
                "cost_per_kwh": 0.01,
                "initial_fraction": 0.5,
                "shortfall_cost_per_kwh": 0.4,
            }
        ],
        "coordination": {"renewable_charging_only": False},
        "reserve": {
            "demand_fraction": 0.1,
            "renewable_fraction": 0.2,
            "shortfall_cost_per_kwh": 0.6,
        },
    }
    if seed % 2:
        site["fuel_price_per_l"] = 1.2
    if seed % 3 == 0:
        load = {
            "name": "desal",
            "power_kw": round(load_kw / 4),
            "hours": hours / 4,
            "min_up_h": hours / 12,
        }
        site["demand_response"] = {"switched": [load]}
    return Case(Plant(**site), _days(rng, scenarios, hours, minutes, load_kw), Options())


def _genset(name, kw, rng, has_table):
    keys = {"name": name, "max_kw": kw, "min_kw": 0.25 * kw, "start_cost": round(0.03 * kw, 1)}
    keys |= {"min_up_h": int(rng.integers(1, 3)), "min_down_h": int(rng.integers(2))}
    if not has_table:
        return keys | {"cost_per_h": 0.055 * kw, "cost_per_kwh": round(rng.uniform(0.27, 0.31), 3)}
    litres = kw * (0.025 + np.cumsum(rng.uniform(0.055, 0.07, 4)))
    table = dict(zip(kw * np.array([0.25, 0.5, 0.75, 1]), litres.round(1), strict=True))
    return keys | {"fuel_curve_l_per_h": table, "cost_per_h": 0.015 * kw}


def _days(rng, count, hours, minutes, load_kw):
    clock = np.arange(0, hours, minutes / 60)

    def drift(rows):
        """Errors that last for some hours, with a spread of one."""
        kernel = np.exp(-abs(clock[:, None] - clock) / 5)
        return rng.multivariate_normal(0 * clock, kernel, rows, method="cholesky")

    sun = np.sin((clock - 6) * np.pi / 12).clip(0)
    values = {
        "demand_kw": load_kw
        * (1 - 0.25 * np.cos((clock - 5) * np.pi / 12))
        * (1 + 0.05 * drift(count)),
        "solar_kw": 1.1 * load_kw * sun * (0.7 + 0.15 * drift(count)).clip(0, 1),
        "wind_kw": load_kw * (0.3 + 0.15 * drift(1) + 0.15 * drift(count)).clip(0, 1),
    }
    times = tuple(datetime(2026, 6, 1, tzinfo=UTC) + timedelta(hours=hour) for hour in clock)
    return Scenarios(tuple(map(str, range(count))), np.full(count, 1 / count), times, values)
