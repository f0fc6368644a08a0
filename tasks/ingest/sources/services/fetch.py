"""Download a span of time from a source's service."""

from contextlib import closing
from datetime import datetime

from tasks.errors import Unavailable
from tasks.ingest.cleaning import realign
from tasks.ingest.series import Note
from tasks.ingest.sources import assemble
from tasks.ingest.sources.assemble import File, Request
from tasks.ingest.sources.services import link_log, ncei, nws, open_meteo, ree
from tasks.ingest.sources.services.download import Download
from tasks.ingest.sources.services.http import Client

_DOWNLOADS = {"nws": nws.download, "open_meteo": open_meteo.download, "ree": ree.download}


def fetch(request: Request) -> tuple[list[File], list[Note], list[str]]:
    """At least one file, oldest first; notes; and the downloads that failed."""
    source, place, start, end = request.source, request.place, request.start, request.end
    if source.align == "wall_clock":
        there = assemble.clock_of(source, place)
        start, end = (realign.same_clock(time, place.timezone, there) for time in (start, end))
    if source.service == "link":
        logged, damaged = link_log.files(request)
        return logged, [], damaged
    get = _DOWNLOADS.get(str(source.service), ncei.download)
    with closing(Client(source)) as client:
        download = Download(source, request.columns, place, start, end, request.home, client)
        files = get(download)
    if not files:
        causes = download.outages or [note.detail for note in download.notes]
        cause = causes[0] if causes else "Those dates are in the future; set `use: history`."
        failure = Unavailable(
            f"{assemble.where(source)} gave no data for {start:%Y-%m-%d} to {end:%Y-%m-%d}. {cause}"
        )
        failure.is_lasting = cause in download.lasting
        raise failure
    return files, download.notes, download.outages


def fetch_as_known_at(request: Request, moment: datetime) -> File:
    """A past forecast. Only Open-Meteo keeps them."""
    with closing(Client(request.source)) as client:
        return open_meteo.as_known_at(Download(**vars(request), client=client), moment)
