"""NOAA's station archives: one file for each station and year."""

from datetime import UTC, datetime, timedelta
from urllib.parse import quote

from tasks.errors import Unavailable
from tasks.ingest.keys.source import Source
from tasks.ingest.series import Note
from tasks.ingest.sources.assemble import File
from tasks.ingest.sources.services import cache
from tasks.ingest.sources.services.download import Download
from tasks.ingest.sources.services.http import Refused

BASE_URL = "https://www.ncei.noaa.gov"
ISD_LITE_URL = "https://noaa-isd-pds.s3.amazonaws.com"
# Reports reach the archives days late, and now and then months.
_OVERDUE_AFTER = timedelta(days=30)
_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)


def download(download: Download) -> list[File]:
    # A year's file may end at local or at UTC midnight, and an edge needs the report beyond it.
    margin = timedelta(hours=14 if download.source.service == "lcd" else 2)
    if download.start > download.now:
        return []
    files = []
    first, last = download.start - margin, min(download.end + margin, download.now)
    for year in range(first.year, last.year + 1):
        begins, ends = datetime(year, 1, 1, tzinfo=UTC), datetime(year + 1, 1, 1, tzinfo=UTC)
        url = address(download.source, year)
        held = cache.get(url, download.home)
        file = download.read(held) if held else None
        if not (file and _suffices(download, file, ends)) and not download.outages:
            try:
                file = download.read(download.client.get(url))
                cache.put(file[0], download.home)
            except Unavailable as error:
                if isinstance(error, Refused) and error.status == 404:
                    detail = _absent(download.source, url)
                    download.notes.append(Note(None, begins, ends, "absent", detail))
                else:
                    download.outages.append(str(error))
        if file:
            files.append(file)
    return files


def _suffices(download: Download, file: File, year_ends: datetime) -> bool:
    reply, parsed = file
    until, is_year_end = min(download.end, year_ends), download.end >= year_ends
    fetched = reply.known_at or download.now
    is_overdue = fetched > until + _OVERDUE_AFTER
    # A whole year's file stops at its last report, some hours short of the next year in UTC.
    is_whole = parsed.series.times[-1] >= (until - _DAY if is_overdue and is_year_end else until)
    # One that ends early is never final. Its station may have closed, so ask less often.
    return is_whole or download.now - fetched < (_DAY if is_overdue else _HOUR)


def address(source: Source, year: int) -> str:
    own = ISD_LITE_URL if source.service == "isd_lite" else BASE_URL
    return (source.base_url or own) + _path(source, year)


def _path(source: Source, year: int) -> str:
    station = quote(source.station or "", safe="")
    if source.service == "ghcnh":
        folder = f"/oa/global-historical-climatology-network/hourly/access/by-year/{year}/psv"
        return f"{folder}/GHCNh_{station}_{year}.psv"
    if source.service == "isd_lite":
        return f"/isd-lite/data/{year}/{station}-{year}.gz"
    if source.service == "uscrn" and source.product == "hourly":
        return f"/pub/data/uscrn/products/hourly02/{year}/CRNH0203-{year}-{station}.txt"
    if source.service == "uscrn":
        return f"/pub/data/uscrn/products/subhourly01/{year}/CRNS0101-05-{year}-{station}.txt"
    if station[:2].isalpha():
        return f"/oa/local-climatological-data/v2/access/{year}/LCD_{station}_{year}.csv"
    return f"/data/local-climatological-data/access/{year}/{station.replace('-', '')}.csv"


def _absent(source: Source, url: str) -> str:
    ended = (
        " ISD ended in August 2025; ghcnh has later dates." if source.service == "isd_lite" else ""
    )
    return f"NOAA has no file {url}. Check `station` and the year.{ended}"
