"""A Prefect server on loopback, as a process that cannot outlive its parent.

Usage: process.py PORT lasting|throwaway. It prints the port that it took, and stops when
its standard input closes, which also happens if the parent is killed.
"""

import asyncio
import gc
import os
import shutil
import signal
import socket
import sqlite3
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path

ORIGINS = "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS"


def main(port: int, is_throwaway: bool) -> None:
    try:
        listener = socket.create_server(("127.0.0.1", port), backlog=256)
    except OSError as error:
        print(error.strerror, flush=True)
        return
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    print(listener.getsockname()[1], flush=True)
    os.dup2(2, 1)
    # Prefect's own default lets in every origin.
    named = os.environ.get(ORIGINS) or os.environ.get("PREFECT_SERVER_CORS_ALLOWED_ORIGINS")
    os.environ[ORIGINS] = named or f"http://127.0.0.1:{listener.getsockname()[1]}"

    def stop_with_parent() -> None:
        while os.read(0, 1024):
            pass
        if is_throwaway:
            shutil.rmtree(os.environ["PREFECT_HOME"], ignore_errors=True)
        else:
            os.kill(os.getpid(), signal.SIGTERM)
            threading.Event().wait(10)
        os._exit(0)

    threading.Thread(target=stop_with_parent, daemon=True).start()
    asyncio.run(_serve(listener, is_throwaway))


async def _serve(listener: socket.socket, is_throwaway: bool) -> None:
    # Start-up makes little garbage, and looking for it would take a good part of the time.
    gc.disable()
    import uvicorn
    from prefect.server.api.server import create_app

    from flows.server.same_origin import own_origin_only
    from flows.server.sqlite_retry import retry_when_busy

    if not (database := Path(os.environ["PREFECT_HOME"]) / "prefect.db").exists():
        await _make_database(database)
    app = retry_when_busy(create_app(ephemeral=is_throwaway, final=True))
    app = own_origin_only(app, os.environ[ORIGINS].split(","))
    gc.freeze()
    gc.enable()
    config = uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=3)
    await uvicorn.Server(config).serve([listener])


async def _make_database(path: Path) -> None:
    """Migrating an empty database takes many seconds, so the result is kept for the next time."""
    import prefect
    from prefect.server.database import provide_database_interface

    with suppress(OSError, RuntimeError, sqlite3.Error):
        _copy(_template(prefect.__version__), path)
        return
    path.unlink(missing_ok=True)
    await provide_database_interface().create_db()
    with suppress(OSError, RuntimeError, sqlite3.Error), closing(sqlite3.connect(path)) as made:
        template = _template(prefect.__version__)
        template.parent.mkdir(parents=True, exist_ok=True)
        partial = template.with_suffix(f".{os.getpid()}.partial")
        made.execute("VACUUM INTO ?", [str(partial)])
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(template)


def _copy(template: Path, path: Path) -> None:
    """In one transaction, and clear of any journal that an earlier database left at `path`."""
    with (
        closing(sqlite3.connect(f"{template.absolute().as_uri()}?mode=ro", uri=True)) as source,
        closing(sqlite3.connect(path)) as copy,
    ):
        source.execute("SELECT version_num FROM alembic_version")
        source.backup(copy)


def _template(version: str) -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "skerry" / f"prefect-{version}-empty.db"


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "throwaway")
