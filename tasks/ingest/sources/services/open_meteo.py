"""Open-Meteo: the newest forecast or ensemble, what was forecast earlier, and the archive."""

import json
import math
import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import partial
from urllib.parse import urlencode

import pandas as pd

from tasks.errors import BadInput, Unavailable
from tasks.ingest.sources.assemble import File
from tasks.ingest.sources.raw import Raw
from tasks.ingest.sources.services import api_key, cache
from tasks.ingest.sources.services.download import Download
from tasks.ingest.sources.services.http import LONGEST_WAIT_S, Passing, Refused

KEY_VARIABLE = "OPEN_METEO_API_KEY"
_PATHS = {
    "api": "forecast",
    "ensemble-api": "ensemble",
    "previous-runs-api": "forecast",
    "archive-api": "archive",
}
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
# A global model's run is published up to this long after its nominal time.
_PUBLISHED_AFTER = timedelta(hours=6)
_MOST_LEAD_DAYS = 7
# The reanalysis replaces the archive's newest days about five days later.
_FINAL_AFTER = timedelta(days=7)
_BRIEF_LIMITS = re.compile("minutely|concurrent", re.IGNORECASE)
_REMEDIES = {
    403: f"Check {KEY_VARIABLE}: ensembles and past data need the Professional plan.",
    429: f"Ask less often, or put a key with a higher limit in {KEY_VARIABLE}.",
}


class _Lacking(Unavailable):
    """The service is up, but does not have what was asked for."""


def download(download: Download) -> list[File]:
    if download.source.use != "forecast":
        return _history(download)
    # From the day before, as a revision sets the morning's readings beside the same forecast.
    days = (download.start - _DAY).date(), (download.end + _HOUR).date()
    if model := getattr(download.source, "ensemble", None):
        try:
            url = address(download, "ensemble-api", *days, models=model)
            return [_whole(download, _get(download, url))]
        except Unavailable as error:
            download.outages.append(f"{error} The single forecast is used.")
    return [_whole(download, _get(download, address(download, "api", *days)))]


def as_known_at(download: Download, moment: datetime) -> File:
    """What had been predicted for the span by `moment`, from the service's previous runs.

    Its other record of past forecasts joins up the first hours of each run, and so is hindsight.
    """
    last = download.end + _HOUR
    lead = max(math.ceil((last + _PUBLISHED_AFTER - moment) / _DAY), 1)
    if lead > _MOST_LEAD_DAYS:
        raise Unavailable(
            f"Open-Meteo keeps what it predicted at most {_MOST_LEAD_DAYS} days ahead."
        )
    names = {column: f"{name}_previous_day{lead}" for column, name in _variables(download).items()}
    download = replace(download, source=download.source.model_copy(update={"columns": names}))
    url = address(download, "previous-runs-api", (download.start - _DAY).date(), last.date())
    file = None
    if held := cache.get(url, download.home):
        with suppress(Unavailable):
            file = _whole(download, _read(download, held))
    reply, parsed = file or _whole(download, _get(download, url))
    cache.put(reply, download.home)
    # The rows after the span come from runs that may have been later than `moment`.
    frame = parsed.series.frame[parsed.series.times <= pd.Timestamp(download.end)]
    issued_at = last - lead * _DAY + _PUBLISHED_AFTER
    return reply, replace(parsed, series=replace(parsed.series, frame=frame, issued_at=issued_at))


def address(download: Download, host: str, first: date, last: date, **more: str) -> str:
    """Without the key. In GMT, as a reply in any other zone keeps one offset throughout."""
    paid = "customer-" if api_key.from_environment(KEY_VARIABLE) else ""
    base = download.source.base_url or f"https://{paid}{host}.open-meteo.com"
    query = {
        "latitude": f"{download.place.latitude:.4f}",
        "longitude": f"{download.place.longitude:.4f}",
        "hourly": ",".join(_variables(download).values()),
        "start_date": first,
        "end_date": last,
        "wind_speed_unit": "ms",
        "timeformat": "unixtime",
        "timezone": "GMT",
    }
    return f"{base}/v1/{_PATHS[host]}?{urlencode(query | more, safe=',')}"


def _variables(download: Download) -> dict[str, str]:
    names = {
        "ghi_w_m2": "shortwave_radiation",
        "temp_c": "temperature_2m",
        "wind_m_s": f"wind_speed_{getattr(download.source, 'wind_height_m', 10):g}m",
        "cloud_fraction": "cloud_cover",
    } | getattr(download.source, "columns", {})
    return {column: names[column] for column in download.columns}


def _history(download: Download) -> list[File]:
    """A request a month, so that a finished month is downloaded once."""
    until = min(download.end + _HOUR, download.now)
    if download.start >= until:
        return []
    files, is_down = [], False
    # Newest first: those matter most, should the service stop answering.
    for month in pd.period_range((download.start - _HOUR).date(), until.date(), freq="M")[::-1]:
        first, last = month.start_time.date(), month.end_time.date()
        name = address(download, "archive-api", first, last)
        held = cache.get(name, download.home)
        file = _read(download, held) if held else None
        if not (file and _suffices(download, file, last)) and not is_down:
            try:
                url = address(download, "archive-api", first, min(last, download.now.date()))
                file = _get(download, url)
                _require_values(download, file, file[1].series.frame)
                cache.put(file[0], download.home, name)
            except Unavailable as error:
                download.outages.append(str(error))
                is_down = not isinstance(error, _Lacking)
                file = _read(download, held) if held else None
        if file:
            files.append(_happened(file))
    return files[::-1]


def _suffices(download: Download, file: File, last: date) -> bool:
    reply, parsed = file
    fetched, frame = reply.known_at or download.now, parsed.series.frame
    # Moving the radiation to the start of its hour leaves the first and last rows part empty.
    is_whole = parsed.series.times[-1].date() >= last and frame.iloc[1:-1].notna().all(axis=None)
    is_final = is_whole and fetched.date() > last + _FINAL_AFTER
    return bool(is_final or download.now - fetched < _HOUR)


def _happened(file: File) -> File:
    """The archive fills the rest of the current day from a model's forecast."""
    reply, parsed = file
    series = parsed.series.known_by(reply.known_at or datetime.now(UTC))
    return reply, replace(parsed, series=series)


def _get(download: Download, url: str) -> File:
    key = api_key.from_environment(KEY_VARIABLE)
    passing = partial(_if_brief, download.source.retry_wait_s)
    try:
        return _read(download, download.client.get(url, key=key, fault=_broken, passing=passing))
    except Refused as refusal:
        reason, remedy = _reason(refusal), _REMEDIES.get(refusal.status, "")
        if not reason and not remedy:
            raise
        said = f"Open-Meteo refused {url} (HTTP {refusal.status}){reason and ': '}{reason}."
        # These turn the caller away, whatever it asks for.
        failure = Unavailable(f"{said} {remedy}") if remedy else _Lacking(said)
        failure.is_lasting = True
        download.lasting.add(str(failure))
        raise failure from None


def _reason(refusal: Refused) -> str:
    try:
        return " ".join(str(json.loads(refusal.body)["reason"])[:300].split()).rstrip(".")
    except (ValueError, KeyError, TypeError, RecursionError):
        return ""


def _if_brief(retry_wait_s: float, refusal: Refused) -> Passing | None:
    """The limits of an hour or more outlast any run, and so does a wrong subscription (403)."""
    reason = _reason(refusal)
    if refusal.status != 429 or (reason and not _BRIEF_LIMITS.search(reason)):
        return None
    # The service names no wait. By default, three of these see the minute out.
    wait_s = min(10 * retry_wait_s, LONGEST_WAIT_S) if reason else 0
    return Passing(f"HTTP 429{reason and ': '}{reason}", max(wait_s, refusal.wait_s))


def _read(download: Download, reply: Raw) -> File:
    """The service was asked for just these variables, so one that it lacks is its fault."""
    try:
        return download.read(reply)
    except BadInput as error:
        raise Unavailable(str(error)) from error


def _broken(body: bytes) -> str | None:
    """A failure while streaming leaves HTTP 200 and half a reply."""
    try:
        json.loads(body)
    except (ValueError, RecursionError):
        return "the reply is cut off" if body.lstrip()[:1] == b"{" else "the reply is not JSON"
    return None


def _whole(download: Download, file: File) -> File:
    """A forecast with holes is not archived, where it would hide an earlier and sound one."""
    series = file[1].series
    first, end = pd.Timestamp(download.start - _HOUR), pd.Timestamp(download.end)
    frame = series.frame[(series.times > first) & (series.times < end)]
    _require_values(download, file, frame)
    for column, name in _variables(download).items():
        null = frame[column].isna()
        longest = null.groupby((~null).cumsum()).sum().max() * series.interval
        is_long = longest > timedelta(minutes=download.source.max_gap_minutes)
        if is_long or null.iloc[0] or null.iloc[-1]:
            raise Unavailable(
                f"Open-Meteo's {name} is null for {null.sum()} of the {len(null)} hours needed, "
                f"first at {null.idxmax():%Y-%m-%d %H:%M} UTC ({file[0].origin})."
            )
    return file


def _require_values(download: Download, file: File, frame: pd.DataFrame) -> None:
    names = _variables(download)
    if empty := [name for column, name in names.items() if frame[column].isna().all()]:
        said = f"Open-Meteo gives only nulls for {', '.join(empty)} ({file[0].origin})."
        if (source := download.source).use == "forecast" and empty == [names.get("wind_m_s")]:
            model = getattr(source, "ensemble", None) if "/ensemble?" in file[0].origin else None
            said += (
                f" {model or 'Its model'} has no wind at {getattr(source, 'wind_height_m', 10):g} m"
                " here. Set `wind_height_m` to a height that it has: ECMWF's are 10 and 100."
            )
        raise _Lacking(said)
