"""A plant's logs of its stores' levels and of what was on."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from solver.arrays import Floats
from tasks.ingest.series import Series
from tasks.ingest.sources.load import load
from tasks.site.day import place_of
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


def held_at(log: Series, moments: pd.DatetimeIndex) -> Floats:
    """The last reading before each. Some loggers write only changes, so it holds for a day."""
    known = log.frame.iloc[:, 0].dropna()
    found = known.reindex(moments.as_unit("us"), method="ffill", tolerance=pd.Timedelta(days=1))
    is_covered = moments <= known.index.max() + log.interval if len(known) else False
    return np.where(is_covered, found.to_numpy(float), np.nan)
