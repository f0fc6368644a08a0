"""Local clock times to UTC, through clock changes."""

from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.parsing.stamps import Stamp
from tasks.ingest.series import Note

_LONGEST_BLOCK = 120


def to_utc(
    stamps: list[Stamp],
    zone_name: Callable[[], str],
    at: Callable[[int], str],
    is_filler: Callable[[list[int]], bool] = lambda _: False,
) -> tuple[pd.DatetimeIndex, list[Note]]:
    """The instant of each row, NaT where it has none. The zone is asked for only if needed."""
    if all(stamp.clock.tzinfo for stamp in stamps):
        return tidy.index([stamp.clock.astimezone(UTC) for stamp in stamps]), []
    zone = ZoneInfo(zone_name())
    if (plain := _plain(stamps, zone)) is not None:
        return plain, []
    times: list[datetime] = []
    repeated: dict[datetime, list[int]] = {}
    skipped: list[int] = []
    for row, (clock, fold) in enumerate(stamps):
        if clock.tzinfo is None:
            first, second = zone.utcoffset(clock), zone.utcoffset(clock.replace(fold=1))
            assert first is not None and second is not None
            if first < second:
                skipped.append(row)
            elif fold is not None and first == second:
                raise BadInput(f"{at(row)}: {_doubt(zone, 'does not repeat', clock)}.")
            if first > second and fold is None:
                repeated.setdefault(clock, []).append(row)
            clock = (clock - (second if fold else first)).replace(tzinfo=UTC)
        times.append(clock.astimezone(UTC))
    lost = _order_repeated_hours(times, repeated, zone)
    detail = "the clock repeats this time, and the file does not show which of the two it means"
    notes = tidy.noted(tidy.index([times[row] for row in lost]), None, "flagged", detail, tidy.HOUR)
    if skipped := _impossible(skipped, stamps, times):
        doubt = _doubt(zone, "skips", stamps[skipped[-1]].clock)
        # A clock that measures through the skipped hour and repeats none in autumn never changes.
        never_repeats = {len(rows) for rows in repeated.values()} == {1}
        if len(skipped) > len(stamps) / 4 or (never_repeats and not is_filler(skipped)):
            raise BadInput(f"{at(skipped[-1])}: {doubt}.")
        # It has no times of its own: were the zone wrong, every row of the summer would be.
        detail = f"{at(skipped[0])}: {len(skipped)} of the rows are left out, as {doubt}"
        notes.append(Note(None, None, None, "dropped", detail))
        lost.update(skipped)
        for row in skipped:
            times[row] = times[row - 1]  # So that the rows around them do not seem out of order.
    for block in _misplaced(times, zone):
        detail = (
            f"{at(block[0])}: {len(block)} rows labelled from {stamps[block[0]].clock:%H:%M} "
            "are out of order and belong elsewhere, so they are left out"
        )
        notes.append(Note(None, times[block[0] - 1], times[block[-1] + 1], "flagged", detail))
        lost.update(block)
    return tidy.index([None if row in lost else time for row, time in enumerate(times)]), notes


def _plain(stamps: list[Stamp], zone: ZoneInfo) -> pd.DatetimeIndex | None:
    """All rows at once, if they are local, in order, and none falls in a change of the clock."""
    if any(clock.tzinfo or fold is not None for clock, fold in stamps):
        return None
    local = pd.DatetimeIndex([stamp.clock for stamp in stamps])
    times = local.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    return tidy.index(times) if times.is_monotonic_increasing and not times.hasnans else None


def _doubt(zone: ZoneInfo, verb: str, clock: datetime) -> str:
    return (
        f"the clock in {zone.key} {verb} {clock:%Y-%m-%d %H:%M}. Check `timezone`; a clock that "
        "never changes is written like Etc/GMT+5 (UTC-5)"
    )


def _impossible(skipped: list[int], stamps: list[Stamp], times: list[datetime]) -> list[int]:
    """All but a row that names the moment of the change by the old clock, as no other row does."""
    rows_at = Counter(times if skipped else ())
    return [
        row
        for row in skipped
        if rows_at[times[row]] > 1
        or stamps[row].clock.minute
        or not rows_at[times[row] + tidy.HOUR]
    ]


def _order_repeated_hours(
    times: list[datetime], repeated: dict[datetime, list[int]], zone: ZoneInfo
) -> set[int]:
    """Move the later of two rows with one label into the second hour. Gives the unclear rows."""
    lost: set[int] = set()
    is_newest_first = times[0] > times[-1]
    for clock, rows in repeated.items():
        if len(rows) == 2:
            later = rows[0] if is_newest_first else rows[1]
            times[later] = clock.replace(tzinfo=zone, fold=1).astimezone(UTC)
        else:
            lost.update(rows)
    return lost


def _misplaced(times: list[datetime], zone: ZoneInfo) -> list[range]:
    """Blocks that jump ahead and back, over a clock change or onto times that come again.

    A program that read REE's `1A:00` as `10:00` leaves such a block between 00:50 and 02:00.
    """
    turns = [row for row in range(2, len(times)) if times[row] < times[row - 1]]
    if not turns or len(turns) > max(2, len(times) / 10):
        return []  # In a file that keeps no order, a row's place says nothing.
    last_row = {time: row for row, time in enumerate(times)}
    blocks = []
    for turn in turns:
        start = turn
        while start > max(0, turn - _LONGEST_BLOCK) and times[start - 1] > times[turn]:
            start -= 1
        if start == 0 or not timedelta(0) < times[turn] - times[start - 1] <= timedelta(hours=3):
            continue
        before, after = (times[row].astimezone(zone).utcoffset() for row in (start - 1, turn))
        if before != after or all(last_row[times[row]] >= turn for row in range(start, turn)):
            blocks.append(range(start, turn))
    return blocks
