"""Series that cover the same times: one replaces the other, or they are added."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

import pandas as pd

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing import units
from tasks.ingest.series import Note, Series

# Two exports of one meter may be rounded differently.
_ROUNDING = 0.01
# And they may share a row or two where one ends and the next begins.
_SEAM = 2


def later(parts: Sequence[Series], *, is_meant: bool, is_forecast: bool) -> Series:
    """The last value that is given for each time. Unless that is meant, it brings a warning."""
    interval = max(part.interval for part in parts)
    rows = pd.concat([part.frame for part in parts]).groupby(level=0)
    frame, differ = rows.last(), rows.max() > rows.min()
    # Successive forecasts begin at different times. Those of separate meters do not.
    is_meant |= is_forecast and len({part.times[0] for part in parts}) == len(parts)
    kind, detail = "merged", "files overlap and differ; the later is used"
    if not is_meant:
        kind, detail = "revised", f"{detail} (`overlap`)"
    notes = _notes(parts)
    for name in frame.columns:
        notes += tidy.noted(frame.index[differ[name]], name, kind, detail, interval)
    means = frozenset().union(*(part.means for part in parts))
    return Series(frame, interval, means, tuple(notes))


def require_agreement(files: Mapping[str, Series]) -> None:
    """Files that differ at most of the times they share are not two exports of one meter."""
    by_start = sorted(files.items(), key=lambda file: file[1].times[0])
    # Each is held against the earlier one that reaches furthest.
    name, one = by_start[0]
    for other_name, other in by_start[1:]:
        if other.times[0] <= one.times[-1] and (column := _disputed(one, other)):
            can_add = "`overlap: add` if they are separate meters, or " * (
                column not in units.WEATHER
            )
            raise BadInput(
                f"{name} and {other_name} cover the same times from "
                f"{other.times[0]:%Y-%m-%d %H:%M} UTC, and disagree on {column} at most of them. "
                f"Set {can_add}`overlap: later` if the file whose name comes last corrects the "
                "other. Or narrow `path`."
            )
        if other.times[-1] > one.times[-1]:
            name, one = other_name, other


def _disputed(one: Series, other: Series) -> str | None:
    frames, interval = _on_one_grid([one, other])
    first, second = frames[0].align(frames[1], join="inner")
    enough = max(min(timedelta(days=1) / interval, min(map(len, frames)) / 2), _SEAM + 1)
    for name in first.columns:
        # Any two arrays agree at night.
        size = (first[name].abs() + second[name].abs()) / 2
        differ = (first[name] - second[name]).abs() > _ROUNDING * size
        if size.count() >= enough and differ.sum() > (size > 0).sum() / 2:
            return str(name)
    return None


def added(parts: Sequence[Series], *, are_columns: bool = False) -> Series:
    """The sum, wherever every meter has a value. A meter's files may follow one another."""
    frames, interval = _on_one_grid(parts)
    rows = pd.concat(frames).groupby(level=0)
    meters = len(parts)
    if not are_columns:
        held = rows.size().value_counts()
        meters = int(max(held.index[held > _SEAM * len(parts)], default=held.index.max()))
    counts, notes = rows.count(), _notes(parts)
    frame = rows.sum().where(counts == meters)
    for name in frame.columns:
        if not are_columns:
            notes.append(Note(name, None, None, "read", f"the sum of {meters} meters (`overlap`)"))
        partial = frame.index[frame[name].isna() & (counts[name] > 0)]
        detail = f"the {meters} meters do not have one value each, so their sum is missing"
        detail += " (`empty_cells: zero` takes an empty cell as 0)"
        notes += tidy.noted(partial, name, "flagged", detail, interval)
    means = frozenset().union(*(part.means for part in parts))
    return Series(frame, interval, means, tuple(notes))


def _notes(parts: Sequence[Series]) -> list[Note]:
    return list(dict.fromkeys(note for part in parts for note in part.notes))


def _on_one_grid(parts: Sequence[Series]) -> tuple[list[pd.DataFrame], timedelta]:
    """Meters need not share their times, so each is averaged over the longest interval."""
    coarsest = max(parts, key=lambda part: part.interval)
    interval, origin = coarsest.interval, coarsest.times[0].round("min")
    if all(part.times.equals(coarsest.times) for part in parts):
        return [part.frame for part in parts], interval
    # A logger may stamp its row a little early.
    early = min(min(part.interval for part in parts) / 2, timedelta(seconds=30))
    frames = []
    for part in parts:
        starts = origin + (part.times + early - origin).floor(pd.Timedelta(interval))
        frames.append(part.frame.groupby(tidy.index(starts)).mean())
    return frames, interval
