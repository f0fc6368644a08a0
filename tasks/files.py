"""Writes that leave either the whole file or the old one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tasks.errors import Unavailable


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failed write under `path` into an expected failure."""
    try:
        yield
    except OSError as error:
        raise Unavailable(
            f"Cannot write {path}: {error.strerror or error}. "
            "Free some disk space or check the folder's permissions, then run again."
        ) from error


def write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            write_durably(partial, content)
            partial.replace(path)
        finally:
            with suppress(FileNotFoundError):
                partial.unlink()
