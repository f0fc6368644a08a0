"""PV and wind meters that were turned down, and the logs that show it."""

import json

import numpy as np
import pandas as pd
import pytest

from tasks.errors import BadInput
from tests.sites import METER, SITE, begin, forecast_of, write_site
from tests.tasks.simulate.kit import period_of

RATED_KW = SITE["wind"][0]["rated_kw"]
LEVEL = {"name": "battery", "path": "meter.csv", "column": "SOC (%)"}
STATUS = {"name": "park", "path": "meter.csv", "column": "mode", "when": ["Limited"]}


def village(minutes=30, kind="pv", noon=12.5, loss=1.0, cap_kwh=100, taper_kw=None, peak_kw=150):
    """The meter shows `park_kw`, of a `true_kw` that the load and the battery could not all take."""
    times = pd.date_range("2026-09-20", "2026-10-23", freq=f"{minutes}min", tz="UTC", name="time")
    rng, hours = np.random.default_rng(2), np.arange(len(times)) * minutes / 60
    load = (30 + 8 * np.sin(hours / 3.82)) * rng.normal(1, 0.04, len(times))
    sun = np.cos((hours + minutes / 120 - noon) * np.pi / 12).clip(0) ** 1.1
    true = peak_kw * sun * rng.uniform(0.6, 1, 40)[(hours // 24).astype(int)]
    if kind == "wind":
        true = (45 + 45 * np.sin(hours / 5)).clip(0)
    stored, rows = 0.0, []
    for can, needs in zip(true, loss * load, strict=True):
        gives = min(can, needs + (cap_kwh - stored) * 60 / minutes)
        if taper_kw and stored > 0.7 * cap_kwh:
            gives = min(gives, needs + taper_kw * (1.05 - stored / cap_kwh) / 0.35)
        rows.append((gives, 100 * stored / cap_kwh, "Limited" if gives < can else "MPPT"))
        stored = max(stored + (gives - needs) * minutes / 60, 0)
    table = pd.DataFrame(rows, times, ["park_kw", "SOC (%)", "mode"])
    return table.assign(demand_kw=load, true_kw=true).round(2)


def site_of(folder, table, kind="pv", column="park_kw", **keys):
    plant = {"wind": [], kind: SITE["wind"], "series": [METER | {"name": "park", "column": column}]}
    return write_site(folder, table, **plant, demand_response={}, **keys)


def restored_share(path, table):
    (_, park), forecast = forecast_of(begin(path))
    true = table["true_kw"].resample("h").mean().reindex(park.past.index)
    return park.past["park_kw"].sum() / true.sum(), " ".join(forecast.warnings)


@pytest.mark.parametrize(
    ("shape", "measured", "sign"),
    [
        ({}, None, "its output followed the load"),
        ({"minutes": 60, "noon": 14}, None, "its output followed the load"),
        ({"minutes": 15, "loss": 1.08}, None, "its output followed the load"),
        ({"loss": 1.25}, {"levels": [LEVEL]}, "the logged state of charge shows"),
        ({"loss": 1.6}, {"curtailed": [STATUS]}, "its status shows"),
    ],
)
def test_pv_is_restored_and_the_plan_says_how_much(tmp_path, shape, measured, sign):
    table = village(**shape)
    assert table["park_kw"].sum() < 0.85 * table["true_kw"].sum()
    share, said = restored_share(site_of(tmp_path, table, measured=measured), table)
    assert share == pytest.approx(1, abs=0.04)
    assert f"series.park was curtailed at times, as {sign}. An estimated" in said


@pytest.mark.parametrize(
    ("minutes", "peak_kw", "taper_kw", "measured"),
    [
        (10, 300, 60, None),
        (30, 400, 100, None),
        (60, 300, 60, None),
        (10, 220, 40, {"levels": [LEVEL]}),
    ],
)
def test_a_charge_that_tapers_is_no_free_sun(tmp_path, minutes, peak_kw, taper_kw, measured):
    table = village(5, cap_kwh=300, taper_kw=taper_kw, peak_kw=peak_kw).drop(columns="mode")
    table = table.resample(f"{minutes}min").mean()
    site = site_of(tmp_path, table, measured=measured)
    site.write_text(site.read_text().replace(f'"rated_kw": {RATED_KW}', '"rated_kw": 400'))
    assert restored_share(site, table)[0] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("pv", "load", "meter"), [(1.2, 1, 1), (1, 1.3, 1), (2, 1, 0.5)])
def test_it_is_restored_as_it_was_metered_whatever_the_scale(tmp_path, pv, load, meter):
    """The last meter reads half of the truth, and its `scale` puts that right."""
    table = village()
    path = site_of(tmp_path, table.assign(park_kw=meter * table["park_kw"]))
    keys = json.loads(path.read_text())
    keys["series"][0]["scale"], keys["demand"]["scale"] = pv, load
    path.write_text(json.dumps(keys))
    assert restored_share(path, table)[0] == pytest.approx(pv * meter, rel=0.04)


def test_a_simulation_runs_on_the_restored_record(tmp_path):
    table = village()
    (day,) = period_of(site_of(tmp_path, table, timezone="UTC"), 1, ["load_following"]).days
    true = table.loc["2026-10-20", "true_kw"].sum() / 2
    assert day.actual.values["park_kw"].sum() == pytest.approx(true, rel=0.04)
    assert "is added back" in day.remark


def test_wind_is_restored_only_by_a_log_and_never_beyond_the_truth(tmp_path):
    table = village(kind="wind")
    bare, said = restored_share(site_of(tmp_path, table, "wind"), table)
    logged = site_of(tmp_path, table, "wind", measured={"levels": [LEVEL]})
    assert not said and bare + 0.05 < restored_share(logged, table)[0] <= 1


@pytest.mark.parametrize("measured", [None, {"levels": [LEVEL]}])
def test_a_record_of_what_was_available_is_left_alone(tmp_path, measured):
    table = village()
    share, said = restored_share(
        site_of(tmp_path, table, column="true_kw", measured=measured), table
    )
    assert share == pytest.approx(1, abs=1e-9 if measured is None else 0.002)
    assert measured or not said


def test_it_can_be_turned_off_and_a_log_that_cannot_be_read_is_named(tmp_path):
    table = village()
    off = site_of(tmp_path, table, forecast={"restore_curtailed": False, "history_days": 28})
    assert restored_share(off, table)[0] < 0.85
    vague = site_of(tmp_path, table, measured={"curtailed": [STATUS | {"when": []}]})
    share, said = restored_share(vague, table)
    assert (
        share == pytest.approx(1, abs=0.04) and "line 2, column 'mode': 'MPPT' is neither" in said
    )
    with pytest.raises(BadInput, match=r"measured\.levels\.park: is not a storage unit"):
        begin(site_of(tmp_path, table, measured={"levels": [LEVEL | {"name": "park"}]}))
