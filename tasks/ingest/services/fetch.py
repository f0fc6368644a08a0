"""Download a span of time from a source's service."""

from contextlib import closing
from datetime import datetime
from pathlib import Path

from tasks.errors import Unavailable
from tasks.ingest import assemble, borrow
from tasks.ingest.series import Note
from tasks.ingest.services import ncei, nws, ree
from tasks.ingest.services.http import Client
from tasks.ingest.services.job import File, Job
from tasks.ingest.source import Place, Source


def fetch(
    source: Source,
    columns: tuple[str, ...],
    place: Place,
    start: datetime,
    end: datetime,
    home: Path,
) -> tuple[list[File], list[Note], list[str]]:
    """At least one file, oldest first; notes; and the downloads that failed."""
    if source.align == "wall_clock":
        there = assemble.clock_of(source, place)
        start, end = (borrow.same_clock(time, place.timezone, there) for time in (start, end))
    download = {"nws": nws.download, "ree": ree.download}.get(str(source.service), ncei.download)
    with closing(Client(source)) as client:
        job = Job(source, columns, place, start, end, home, client)
        files = download(job)
    if not files:
        causes = job.outages or [note.detail for note in job.notes]
        cause = causes[0] if causes else "Those dates are still to come; set `use: history`."
        raise Unavailable(
            f"{assemble.where(source)} gave no data for {start:%Y-%m-%d} to {end:%Y-%m-%d}. {cause}"
        )
    return files, job.notes, job.outages
