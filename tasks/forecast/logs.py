"""A plant's logs of its stores' levels and of what was on."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from solver.arrays import Floats
from solver.findings import Finding
from solver.live.levels import logged_level_faults
from tasks.ingest.series import Series
from tasks.ingest.sources.load import load
from tasks.site.day import on_clock, place_of
from tasks.site.meters import Log
from tasks.site.model import Site

OVERFULL = 1.05
"""A battery monitor may read a little past full. Anything higher is a code or a fault."""


def read_log(
    site: Site, log: Log, start: datetime, end: datetime, base: Path, home: Path
) -> Series:
    """One column: a level as a fraction, or a status as 0 or 1."""
    place = place_of(site)
    series = load(
        log, columns=(log.quantity,), place=place, start=start, end=end, base=base, home=home
    )
    frame = series.frame
    return replace(series, frame=frame.where((frame >= 0) & (frame <= OVERFULL)).clip(upper=1))


def believed_levels(
    site: Site,
    name: str,
    levels: "pd.Series[float]",
    powers: Mapping[str, "pd.Series[float]"],
    warnings: list[Finding],
) -> "pd.Series[float]":
    """Without those that cannot be true. `powers` are means on the site's steps, by column."""
    times, step = pd.DatetimeIndex(levels.index), pd.Timedelta(minutes=site.step_minutes)
    gaps = times.to_series().diff().fillna(pd.Timedelta(0))
    middles = pd.DatetimeIndex(times - gaps / 2)
    # A step's mean says little of a longer time.
    means = {
        column: np.where(
            gaps <= step, each.reindex(middles, method="ffill", tolerance=step), np.nan
        )
        for column, each in powers.items()
    }
    rows = [
        (gap.total_seconds(), level, {c: kw[n] for c, kw in means.items() if not np.isnan(kw[n])})
        for n, (gap, level) in enumerate(zip(gaps, levels, strict=True))
    ]
    (store,) = (each for each in site.stores if each.name == name)
    faults = pd.Series([*logged_level_faults(site, store, rows)], times)
    if faults.iloc[-1]:
        # A gauge that is frozen has been so since it last moved.
        is_still = (levels == levels.iloc[-1])[::-1].cummin()[::-1] & (levels.diff() == 0)
        believed = levels[(faults == "") & ~is_still]
        said = f"The log of {name} {faults.iloc[-1]}. Its readings after "
        said += f"{on_clock(site.timezone, believed.index[-1])} are left out."
        warnings.append(Finding("level_doubted", said))
        return believed
    return levels[faults == ""]


def held_at(log: Series, moments: pd.DatetimeIndex) -> Floats:
    """The last reading before each. Some loggers write only changes, so it holds for a day."""
    known = log.frame.iloc[:, 0].dropna()
    found = known.reindex(moments.as_unit("us"), method="ffill", tolerance=pd.Timedelta(days=1))
    is_covered = moments <= known.index.max() + log.interval if len(known) else False
    return np.where(is_covered, found.to_numpy(float), np.nan)
