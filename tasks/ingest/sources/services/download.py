"""One source's downloads for one span of time."""

from dataclasses import dataclass, field
from datetime import UTC, datetime

from tasks.errors import BadInput, Unavailable
from tasks.ingest.readers.data_file import Unsuited
from tasks.ingest.readers.ree_reply import NoRows
from tasks.ingest.series import Note
from tasks.ingest.sources import assemble
from tasks.ingest.sources.assemble import File, Request
from tasks.ingest.sources.raw import Raw
from tasks.ingest.sources.services.http import Client


@dataclass(frozen=True)
class Download(Request):
    client: Client
    now: datetime = field(default_factory=lambda: datetime.now(UTC))
    notes: list[Note] = field(default_factory=list)
    outages: list[str] = field(default_factory=list)
    lasting: set[str] = field(default_factory=set)
    """The outages that another try would meet again."""

    def read(self, reply: Raw) -> File:
        """A reply that cannot be read is the service's fault, not the user's."""
        try:
            return reply, assemble.read(reply, self.source, self.columns)
        except (NoRows, Unsuited):
            raise
        except BadInput as error:
            raise Unavailable(str(error)) from error
