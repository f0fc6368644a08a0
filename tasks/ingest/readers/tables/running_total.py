"""A meter's running total as the rate at which it rises."""

from datetime import timedelta
from typing import Literal

import numpy as np
import pandas as pd

from solver.arrays import Floats, Mask
from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.series import Series

# A register of so many digits or bits starts again from zero.
_REGISTERS = sorted([10.0**digits for digits in range(3, 13)] + [2.0**16, 2.0**24, 2.0**32])
_LONGEST_DIP = 12
_LONGEST_REST = pd.Timedelta(days=1)


def judge(values: Floats) -> Literal["yes", "maybe", "no"]:
    """Whether values, in the order of their times, are a running total.

    A load falls about as often and as far as it rises. A total falls only to start again.
    """
    values = values[~_false_readings(values)]
    steps = np.diff(values)
    rises, falls = steps[steps > 0], steps < 0
    if len(rises) < 3:
        return "no"
    resets = _resets(values)
    # One spike would otherwise outweigh all the falls of an ordinary load.
    usual = np.sort(rises)[len(rises) * 3 // 4 - 1]
    moves = steps.clip(-usual, usual)
    # A meter that is put right once steps back by a small part of its count.
    back = -steps[falls & ~resets]
    is_put_right = len(back) == 1 and back[0] < values.max() / 10 and len(rises) >= 48
    if back.sum() > moves[steps > 0].sum() / 20 and not is_put_right:
        # A net meter runs backwards at times, and still drifts further than any load does.
        drifts = abs(moves.sum()) > 0.3 * np.abs(moves).sum()
        drifts &= abs(values[-1] - values[0]) > 0.3 * np.abs(steps).sum()
        return "maybe" if drifts and np.count_nonzero(steps) >= 48 else "no"
    is_large = rises.sum() < values[0] / 10
    # Wind can rise for twenty rows on end.
    if len(rises) < 20 or (len(values) < 48 and not is_large):
        return "maybe" if not len(back) and (len(rises) >= 8 or is_large) else "no"
    per_reset, share = len(rises) / max(resets.sum(), 1), len(rises) / len(steps)
    if per_reset >= 5:
        return "yes" if share >= 0.25 or per_reset >= 20 else "maybe"
    return "maybe" if per_reset >= 2.5 and share > 0.6 else "no"


def _resets(values: Floats) -> Mask:
    return np.asarray((values[1:] >= 0) & (values[1:] < values[:-1] / 2))


def _false_readings(values: Floats) -> Mask:
    """Readings that leave the total and come back to it, as a logger's do when it restarts."""
    false, steps = np.zeros(len(values), bool), np.diff(values)
    falls = np.flatnonzero(steps < 0) + 1
    # Where falls are this common they are the nature of the series, and not faults in it.
    if not 0 < len(falls) <= (steps > 0).sum() / 5:
        return false
    usual = np.median(steps[steps > 0])
    for fall in falls:
        before = values[fall - 1]
        if fall > 1 and values[fall] >= values[fall - 2] and before - values[fall] > 10 * usual:
            false[fall - 1] = True
            continue
        moved = fall + int(np.argmax(values[fall:] != values[fall]))
        back = moved + np.flatnonzero(values[moved : moved + _LONGEST_DIP] >= before)
        if len(back):
            depth = before - values[fall]
            leaps = depth > 20 * usual and steps[back[0] - 1] > depth / 2
            false[fall : back[0]] = leaps or depth < min(usual, before / 100)
    return false


def counts_ahead(total: "pd.Series[float]", midnights: pd.DatetimeIndex) -> bool:
    """Whether each row includes the interval that it starts.

    Were a daily total read at the moment of its row, it would be zero or full at midnight.
    """
    steps = total.diff()
    after = total[(steps < 0) & (total < total.shift() / 2)]
    at_midnight = after[after.index.isin(midnights)]
    if len(at_midnight) < max(2, 0.8 * len(after)):
        return False
    return bool(at_midnight.median() > steps[steps > 0].quantile(0.1) / 2)


def rate(
    total: "pd.Series[float]", where: str, midnights: pd.DatetimeIndex, max_gap: timedelta
) -> Series:
    """The mean rise an hour from each reading to the next. `total` has no missing values."""
    name = str(total.name)
    if len(total) < 2:
        raise BadInput(f"{where} is a running total with fewer than two readings. Export more.")
    interval = tidy.usual_interval(pd.DatetimeIndex(total.index))[0]
    false = _false_readings(total.to_numpy())
    detail = "the running total jumps and then returns, so the reading is left out"
    notes = tidy.noted(total.index[false], name, "flagged", detail, interval)
    total = total[~false]
    if interval < tidy.HOUR and _is_coarse(total.to_numpy()):
        hours = pd.DatetimeIndex(total.index).floor("h")
        total, interval = total[np.r_[~hours.duplicated()[:-1], True]], tidy.HOUR
        detail = "the total moves in steps too coarse for its rows, so it is read once an hour"
        notes += tidy.noted(hours.unique(), name, "read", detail, interval)
    times, values = pd.DatetimeIndex(total.index), total.to_numpy()
    starts, spans = times[:-1], times[1:] - times[:-1]
    rises = _rises(values, starts.isin(midnights))
    fell = values[1:] < values[:-1]
    is_wide = np.asarray(spans / interval > 1.5)
    # A total that has not moved says what happened throughout, however long the wait.
    is_lost = np.asarray(spans > pd.Timedelta(interval + max_gap)) & (
        (rises != 0) | (spans > _LONGEST_REST)
    )
    for mask, kind, detail in (
        (fell & ~np.isnan(rises), "read", "the total starts again from zero"),
        (np.isnan(rises), "flagged", "the total falls, so what it counted meanwhile is unknown"),
        (is_wide & ~is_lost & (rises > 0), "filled", "the total's rise is spread over a gap"),
        (is_lost, "flagged", "readings of the total are too far apart (`max_gap_minutes`)"),
    ):
        notes += tidy.noted(starts[mask], name, kind, detail, interval)
    rates = np.where(is_lost, np.nan, rises / np.asarray(spans / tidy.HOUR))
    # A mean holds for one interval, so a longer span is given as several.
    pieces = np.where(is_lost, 1, np.maximum(np.ceil(np.asarray(spans / interval) - 0.1), 1))
    counts = pieces.astype(int)
    nth = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    into = pd.TimedeltaIndex((spans / pieces).repeat(counts) * nth).round("s")
    frame = pd.DataFrame({name: rates.repeat(counts)}, tidy.index(starts.repeat(counts) + into))
    return Series(frame, interval, frozenset({name}), tuple(notes))


def _is_coarse(values: Floats) -> bool:
    """Whether the total stands still between single ticks, which would read as a dead load."""
    steps = np.diff(values)
    rises = steps[steps > 0]
    pauses = ((steps[:-1] > 0) & (steps[1:] == 0)).sum()
    return bool(len(rises) and pauses > len(rises) / 10 and np.median(rises) < 2.5 * rises.min())


def _rises(values: Floats, from_midnight: Mask) -> Floats:
    """What was counted between readings; NaN where a fall hides it."""
    rises = np.diff(values)
    fell = rises < 0
    most = 2 * np.quantile(rises[rises > 0], 0.99) if (rises > 0).any() else 0
    resets = _resets(values)
    register = next((size for size in _REGISTERS if size > values.max()), np.inf)
    rolls_over = resets & (rises + register <= most)
    # One day's total may end near a round number by chance. A register ends there every time.
    if rolls_over.sum() > resets.sum() / 2:
        return np.where(rolls_over, rises + register, np.where(fell, np.nan, rises))
    is_new_day = resets & from_midnight & (values[1:] <= most)
    if is_new_day.sum() < resets.sum() / 2:
        is_new_day[:] = False
    return np.where(is_new_day, values[1:], np.where(fell, np.nan, rises))
