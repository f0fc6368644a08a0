"""Settings for a process that runs only skerry. They are applied before its libraries load."""

import atexit
import gc
import os


def collect_seldom() -> None:
    # Most objects belong to libraries and live to the end, so looking for garbage among them
    # often is waste. So is taking them apart at exit, which the collector skips for frozen ones.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def start_worker() -> None:
    collect_seldom()
    # Once it has freed a block this large, glibc keeps smaller ones for NumPy to use again.
    bytes(30_000_000)
    # For the libraries that a job is the first to import, which `threadpool_limits` misses.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"
