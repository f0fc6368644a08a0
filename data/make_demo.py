"""Write the demo's synthetic inputs in NOAA's and REE's own formats: python -m data.make_demo."""

import gzip
import io
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tasks.ingest.cleaning.irradiance import clear_sky, under_cloud
from tasks.ingest.keys.source import Place

PLACE = Place("America/St_Thomas", 18.35, -64.97, step_minutes=60)
SEED = 2016
_TMY3_FIELDS = (
    ("GHI", "W/m^2"),
    ("DNI", "W/m^2"),
    ("DHI", "W/m^2"),
    ("GH illum", "lx"),
    ("DN illum", "lx"),
    ("DH illum", "lx"),
    ("Zenith lum", "cd/m^2"),
    ("TotCld", "tenths"),
    ("OpqCld", "tenths"),
    ("Dry-bulb", "C"),
    ("Dew-point", "C"),
    ("RHum", "%"),
    ("Pressure", "mbar"),
    ("Wdir", "degrees"),
    ("Wspd", "m/s"),
    ("Hvis", "m"),
    ("CeilHgt", "m"),
    ("Pwat", "cm"),
    ("AOD", "unitless"),
    ("Alb", "unitless"),
)


def wander(random: np.random.RandomState, count: int, memory: float) -> NDArray[np.float64]:
    """Noise of unit variance that keeps `memory` of its last value."""
    values = random.standard_normal(count)
    for i in range(1, count):
        values[i] = memory * values[i - 1] + np.sqrt(1 - memory**2) * values[i]
    return values


def weather(random: np.random.RandomState) -> pd.DataFrame:
    """A year of trade-wind weather, by the start of each hour."""
    hours = pd.date_range("2001-01-01", periods=8760, freq="h", tz=PLACE.timezone)
    afternoon = np.cos(2 * np.pi * (hours.hour.to_numpy() - 13) / 24)
    year = 2 * np.pi * hours.dayofyear.to_numpy() / 365
    cloud = np.clip(np.round(4.5 + 2.4 * wander(random, 8760, 0.9) + 0.5 * afternoon), 0, 10)
    cloud += 0.0  # NumPy 2 clips -0 to itself, which would be written with its sign.
    temp = 27 - 1.6 * np.cos(year - 0.5) + 2.2 * afternoon + 0.5 * wander(random, 8760, 0.9)
    wind = 6 + 0.4 * np.cos(2 * year) + 0.7 * afternoon
    wind += 0.8 * wander(random, 8760, 0.98) + 0.4 * wander(random, 8760, 0.5)
    ghi = under_cloud(clear_sky(PLACE, hours), cloud / 10)
    columns = {
        "GHI": ghi.round(),
        "TotCld": cloud,
        "Dry-bulb": temp.round(1),
        "Wspd": wind.round(1),
    }
    return pd.DataFrame(columns, hours)


def load_shape(random: np.random.RandomState, times: pd.DatetimeIndex) -> NDArray[np.float64]:
    """From about 0 at night to 1 at the evening peak, and lower at weekends."""
    hour = times.hour.to_numpy() + times.minute.to_numpy() / 60
    shape = np.interp(
        hour, [0, 4, 6, 9, 13, 17, 20.5, 24], [0.25, 0.05, 0.15, 0.7, 0.8, 0.65, 0.95, 0.25]
    )
    shape *= np.where(times.dayofweek >= 5, 0.88, 1)
    return np.clip(shape + 0.03 * wander(random, len(times), 0.9), 0, 1)


def tmy3(year: pd.DataFrame) -> bytes:
    """All 71 fields; those that skerry does not read are marked missing."""
    header = ["Date (MM/DD/YYYY)", "Time (HH:MM)", "ETR (W/m^2)", "ETRN (W/m^2)"]
    for number, (name, unit) in enumerate(_TMY3_FIELDS):
        header += [
            f"{name} ({unit})",
            f"{name} source",
            f"{name} uncert ({'%' if number < 7 else 'code'})",
        ]
    header += [
        f"Lprecip {part}" for part in ("depth (mm)", "quantity (hr)", "source", "uncert (code)")
    ]
    header += [f"PresWth {part}" for part in ("(METAR code)", "source", "uncert (code)")]
    lines = ['999999,"SYNTHETIC TRADE WIND ISLAND",VI,-4.0,18.350,-64.970,6', ",".join(header)]
    for hour, row in zip(year.index, year.to_dict("records"), strict=True):
        fields = ",".join(f"{row.get(name, -9900):g},?,0" for name, _ in _TMY3_FIELDS)
        lines.append(
            f"{hour:%m/%d/%Y},{hour.hour + 1:02}:00,-9900,-9900,{fields},-9900,-9900,?,0,-9900,?,0"
        )
    packed = io.BytesIO()
    with gzip.GzipFile(fileobj=packed, mode="wb", mtime=0) as file:
        file.write("".join(f"{line}\r\n" for line in lines).encode())
    return packed.getvalue()


def ree_reply(random: np.random.RandomState) -> bytes:
    times = pd.date_range("2024-01-08", periods=14 * 144, freq="10min")
    demand = (4 + 2.5 * load_shape(random, times)).round(1)
    rows = [
        {"ts": f"{time:%Y-%m-%d %H:%M}", "dem": value, "die": value, "eol": 0.0}
        for time, value in zip(times, demand.tolist(), strict=True)
    ]
    return (
        f"null({json.dumps({'valoresHorariosGeneracion': rows}, separators=(',', ':'))});".encode()
    )


def meter(random: np.random.RandomState, year: pd.DataFrame) -> bytes:
    times = pd.date_range("2024-03-04", periods=14 * 24, freq="h", tz=PLACE.timezone)
    march = year.iloc[62 * 24 :][: len(times)]
    demand = 40 + 80 * load_shape(random, times)
    rows = zip(times, demand, march["GHI"], march["Dry-bulb"], strict=True)
    lines = [f"{time.isoformat()},{kw:.1f},{ghi:g},{temp:g}\n" for time, kw, ghi, temp in rows]
    return "".join(["time,demand_kw,ghi_w_m2,temp_c\n", *lines]).encode()


def export(
    random: np.random.RandomState,
    year: pd.DataFrame,
    days: int,
    load_kw: tuple[float, float],
    pv_kw: float,
) -> bytes:
    """As a power station's logger writes it: its own headings, and a clock with no offset."""
    times = pd.date_range("2024-03-04", periods=days * 24, freq="h")
    load = load_kw[0] + (load_kw[1] - load_kw[0]) * load_shape(random, times)
    solar = pv_kw / 1000 * year["GHI"].iloc[62 * 24 :][: len(times)]
    rows = zip(times, load, solar, strict=True)
    lines = [f"{time:%Y-%m-%d %H:%M},{kw:.1f},{pv:.1f}\n" for time, kw, pv in rows]
    return "".join(["Time,Load (kW),PV (kW)\n", *lines]).encode()


def wind_export(random: np.random.RandomState) -> bytes:
    """Twelve weeks of a northern village, with calms and gales that last for days."""
    times = pd.date_range("2024-01-08", periods=84 * 24, freq="h")
    load = 170 + 190 * load_shape(random, times)
    speed = 7.5 + 3.2 * wander(random, len(times), 0.97) + 0.6 * wander(random, len(times), 0.5)
    rows = zip(times, load, np.interp(speed, [3, 6, 9, 12], [0, 70, 300, 500]), strict=True)
    lines = [f"{time:%Y-%m-%d %H:%M},{kw:.1f},{wind:.1f}\n" for time, kw, wind in rows]
    return "".join(["Time,Load (kW),Wind (kW)\n", *lines]).encode()


def logged_year(random: np.random.RandomState, year: pd.DataFrame) -> bytes:
    """A village with too little PV, whose controller charges the battery from 30 % to 80 %."""
    times = pd.date_range("2026-01-01", periods=364 * 24, freq="h")
    load = 8 + 20 * load_shape(random, times)
    sun = 0.028 * year["GHI"].to_numpy()[: len(times)]
    lines, stored_kwh, is_on = (
        ["Time,Load (kW),PV (kW),Genset (kW),Battery SOC (%)\n"],
        120.0,
        False,
    )
    for time, kw, pv in zip(times, load, sun, strict=True):
        is_on = stored_kwh < 240 * (0.8 if is_on else 0.3)
        net_kw = kw - pv - 40 * is_on
        lines.append(
            f"{time:%Y-%m-%d %H:%M},{kw:.1f},{pv:.1f},{40 * is_on},{stored_kwh / 2.4:.0f}\n"
        )
        stored_kwh -= net_kw / 0.95 if net_kw > 0 else net_kw * 0.95
    return "".join(lines).encode()


def fuel_log(logged: bytes) -> bytes:
    """What that village's genset burnt. In mid-November, 40 litres a day also go missing."""
    genset_kw = pd.read_csv(io.BytesIO(logged), index_col=0, parse_dates=True)["Genset (kW)"]
    litres = (genset_kw * 12.2 / 40).resample("D").sum()
    litres["2026-11-09":"2026-11-22"] += 40
    rows = (f"{day:%Y-%m-%d},{each:.0f}\n" for day, each in litres.items())
    return "".join(["Date,Litres\n", *rows]).encode()


def files() -> dict[str, bytes]:
    # Unlike Generator, RandomState gives the same numbers under every version of NumPy.
    random = np.random.RandomState(SEED)
    year = weather(random)
    return {
        "synthetic_weather.csv.gz": tmy3(year),
        "synthetic_demand.jsonp": ree_reply(random),
        "synthetic_meter.csv": meter(random, year),
        "synthetic_export.csv": export(random, year, 28, (230, 560), 500),
        "synthetic_village.csv": export(random, year, 84, (8, 28), 60),
        "synthetic_wind.csv": wind_export(random),
        "synthetic_year.csv": (logged := logged_year(random, year)),
        "synthetic_fuel_log.csv": fuel_log(logged),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "demo"
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files().items():
        (folder / name).write_bytes(content)
