"""Files of fields parted by spaces, with no header."""

import re
from collections.abc import Iterator

from tasks.errors import BadInput
from tasks.ingest.readers.data_file import DataFile
from tasks.ingest.series import Note


def _lines(text: str) -> Iterator[tuple[int, str]]:
    # Runs of NUL stand in for lost records, with or without the line feed.
    for number, line in enumerate(text.split("\n"), start=1):
        for part in re.split(r"\0+", line):
            if part.strip():
                yield number, part.strip()


def opens_with(document: DataFile, record: re.Pattern[str]) -> bool:
    first = list(_lines(document.text[:200_000]))[:10]
    return any(record.fullmatch(line) for _, line in first)


def split(
    document: DataFile, record: re.Pattern[str], name: str
) -> tuple[list[tuple[int, list[str]]], list[Note]]:
    """The records with their line numbers. A few damaged lines are left out, with a note."""
    good, bad = [], []
    for number, line in _lines(document.text):
        if record.fullmatch(line):
            good.append((number, line.split()))
        else:
            bad.append(number)
    if len(bad) > max(3, len(good) / 20):
        raise BadInput(
            f"{document.where}, line {bad[0]}: this and {len(bad) - 1} more lines are not {name} "
            "records. Download the file again."
        )
    details = []
    if bad:
        details.append(f"{len(bad)} lines are not {name} records, the first is line {bad[0]}")
    if "\0" in document.text:
        details.append("NUL bytes are in place of lost records")
    return good, [Note(None, None, None, "dropped", f"{document.where}: {d}") for d in details]
