"""What is asked of a source."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from tasks.ingest.keys.source import Place, Source


@dataclass(frozen=True)
class Request:
    source: Source
    columns: tuple[str, ...]
    place: Place
    start: datetime
    end: datetime
    home: Path
    """Where its raw bytes, its cache and its archive are kept."""
