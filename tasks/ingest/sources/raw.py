"""Raw inputs: finding them, and keeping each under its checksum."""

import glob
import gzip
import hashlib
import zlib
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from tasks.errors import BadInput
from tasks.files import write_atomically
from tasks.ingest.parsing.text import MAX_BYTES, read_bytes
from tasks.ingest.series import RawInput

MAX_FILES = 5000
# A station's year file is tens of megabytes, and a daily run meets a new one every day.
_COMPRESS_ABOVE = 5_000_000


@dataclass(frozen=True)
class Raw:
    origin: str
    content: bytes
    known_at: datetime | None = None


def from_path(pattern: str, base: Path) -> list[Raw]:
    """A file, the files in a folder, or the matches of a glob, in the order of their names."""
    try:
        wanted = Path(pattern).expanduser()
        path = base / wanted
        if path.is_dir():
            found = list(path.iterdir())
        elif path.exists():
            return [Raw(str(path), read_bytes(path))]
        else:
            # Path.glob takes no absolute pattern.
            names = glob.glob(str(wanted), root_dir=base, recursive=True)  # noqa: PTH207
            found = [base / name for name in names]
        # Hidden files and Excel's lock files are not data.
        files = sorted(f for f in found if f.is_file() and not f.name.startswith((".", "~$")))
        size = sum(file.stat().st_size for file in files)
    except (OSError, RuntimeError) as error:
        raise BadInput(f"Cannot read {pattern}: {error}. Check `path`.") from error
    if not files:
        raise BadInput(f"No file is at {path}. Correct `path`, which is relative to the site file.")
    if len(files) > MAX_FILES or size > 3 * MAX_BYTES:
        raise BadInput(
            f"{path} matches {len(files):,} files of {size // 10**6} MB, and the limits are "
            f"{MAX_FILES:,} and {3 * MAX_BYTES // 10**6} MB. Narrow `path` with a glob."
        )
    return [Raw(str(file), read_bytes(file)) for file in files]


def keep(raw: Raw, home: Path, format: str) -> RawInput:
    sha256 = hashlib.sha256(raw.content).hexdigest()
    is_large = len(raw.content) > _COMPRESS_ABOVE
    kept_as = f"raw/{sha256}{'.gz' if is_large else ''}"
    if kept(sha256, home) is None:
        write_atomically(home / kept_as, gzip.compress(raw.content, 3) if is_large else raw.content)
    return RawInput(raw.origin, sha256, len(raw.content), format, kept_as, raw.known_at)


def kept(sha256: str, home: Path) -> bytes | None:
    """The kept bytes, or None if they are gone or no longer match their checksum."""
    plain = home / "raw" / sha256
    try:
        if plain.exists():
            content = plain.read_bytes()
        else:
            content = gzip.decompress(plain.with_suffix(".gz").read_bytes())
    except (OSError, EOFError, zlib.error):
        return None
    return content if hashlib.sha256(content).hexdigest() == sha256 else None
