"""Timing on a set number of cores, and ratios summed up."""

import os
import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass
from statistics import geometric_mean

from solver.milp import pool


@contextmanager
def cores(count):
    """Confines this process and the ones that it starts. Linux only."""
    every = os.sched_getaffinity(0)
    pool.POOL.close()
    os.sched_setaffinity(0, sorted(every)[:count])
    try:
        yield
    finally:
        pool.POOL.close()
        os.sched_setaffinity(0, every)


def timed(work):
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def timed_command(*command, **keys):
    words = list(map(str, command))
    return timed(
        lambda: subprocess.run(words, check=True, capture_output=True, text=True, **keys).stdout
    )


@dataclass
class Ratio:
    case: str
    value: float
    is_floor: bool = False
    """The other side was stopped at its cap, so the true ratio is larger."""


def summed_up(ratios, worst=min):
    mean, last = (
        geometric_mean(each.value for each in ratios),
        worst(ratios, key=lambda each: each.value),
    )
    marks = ["over " * floor for floor in (any(each.is_floor for each in ratios), last.is_floor)]
    return f"{marks[0]}{mean:.4g}; worst {marks[1]}{last.value:.4g} ({last.case})"


def must_agree(name, ours, theirs):
    """Each is an objective and a bound. Neither's plan may beat the other's proof."""
    assert ours[0] >= theirs[1] - 0.05 and theirs[0] >= ours[1] - 0.05, (name, ours, theirs)
