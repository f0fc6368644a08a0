"""Solver processes that stay alive between solves, and are killed when they overrun."""

import atexit
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

GRACE_S = 2.0
"""How long past its limit a solver may take to hand over the plan that it has."""


class SolverCrash(RuntimeError):
    """A solver process ended by itself, with no reply."""


class _Worker:
    def __init__(self, command: list[str]) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the process
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log
        )

    def ask(self, request: dict[str, Any], seconds: float) -> dict[str, Any] | None:
        assert self.process.stdin and self.process.stdout
        overran = threading.Event()

        def stop() -> None:
            overran.set()
            self.process.kill()

        timer = threading.Timer(seconds, stop)
        timer.daemon = True
        timer.start()
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            reply: dict[str, Any] = pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            if overran.is_set():
                return None
            self._log.seek(0)
            said = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise SolverCrash(
                f"The solver process ended with code {self.process.wait()}. {said}"
            ) from None
        finally:
            timer.cancel()
            timer.join()
        if overran.is_set():
            self.process.wait()
        return reply

    def close(self) -> None:
        self.process.kill()
        self.process.wait()
        for stream in (self.process.stdin, self.process.stdout, self._log):
            with suppress(OSError):
                assert stream
                stream.close()


class Pool:
    def __init__(self, command: list[str] | None = None) -> None:
        # -P keeps this folder, whose module names are common words, off the worker's path.
        worker = str(Path(__file__).with_name("worker.py"))
        self._command = command or [sys.executable, "-P", worker]
        self._idle: list[_Worker] = []
        self._all: set[_Worker] = set()
        self._asked_by: dict[_Worker, object] = {}
        self._lock = threading.Lock()
        atexit.register(self.close)

    def warm_up(self, count: int) -> None:
        """Start workers now, so that they load OR-Tools while the caller does other work."""
        with self._lock:
            while len(self._all) < count:
                self._idle.append(self._start())

    def _start(self) -> _Worker:
        worker = _Worker(self._command)
        self._all.add(worker)
        return worker

    def ask(self, request: dict[str, Any], caller: object = None) -> dict[str, Any] | None:
        """The worker's reply, or None if it had to be killed."""
        with self._lock:
            for dead in [each for each in self._idle if each.process.poll() is not None]:
                self._idle.remove(dead)
                self._all.discard(dead)
                dead.close()
            worker = self._idle.pop() if self._idle else self._start()
            self._asked_by[worker] = caller
        reply = None
        try:
            reply = worker.ask(request, request["seconds"] + GRACE_S)
            return reply
        finally:
            with self._lock:
                del self._asked_by[worker]
                if reply is not None:
                    self._idle.append(worker)
                else:
                    self._all.discard(worker)
                    worker.close()

    def interrupt(self, caller: object) -> None:
        """Kill the workers busy for `caller`, which frees the threads that wait for them."""
        with self._lock:
            for worker, asker in self._asked_by.items():
                if asker is caller:
                    worker.process.kill()

    def close(self) -> None:
        with self._lock:
            for worker in self._asked_by:
                worker.process.kill()
            while self._idle:
                worker = self._idle.pop()
                self._all.discard(worker)
                worker.close()


def default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


POOL = Pool()
