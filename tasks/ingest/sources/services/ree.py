"""Red Eléctrica's Visiona service: one request for each day."""

from datetime import date, datetime, time, timedelta
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

from tasks.errors import Unavailable
from tasks.ingest.keys import islands
from tasks.ingest.readers.ree_reply import NoRows
from tasks.ingest.series import Note
from tasks.ingest.sources.assemble import File
from tasks.ingest.sources.services import cache
from tasks.ingest.sources.services.download import Download
from tasks.ingest.sources.services.http import Refused

BASE_URL = "https://demanda.ree.es"
_DAY = timedelta(days=1)
# After this many empty days in a row, the start of REE's archive has been passed.
_MOST_EMPTY_DAYS = 7
_STALLED_AFTER = timedelta(hours=3)


def download(download: Download) -> list[File]:
    island = islands.find(download.source.island or "")
    assert island is not None
    zone, is_forecast = ZoneInfo(island.timezone), download.source.use == "forecast"
    curves = [download.source.curve] if download.source.curve else list(island.curves)
    until = download.end if is_forecast else min(download.end, download.now)
    first = download.start.astimezone(zone).date()
    last = (until - timedelta.resolution).astimezone(zone).date()
    files: list[File] = []
    empty_days = 0
    # Newest first: those matter most, should the service stop answering.
    for day in (last - back * _DAY for back in range((last - first).days + 1)):
        urls = {curve: _url(download, island.system, curve, day) for curve in curves}
        begins, ends = (datetime.combine(d, time(), zone) for d in (day, day + _DAY))
        held = None if is_forecast else _cached(download, list(urls.values()))
        # After one failure the rest comes from the cache, so that an outage is waited out once.
        may_ask = not download.outages and empty_days < _MOST_EMPTY_DAYS
        if may_ask and not (held and _is_final(held, ends)):
            try:
                curve, held = _first_with_rows(download, urls)
                curves.sort(key=lambda code: code != curve)
                empty_days = 0
                if not is_forecast:
                    cache.put(held[0], download.home)
            except NoRows as error:
                empty_days += 1
                download.notes.append(Note(None, begins, ends, "absent", str(error)))
            except Unavailable as error:
                download.outages.append(str(error))
        if held:
            files.insert(0, held)
    if files and not is_forecast and not download.outages:
        newest = files[-1][1].series.times[-1].astimezone(zone)
        if newest < until - _STALLED_AFTER:
            download.outages.append(
                f"REE's readings for {download.source.island} stop at {newest:%Y-%m-%d %H:%M}."
            )
    return files


def _url(download: Download, system: str, curve: str, day: date) -> str:
    resource = "prevProg" if download.source.use == "forecast" else "demandaGeneracion"
    base, query = download.source.base_url or BASE_URL, urlencode({"curva": curve, "fecha": day})
    return f"{base}/WSvisionaMoviles{system}Rest/resources/{resource}{system}?{query}"


def _cached(download: Download, urls: list[str]) -> File | None:
    replies = [reply for url in urls if (reply := cache.get(url, download.home))]
    newest = max(replies, key=lambda reply: reply.known_at or download.now, default=None)
    return download.read(newest) if newest else None


def _is_final(file: File, day_ends: datetime) -> bool:
    """A reply is final once it runs past its day, or was fetched too late to grow any more."""
    reply, parsed = file
    is_late = reply.known_at is not None and reply.known_at > day_ends + 3 * _DAY
    return is_late or parsed.series.times[-1] > day_ends


def _first_with_rows(download: Download, urls: dict[str, str]) -> tuple[str, File]:
    answers = []
    for curve, url in urls.items():
        try:
            return curve, download.read(download.client.get(url))
        except Refused as refusal:
            # The status that comes with a wrong code is not known.
            if refusal.status not in (400, 404, 422):
                raise
            said = " ".join(refusal.body[:60].decode(errors="replace").split())
            answers.append(f"{curve}: HTTP {refusal.status} {said!r}")
        except NoRows as error:
            answers.append(f"{curve}: {error.answer}")
    raise NoRows(f"REE has no rows ({'; '.join(answers)}). Check the date, or set `curve`.")
