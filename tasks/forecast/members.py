"""An ensemble's members on a day's steps, to stand as its draws of the weather."""

from dataclasses import replace

import numpy as np
import pandas as pd

from solver.arrays import Floats
from tasks.forecast.gathered import Gathered, Piece
from tasks.ingest.cleaning.limits import physical_range
from tasks.site.day import Day
from tasks.site.model import Site

LEAST_MEMBERS = 10
"""Fewer say too little of what may happen."""


def members(site: Site, day: Day, gathered: Gathered) -> tuple[dict[str, Floats], str | None]:
    """By column, with a row a member; and what is amiss, if the source asks for an ensemble."""
    ahead, feed = gathered.ahead, gathered.feed
    if ahead is None or not getattr(feed.source, "ensemble", None):
        return {}, None
    steps, columns = pd.DatetimeIndex(day.times), list(feed.columns)
    low, high = np.transpose([physical_range(column) for column in columns])
    sound = []
    for frame in ahead.series.members:
        piece = Piece(ahead.source, replace(ahead.series, frame=frame, members=()))
        table = piece.on_steps(feed, site, steps).frame.reindex(columns=columns).to_numpy(float)
        if ((low <= table) & (table <= high)).all():
            sound.append(table)
    count = len(ahead.series.members)
    if len(sound) < LEAST_MEMBERS:
        held = f"only {len(sound)} sound members" if count else "no members"
        return {}, f"The forecast has {held} of an ensemble, so errors are drawn around it."
    tables = dict(zip(columns, np.transpose(sound, (2, 0, 1)), strict=True))
    if lost := count - len(sound):
        amiss = f"{lost} of {count} ensemble members have gaps or wild values, and are unused."
        return tables, amiss
    return tables, None
