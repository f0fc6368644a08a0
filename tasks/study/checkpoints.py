"""Finished work as files, each named by all that it depends on. They are only a cache."""

import io
import json
from dataclasses import asdict, replace
from datetime import date
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from solver.arrays import Floats
from solver.inputs.state import state_from_dict
from tasks.figures import Figures
from tasks.files import write_atomically
from tasks.study.results import DayResult, Handover, PolicyRun

_UNREADABLE = (OSError, EOFError, BadZipFile, ValueError, LookupError, TypeError, AttributeError)


def save(path: Path, run: PolicyRun) -> None:
    """The steps' powers as one array, and the rest as JSON."""
    days = [
        asdict(replace(each, power_kw={}))
        | {"day": str(each.day), "power_kw": {n: len(kw) for n, kw in each.power_kw.items()}}
        for each in run.days
    ]
    data = {"days": days, "handover": asdict(run.handover), "bound": run.bound}
    # NumPy's booleans and integers are not JSON's.
    text = json.dumps(data, default=lambda number: number.item())
    power_kw = np.concatenate([[], *(kw for each in run.days for kw in each.power_kw.values())])
    np.savez(content := io.BytesIO(), json=np.array(text.encode()), power_kw=power_kw)
    # One that a power cut tears fails its checksum, so there is no need to wait for the disk.
    write_atomically(path, content.getvalue(), is_durable=False)


def load(path: Path) -> PolicyRun | None:
    """None if the file is absent or damaged."""
    try:
        with np.load(io.BytesIO(path.read_bytes())) as file:
            return _run(json.loads(file["json"].item()), file["power_kw"])
    except _UNREADABLE:
        return None


def _run(data: dict[str, Any], power_kw: Floats) -> PolicyRun:
    days = []
    for each in data["days"]:
        for asset, steps in each["power_kw"].items():
            each["power_kw"][asset], power_kw = power_kw[:steps], power_kw[steps:]
        each["day"] = date.fromisoformat(each["day"])
        each["figures"] = each["figures"] and Figures(**each["figures"])
        days.append(DayResult(**each))
    states = {name: state_from_dict(each) for name, each in data["handover"].items()}
    return PolicyRun(days, Handover(**states), data["bound"])
