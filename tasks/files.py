"""Safe names for files, and writes that leave either the whole file or the old one."""

import hashlib
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path

from tasks.errors import Unavailable

LOG_ROW = timedelta(minutes=5)
"""The time that a row of the link's log covers."""


def slug(name: str) -> str:
    """A name made safe for paths. Two names never share one, even where case is ignored."""
    safe = re.sub(r"[^a-z0-9_]+", "-", name.lower()).strip("-")[:40]
    if safe == name:
        return safe
    return f"{safe or 'site'}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"


def link_folder(home: Path, site: str) -> Path:
    return home / "link" / slug(site)


def names_in(folder: Path, stem: str = "") -> list[str]:
    # A run lists its folders several times, and making a Path of each name would cost the most.
    try:
        return sorted(name for name in os.listdir(folder) if name.startswith(stem))  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []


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


@contextmanager
def locked(path: Path, patience_s: float, if_held: str) -> Iterator[None]:
    """Holds a lock between processes. `if_held` is the message for one that does not come free."""
    from filelock import FileLock, Timeout

    lock = FileLock(path, timeout=patience_s)
    with writing(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout as error:
            raise Unavailable(if_held) from error
    try:
        yield
    finally:
        lock.release()


def is_locked(path: Path) -> bool:
    from filelock import FileLock, Timeout

    if not path.exists():
        return False
    try:
        with FileLock(path, timeout=0):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


def write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_atomically(path: Path, content: bytes, *, is_durable: bool = True) -> None:
    partial = path.with_name(f".{secrets.token_hex(6)}.partial")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            (write_durably if is_durable else Path.write_bytes)(partial, content)
            partial.replace(path)
        finally:
            with suppress(FileNotFoundError):
                partial.unlink()
