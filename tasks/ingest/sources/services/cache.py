"""The last good reply from each address. The bytes are those kept under raw/."""

import hashlib
import json
from datetime import datetime
from pathlib import Path

from tasks.files import write_atomically
from tasks.ingest.sources import raw


def _path(url: str, home: Path) -> Path:
    return home / "cache" / f"{hashlib.sha256(url.encode()).hexdigest()[:32]}.json"


def get(url: str, home: Path) -> raw.Raw | None:
    try:
        record = json.loads(_path(url, home).read_bytes())
        content = raw.kept(record["sha256"], home)
        known_at = datetime.fromisoformat(record["known_at"])
        return raw.Raw(record["url"], content, known_at) if content else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def put(reply: raw.Raw, home: Path, url: str | None = None) -> None:
    """Under `url`, where the reply is the part that exists so far of what that would give."""
    kept = raw.keep(reply, home, "")
    record = {"url": reply.origin, "sha256": kept.sha256, "known_at": str(reply.known_at)}
    write_atomically(_path(url or reply.origin, home), json.dumps(record).encode())
