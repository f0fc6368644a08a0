"""An archive as a site on Open-Meteo leaves it, made without running the site."""

import json
import os
from datetime import timedelta

import pandas as pd

from tasks.ingest.series import Series
from tasks.ingest.sources import archive, raw
from tasks.site.day import day_of, local_moment, place_of
from tests.loopback import HOUR, open_meteo

WEATHER = "shortwave_radiation,temperature_2m,wind_speed_10m"


def fetched(site, home, known_at, day, names=WEATHER, warmer=0, members=0):
    """Archives the reply that a run for `day` got at `known_at`."""
    span = day_of(site, day)
    first, last = (span.start - 24 * HOUR).date(), (span.end + HOUR).date()
    query = {"hourly": names, "start_date": first, "end_date": last}
    reply = json.loads(open_meteo(query, members=members)) | {"made": str(known_at)}
    if "temperature_2m" in (hourly := reply["hourly"]):
        hourly["temperature_2m"] = [round(each + warmer, 2) for each in hourly["temperature_2m"]]
    origin = "http://127.0.0.1/v1/forecast?" + "&".join(f"{k}={v}" for k, v in query.items())
    kept = raw.keep(raw.Raw(origin, json.dumps(reply).encode(), known_at), home, "Open-Meteo")
    os.utime(home / kept.kept_as, (known_at.timestamp(),) * 2)
    frame = pd.DataFrame(index=pd.to_datetime(hourly["time"], unit="s", utc=True))
    archive.add(Series(frame, inputs=(kept,)), known_at, site.weather, place_of(site), home)
    return kept


def a_day_of_forecasts(site, home, day, revised_at=(), **keys):
    """The next day's plan fetches one at 15:00, and each revision one that is warmer by its hour."""
    for hour in revised_at:
        known_at = local_moment(site, day) + timedelta(hours=hour, minutes=-5)
        fetched(site, home, known_at, day, warmer=hour, **keys)
    known_at = local_moment(site, day, "15:00") + timedelta(seconds=10)
    return fetched(site, home, known_at, day + timedelta(days=1), **keys)
