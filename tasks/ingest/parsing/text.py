"""Bytes to text, however the file was saved."""

import gzip
import io
import zlib
from pathlib import Path
from typing import Any

from charset_normalizer import CharsetMatch, from_bytes

from tasks.errors import BadInput

MAX_BYTES = 100_000_000
_DETECTION: dict[str, Any] = {
    "cp_isolation": ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"],
    # Tables are mostly digits and marks, which it would take for garbled text.
    "threshold": 0.5,
    "preemptive_behaviour": False,
}


def too_large(where: str) -> BadInput:
    return BadInput(
        f"{where} holds more than {MAX_BYTES // 10**6} MB. Split it, or cut it to the dates needed."
    )


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise BadInput(f"{path} is not a file. Name one file.")
        if path.stat().st_size > MAX_BYTES:
            raise too_large(str(path))
        return path.read_bytes()
    except OSError as error:
        raise BadInput(
            f"Cannot read {path}: {error.strerror or error}. Check the path and its permissions."
        ) from error


def unpack(content: bytes, where: str) -> bytes:
    """Undo gzip: twice at most, for a `.gz` that a server compressed again."""
    for _ in range(2):
        if content.startswith(b"\x1f\x8b"):
            try:
                content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
            except (OSError, EOFError, zlib.error) as error:
                raise BadInput(
                    f"{where} is a damaged gzip file ({error}). Download or save it again."
                ) from error
        if len(content) > MAX_BYTES:
            raise too_large(where)
    return content


def _detected(content: bytes) -> CharsetMatch | None:
    # Bytes are not valid UTF-8 by chance, however much more like English another reading looks.
    return min(from_bytes(content, **_DETECTION), key=lambda e: e.encoding != "utf_8", default=None)


def decode(content: bytes, where: str, encoding: str | None = None) -> str:
    """The text, with every line ending as a line feed."""
    content = unpack(content, where)
    try:
        found = content.decode(encoding) if encoding else _detected(content)
    except UnicodeError as error:
        raise BadInput(
            f"{where} is not valid {encoding} text ({error}). Save it again as UTF-8."
        ) from error
    if found is None:
        raise BadInput(
            f"{where} is neither Unicode nor Windows-1252 text. Save it again as UTF-8, or set "
            "its source's `encoding`."
        )
    text = str(found)
    # DOS programs end a file with Ctrl-Z; joined files carry a byte-order mark in the middle.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
