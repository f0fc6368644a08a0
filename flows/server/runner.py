"""The process that starts the runs of `skerry serve`. It cannot outlive its parent.

Prefect's runner does not recover from a lost server, and is slow to give up. As a process of its
own it can be replaced.
"""

import asyncio
import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from typing import Any

import psutil

from flows.runtime import FOLDER_VARIABLE
from flows.server.local import address_file
from tasks.errors import Unavailable
from tasks.files import writing
from tasks.site.load import SiteFile


class Runner:
    def __init__(self, files: Sequence[SiteFile], home: Path, *, is_own_server: bool) -> None:
        # Prefect imports a run's flow from the working folder first, where a folder of the
        # user's called flows or tasks would shadow ours.
        folder = address_file(home).parent
        with writing(home):
            folder.mkdir(parents=True, exist_ok=True)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env=os.environ | {FOLDER_VARIABLE: str(Path.cwd()), "SKERRY_HOME": str(home)},
            # Ctrl-C comes through `stop`, once.
            start_new_session=True,
        )
        assert self.process.stdin
        with suppress(OSError):
            pickle.dump((list(files), home, is_own_server), self.process.stdin)
            self.process.stdin.flush()

    def registered(self) -> list[str]:
        """Waits for the deployments, and says what they are."""
        assert self.process.stdout
        with self.process.stdout as output:
            said = json.loads(output.readline() or '{"error": "it was killed"}')
        if "error" in said:
            raise Unavailable(f"The schedules could not be set up: {said['error']}")
        return list(said["lines"])

    def stop(self, patience_s: float) -> None:
        """With any patience, its runs can tell the server that they stopped."""
        family = []
        with suppress(psutil.NoSuchProcess):
            family = psutil.Process(self.process.pid).children(recursive=True)
        if patience_s:
            self.process.send_signal(signal.SIGINT)
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(patience_s)
        self.process.kill()
        self.process.wait()
        _kill(family, self.process.pid)
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()


def _kill(family: list[psutil.Process], group: int) -> None:
    for each in family:
        with suppress(psutil.NoSuchProcess):
            each.kill()
    # The runs of a runner that has died are no longer its children, but are still in its group.
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL)


def _stop_with_parent() -> None:
    while os.read(0, 1024):
        pass
    _kill(psutil.Process().children(recursive=True), os.getpid())
    os._exit(0)


def _run() -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # What a run prints must not land in the reply.
    reply = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    files, home, is_own_server = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    from prefect import get_client
    from prefect.runner import Runner as PrefectRunner

    from flows.runtime.presence import close_dead, runs_under_way
    from flows.server.deployments import deployments, remove_stale

    # One at a time and oldest first, so that a late day starts from the plan before it.
    # The schedules stay live, so the days missed while stopped are run at the next start.
    runner, lines = PrefectRunner(pause_on_shutdown=False, limit=1), list[str]()
    with reply:
        try:
            ids: list[Any] = [
                runner.add_deployment(each) for each in deployments(files, home, lines.append)
            ]
            with get_client(sync_client=True) as client:
                lines += remove_stale(client, files, home, ids, is_own_server=is_own_server)
                # Nothing has been started yet, so a run that seems to be starting is an old one.
                runs = runs_under_way(client, deployment_id={"any_": ids})
                close_dead(client, runs, home, start_up=timedelta(0))
        except Exception as error:
            print(json.dumps({"error": f"{type(error).__name__}: {error}"}), file=reply)
            return
        print(json.dumps({"lines": lines}), file=reply)
    try:
        asyncio.run(runner.start())
    except Exception as error:
        print(f"Prefect's runner gave up: {error}", file=sys.stderr)


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        _run()
