"""The live link's log as a source: a CSV file for each UTC day, with a row for five minutes."""

import io
from datetime import timedelta

import pandas as pd

from tasks.errors import Unavailable
from tasks.files import LOG_ROW, link_folder
from tasks.ingest import tidy
from tasks.ingest.parsing import units
from tasks.ingest.readers.data_file import Parsed
from tasks.ingest.sources.assemble import File, Request
from tasks.ingest.sources.raw import Raw


def files(request: Request) -> tuple[list[File], list[str]]:
    """Those of the request's days that have its column, and a warning for each damaged one."""
    source, (name,) = request.source, request.columns
    folder = link_folder(request.home, str(source.station)) / "readings"
    column = source.column or name
    first, last = (str(each.date()) for each in (request.start - timedelta(1), request.end))
    found, damaged = [], []
    for path in sorted(each for each in folder.glob("*.csv") if first <= each.name[:10] <= last):
        try:
            raw = Raw(str(path), path.read_bytes())
            table = pd.read_csv(io.BytesIO(raw.content))
            times = tidy.index(pd.DatetimeIndex(pd.to_datetime(table["time"], utc=True)))
            if column not in table or table.empty:
                continue
            values = {name: table[column].to_numpy(float)}
        except (OSError, ValueError, KeyError):
            damaged.append(f"{path} is damaged, and is left out. Repair it, or move it away.")
            continue
        # A level or a status is that at the row's end.
        is_state = name in (units.LEVEL, units.STATUS)
        series = tidy.tidy(
            str(path),
            times + is_state * LOG_ROW,
            values,
            interval=LOG_ROW,
            means=() if is_state else values,
        )
        found.append((raw, Parsed("link log", series, origin=str(path))))
    if not found:
        raise Unavailable(
            f"The link has logged no {column} from {first} to {last}, in {folder}. "
            "Leave `skerry link` running: a plan needs two days of readings."
        )
    return found, damaged
