"""Bytes to text, however the file was saved."""

import gzip
import io
import re
import zlib
from pathlib import Path

from charset_normalizer import from_bytes

from tasks.errors import BadInput

MAX_BYTES = 100_000_000
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
# Three accented letters in a row, a piece of UTF-8, or a byte that Windows-1252 leaves unused.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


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


def decode(
    content: bytes, where: str, encoding: str | None = None, *, holds_names: bool = False
) -> str:
    """The text, with every line ending as a line feed.

    With `holds_names`, text that would come out garbled is refused. In a table it is only a label.
    """
    content = unpack(content, where)
    fits = from_bytes(content, threshold=0.5, cp_isolation=_ENCODINGS, preemptive_behaviour=False)
    # Left to its own ranking, it would take the UTF-8 of a lone euro sign for Windows-1252.
    found = next((each for each in fits if each.encoding == "utf_8"), fits.best())
    chosen = found.encoding if found and (found.bom or not encoding) else encoding
    if holds_names and chosen in (None, "cp1252") and (odd := _NOT_WESTERN.search(content)):
        line = len(content[: odd.end()].splitlines())
        raise BadInput(
            f"{where}, line {line}: the file is neither UTF-8 nor Windows-1252 text. "
            "Save it again as UTF-8."
        )
    if chosen is None:
        remedy = "Save it again as UTF-8" + ", or set `encoding`" * (not holds_names)
        raise BadInput(f"{where} is neither Unicode nor Windows-1252 text. {remedy}.")
    try:
        text = content.decode(chosen)
    except UnicodeError as error:
        raise BadInput(
            f"{where} is not valid {chosen} text ({error}). Save it again as UTF-8."
        ) from error
    # DOS programs end a file with Ctrl-Z; joined files carry a byte-order mark in the middle.
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
