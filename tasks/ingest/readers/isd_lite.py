"""NOAA ISD-Lite: twelve integers an hour, in UTC."""

import re
from datetime import timedelta

import numpy as np

from tasks.ingest import tidy
from tasks.ingest.parsing import stamps
from tasks.ingest.readers import spaced_fields
from tasks.ingest.readers.data_file import DataFile, Parsed

_RECORD = re.compile(r"\d{4}(\s+\d\d?){3}(\s+-?\d{1,5}){8}", re.ASCII)


def recognises(document: DataFile) -> bool:
    return spaced_fields.opens_with(document, _RECORD)


def read(document: DataFile) -> Parsed:
    rows, notes = spaced_fields.split(document, _RECORD, "ISD-Lite")
    written = ["{}-{}-{} {}:00Z".format(*fields) for _, fields in rows]
    times = stamps.parse(written, lambda row: f"{document.where}, line {rows[row][0]}")
    fields = np.array([fields for _, fields in rows], dtype=float)
    fields[fields == -9999] = np.nan
    sky = fields[:, 9]
    values = {
        "temp_c": fields[:, 4] / 10,
        "wind_m_s": fields[:, 8] / 10,
        # Codes 0 to 8 are oktas. Those above are categories, not amounts.
        "cloud_fraction": np.where(sky <= 8, sky / 8, np.nan),
    }
    index = tidy.index([time.clock for time in times])
    series = tidy.tidy(document.where, index, values, notes=notes, are_reports=True)
    return Parsed("NOAA ISD-Lite", series, utc_offset=timedelta(0))
