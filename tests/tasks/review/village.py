"""A synthetic solar village, run minute by minute, and its logs. It uses nothing of skerry's."""

import json
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

CURVE = {5: 2.0, 10: 3.4, 15: 4.8, 20: 6.4}
TANK_L, LATITUDE = 1500, 14


@dataclass
class Village:
    """The faults begin on the first day of the month. `errors` gives it real meters."""

    seed: int = 0
    first: date = date(2026, 3, 1)
    errors: bool = False
    stolen: float = 0
    pv_lost: float = 0
    capacity_lost: float = 0
    levels: tuple = (0.3, 0.7)
    blackout_h: int = 0
    row_minutes: int = 10

    def write(self, folder, **keys):
        """Gives the site file. `truth` then has the month's real figures."""
        rng, begins = np.random.default_rng(self.seed), pd.Timestamp(self.first)
        self.last = (begins + pd.offsets.MonthEnd()).date()
        span = begins - pd.Timedelta(days=63), pd.Timestamp(self.last) + pd.Timedelta(days=2)
        times = pd.date_range(*span, freq="min", inclusive="left")
        minutes = self._run(times, times >= begins, rng)
        month = minutes[str(self.first) : str(self.last)]
        is_on = month["genset"] > 0
        self.truth = {
            "served_kwh": month["load"].sum() / 60,
            "diesel_kwh": month["genset"].sum() / 60,
            "renewable_kwh": month["pv"].sum() / 60,
            "spilt_kwh": month["spilt"].sum() / 60,
            "fuel_l": month["drawn"].sum(),
            "expected_fuel_l": month["burnt"].sum(),
            "running_h": is_on.sum() / 60,
            "starts": int((is_on & ~is_on.shift(fill_value=True)).sum()),
            "availability": (month["load"] > 0).mean(),
        }
        folder.mkdir(parents=True, exist_ok=True)
        self._log(folder, minutes, rng)
        (folder / "site.yaml").write_text(json.dumps(self._site() | keys))
        return folder / "site.yaml"

    def _run(self, times, is_faulty, rng):
        hour, day = (times.hour + times.minute / 60).to_numpy(), np.arange(len(times)) // 1440
        tilt = np.radians(23.45) * np.sin(2 * np.pi * (times.dayofyear.to_numpy() - 81) / 365)
        place, angle = np.radians(LATITUDE), np.radians(15 * (hour - 12))
        height = np.sin(place) * np.sin(tilt) + np.cos(place) * np.cos(tilt) * np.cos(angle)

        def hourly(spread):
            knots = rng.normal(1, spread, len(times) // 60 + 1)
            return np.interp(np.arange(len(times)) / 60, np.arange(len(knots)), knots)

        sky = (rng.beta(3, 1, day[-1] + 1)[day] * 1.1 * hourly(0.12)).clip(0, 1)
        sun = 38 * height.clip(0) ** 1.2 * sky * (1 - self.pv_lost * is_faulty)
        load = (7 + 7 * np.exp(-(((hour - 20) / 2.5) ** 2))) * hourly(0.08)
        dark = np.argmax(is_faulty) + 9 * 1440 + 60
        load[dark : dark + 60 * self.blackout_h] = 0
        level, is_on, rows = 0.6, False, []
        for kw, free, faulty in zip(load.tolist(), sun.tolist(), is_faulty.tolist(), strict=True):
            start, stop = self.levels if faulty else (0.3, 0.7)
            kwh = 100 * (1 - self.capacity_lost * faulty)
            is_on = kw > 0 and (level <= start or (is_on and level < stop))
            genset, room = 20.0 * is_on, min(40, 60 * (1 - level) * kwh / 0.95)
            pv = min(free, max(kw + room - genset, 0))
            rows.append((kw, pv, genset, level))
            flow = pv + genset - kw
            level += (flow * 0.95 if flow > 0 else flow / 0.95) / 60 / kwh
        table = pd.DataFrame(rows, times, ["load", "pv", "genset", "level"])
        curve_error = rng.normal(1, 0.015) if self.errors else 1
        table["spilt"] = sun - table["pv"]
        table["burnt"] = curve_error * CURVE[20] / 60 * (table["genset"] > 0)
        table["drawn"] = table["burnt"] / (1 - self.stolen * is_faulty)
        return table

    def _log(self, folder, minutes, rng):
        rows = minutes.resample(f"{self.row_minutes}min")
        log, error = rows[["load", "pv", "genset"]].mean(), 1.0 * self.errors
        log *= (1 + error * rng.uniform(-0.02, 0.02, 3)) * rng.normal(1, 0.02 * error, log.shape)
        log["SOC (%)"] = (100 * rows["level"].first()).round(0 if self.errors else 2)
        log.round(3).to_csv(folder / "log.csv", index_label="time")
        daily = minutes["drawn"].resample("D").sum()
        daily *= rng.normal(1, 0.04 * error, len(daily))
        daily.round(1).rename("litres").to_csv(folder / "fuel.csv", index_label="date")
        self.stock_l, lines = 1200.0, ["time,dip_l,delivery_l"]
        for time, litres in minutes["drawn"].resample("D").sum()[: str(self.last)].items():
            delivered = 1000 * (self.stock_l < 400)
            self.stock_l += delivered
            dip = self.stock_l + error * TANK_L * rng.uniform(-0.02, 0.02)
            lines.append(f"{time:%Y-%m-%d %H:%M},{dip:.0f},{delivered or ''}")
            self.stock_l -= litres
        (folder / "tank.csv").write_text("\n".join(lines))

    def _site(self):
        def meter(column):
            return {"path": "log.csv", "column": column, "timezone": "UTC"}

        power = {"unit": "kW", "time_marks": "start"}
        battery = {"capacity_kwh": 100, "power_kw": 40, "efficiency": 0.95}
        genset = {"fuel_curve_l_per_h": CURVE, "cost_per_h": 0.5, "start_cost": 0.5}
        return {
            **{"name": f"synthetic-{self.seed}", "timezone": "UTC", "currency": "USD"},
            **{"latitude": LATITUDE, "longitude": 0, "step_minutes": 60},
            **{"fuel_price_per_l": 1.2, "unserved_cost_per_kwh": 3},
            "diesel": [genset | {"name": "genset"}],
            "pv": [{"name": "solar", "model": "series", "rated_kw": 40}],
            "battery": [battery | {"name": "bank", "depth_of_discharge": 0.85}],
            "coordination": {"renewable_charging_only": False},
            "controller": {
                "accepts": "on_off",
                "start_below_fraction": 0.3,
                "stop_above_fraction": 0.7,
            },
            "demand": meter("load") | power | {"use": "history"},
            "series": [meter("pv") | power | {"name": "solar", "use": "history"}],
            "fuel_tank": {
                "capacity_l": TANK_L,
                "reserve_l": 100,
                "lead_days": 3,
                "log": "tank.csv",
            },
            "measured": self.meters(),
        }

    @staticmethod
    def meters(has_fuel_log=True):
        log = {"path": "log.csv", "timezone": "UTC"}
        return {
            "gensets": [
                log | {"name": "genset", "column": "genset", "unit": "kW", "time_marks": "start"}
            ],
            "levels": [log | {"name": "bank", "column": "SOC (%)"}],
        } | ({"daily_litres": {"path": "fuel.csv"}} if has_fuel_log else {})
