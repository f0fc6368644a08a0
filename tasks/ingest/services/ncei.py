"""NOAA's station archives at NCEI: one file for each station and year."""

from datetime import UTC, datetime, timedelta
from urllib.parse import quote

from tasks.errors import Unavailable
from tasks.ingest.series import Note
from tasks.ingest.services import cache
from tasks.ingest.services.http import Refused
from tasks.ingest.services.job import File, Job
from tasks.ingest.source import Source

BASE_URL = "https://www.ncei.noaa.gov"
# Reports reach the archives days late, and now and then weeks.
_FINAL_AFTER = timedelta(days=30)
_ASK_AGAIN_AFTER = timedelta(hours=1)


def download(job: Job) -> list[File]:
    # A year's file may end at local or at UTC midnight, and an edge needs the report beyond it.
    margin = timedelta(hours=14 if job.source.service == "lcd" else 2)
    if job.start > job.now:
        return []
    files = []
    for year in range((job.start - margin).year, min(job.end + margin, job.now).year + 1):
        begins, ends = datetime(year, 1, 1, tzinfo=UTC), datetime(year + 1, 1, 1, tzinfo=UTC)
        url = (job.source.base_url or BASE_URL) + _path(job.source, year)
        held = cache.get(url, job.home)
        file = job.read(held) if held else None
        if not (file and _suffices(job, file, min(job.end, ends))) and not job.outages:
            try:
                file = job.read(job.client.get(url))
                cache.put(file[0], job.home)
            except Unavailable as error:
                if isinstance(error, Refused) and error.status == 404:
                    job.notes.append(Note(None, begins, ends, "absent", _absent(job.source, url)))
                else:
                    job.outages.append(str(error))
        if file:
            files.append(file)
    return files


def _suffices(job: Job, file: File, until: datetime) -> bool:
    reply, parsed = file
    fetched = reply.known_at or job.now
    is_final = fetched > until + _FINAL_AFTER or parsed.series.times[-1] >= until
    return is_final or job.now - fetched < _ASK_AGAIN_AFTER


def _path(source: Source, year: int) -> str:
    station = quote(source.station or "", safe="")
    if source.service == "ghcnh":
        folder = f"/oa/global-historical-climatology-network/hourly/access/by-year/{year}/psv"
        return f"{folder}/GHCNh_{station}_{year}.psv"
    if source.service == "isd_lite":
        return f"/pub/data/noaa/isd-lite/{year}/{station}-{year}.gz"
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
