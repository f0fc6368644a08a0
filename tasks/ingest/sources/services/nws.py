"""The National Weather Service: a point's grid, then the grid's forecast."""

import json
from datetime import timedelta
from urllib.parse import quote

from tasks.errors import BadInput, Unavailable
from tasks.ingest.readers.data_file import Unsuited
from tasks.ingest.readers.nws import properties
from tasks.ingest.sources.assemble import File
from tasks.ingest.sources.raw import Raw
from tasks.ingest.sources.services import cache
from tasks.ingest.sources.services.download import Download
from tasks.ingest.sources.services.http import Refused

BASE_URL = "https://api.weather.gov"
# Without it the service has been seen to send stale forecasts.
_ACCEPT = "application/geo+json"
# A point's grid drifts now and then.
_POINT_LASTS = timedelta(days=7)


def download(download: Download) -> list[File]:
    base = download.source.base_url or BASE_URL
    # The service takes four decimals at most, and redirects those with trailing zeros.
    position = (
        f"{x:.4f}".rstrip("0").rstrip(".")
        for x in (download.place.latitude, download.place.longitude)
    )
    url = f"{base}/points/{','.join(position)}"
    point = cache.get(url, download.home)
    if point and point.known_at and download.now - point.known_at < _POINT_LASTS:
        try:
            return _forecast(download, _grid_url(point, base))
        except Refused as refusal:
            if refusal.status != 404:
                raise
    try:
        point = download.client.get(url, _ACCEPT)
    except Refused as refusal:
        raise (_not_covered(url) if refusal.status == 404 else refusal) from None
    grid_url = _grid_url(point, base)
    cache.put(point, download.home)
    return _forecast(download, grid_url)


def _forecast(download: Download, url: str) -> list[File]:
    reply = download.client.get(url, _ACCEPT)
    _fields(reply)
    try:
        return [download.read(reply)]
    except Unsuited as error:
        # Every grid has these layers, so one that is missing is an outage.
        raise Unavailable(str(error)) from error


def _fields(reply: Raw) -> dict[str, object]:
    try:
        return properties(json.loads(reply.content))
    except (ValueError, RecursionError):
        opening = reply.content[:40].decode(errors="replace")
        raise Unavailable(
            f"The reply of {reply.origin} is not JSON; it begins {opening!r}. Try again later."
        ) from None


def _grid_url(point: Raw, base: str) -> str:
    """Built on `base`, so that a mirror is not left for an address that its reply names."""
    fields = _fields(point)
    _, found, grid = str(fields.get("forecastGridData")).partition("/gridpoints/")
    if found:
        return f"{base}/gridpoints/{quote(grid, safe='/,')}"
    if fields.keys() & {"forecastGridData", "gridId"}:
        raise _not_covered(point.origin)
    raise Unavailable(f"The reply of {point.origin} names no forecast grid. Try again later.")


def _not_covered(url: str) -> BadInput:
    return BadInput(
        f"The site is not covered by NWS: {url} has no forecast grid. Check `latitude` and "
        "`longitude` (west is negative), or use another weather source."
    )
