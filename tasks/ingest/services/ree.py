"""Red Eléctrica's Visiona service: one request for each day."""

from datetime import date, datetime, time, timedelta
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from tasks.errors import Unavailable
from tasks.ingest.readers.ree_reply import NoRows
from tasks.ingest.series import Note
from tasks.ingest.services import cache, islands
from tasks.ingest.services.http import Refused
from tasks.ingest.services.job import File, Job

BASE_URL = "https://demanda.ree.es"
_DAY = timedelta(days=1)
# After this many empty days in a row, the start of REE's archive has been passed.
_MOST_EMPTY_DAYS = 7
_STALLED_AFTER = timedelta(hours=3)


def download(job: Job) -> list[File]:
    island = islands.find(job.source.island or "")
    assert island is not None
    zone, is_forecast = ZoneInfo(island.timezone), job.source.use == "forecast"
    curves = [job.source.curve] if job.source.curve else list(island.curves)
    until = job.end if is_forecast else min(job.end, job.now)
    first, last = (
        job.start.astimezone(zone).date(),
        (until - timedelta.resolution).astimezone(zone).date(),
    )
    files: list[File] = []
    empty_days = 0
    # Newest first: those matter most, should the service stop answering.
    for day in (last - back * _DAY for back in range((last - first).days + 1)):
        urls = {curve: _url(job, island.system, curve, day) for curve in curves}
        begins, ends = (datetime.combine(d, time(), zone) for d in (day, day + _DAY))
        held = None if is_forecast else _cached(job, list(urls.values()))
        # After one failure the rest comes from the cache, so that an outage is waited out once.
        if (
            not (held and _is_final(held, ends))
            and not job.outages
            and empty_days < _MOST_EMPTY_DAYS
        ):
            try:
                curve, held = _first_with_rows(job, urls)
                curves.sort(key=lambda code: code != curve)
                empty_days = 0
                if not is_forecast:
                    cache.put(held[0], job.home)
            except NoRows as error:
                empty_days += 1
                job.notes.append(Note(None, begins, ends, "absent", str(error)))
            except Unavailable as error:
                job.outages.append(str(error))
        if held:
            files.insert(0, held)
    if files and not is_forecast and not job.outages:
        newest = files[-1][1].series.times[-1].astimezone(zone)
        if newest < until - _STALLED_AFTER:
            job.outages.append(
                f"REE's readings for {job.source.island} stop at {newest:%Y-%m-%d %H:%M}."
            )
    return files


def _url(job: Job, system: str, curve: str, day: date) -> str:
    resource = "prevProg" if job.source.use == "forecast" else "demandaGeneracion"
    base, query = job.source.base_url or BASE_URL, urlencode({"curva": curve, "fecha": day})
    return f"{base}/WSvisionaMoviles{system}Rest/resources/{resource}{system}?{query}"


def _cached(job: Job, urls: list[str]) -> File | None:
    replies = [reply for url in urls if (reply := cache.get(url, job.home))]
    return job.read(max(replies, key=lambda reply: reply.known_at or job.now)) if replies else None


def _is_final(file: File, day_ends: datetime) -> bool:
    """A reply is final once it runs past its day, or was fetched too late to grow any more."""
    reply, parsed = file
    is_late = reply.known_at is not None and reply.known_at > day_ends + 3 * _DAY
    return is_late or parsed.series.times[-1] > day_ends


def _first_with_rows(job: Job, urls: dict[str, str]) -> tuple[str, File]:
    answers = []
    for curve, url in urls.items():
        try:
            return curve, job.read(job.client.get(url))
        except Refused as refusal:
            # The status that comes with a wrong code is not known.
            if refusal.status not in (400, 404, 422):
                raise
            said = " ".join(refusal.body[:60].decode(errors="replace").split())
            answers.append(f"{curve}: HTTP {refusal.status} {said!r}")
        except NoRows as error:
            answers.append(f"{curve}: {error.answer}")
    raise NoRows(f"REE has no rows ({'; '.join(answers)}). Check the date, or set `curve`.")
