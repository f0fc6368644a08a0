"""What the cleaning left out of a source, in words, and whether that degrades the plan."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import pandas as pd

from solver.findings import Finding
from tasks.ingest import tidy
from tasks.ingest.cleaning.bad_values import FAULTS
from tasks.ingest.cleaning.note_summary import digest
from tasks.ingest.cleaning.on_steps import Stepped
from tasks.ingest.series import Note
from tasks.site.model import Site

# Over each of these spans before the planning time, this much lost leaves a forecast half blind.
_TOO_MUCH = (
    (timedelta(days=3), timedelta(hours=12)),
    (timedelta(days=28), timedelta(days=7)),
)
_RECENT = timedelta(days=7)
DOUBTS = frozenset({"two_levels", "night_sun", "night_power"})
"""The kinds of note that put a whole history in doubt."""


@dataclass(frozen=True)
class Said:
    warnings: tuple[Finding, ...] = ()
    degraded: tuple[Finding, ...] = ()

    @staticmethod
    def of(*words: Finding, degrades: bool = False) -> "Said":
        return Said(degraded=words) if degrades else Said(words)

    def __add__(self, other: "Said") -> "Said":
        return Said(self.warnings + other.warnings, self.degraded + other.degraded)


def in_words(label: str, notes: Iterable[Note], zone: str) -> tuple[Finding, ...]:
    return tuple(Finding("meter_fault", f"{label}: {text}.") for _, _, text in digest(notes, zone))


def faults_in(notes: Iterable[Note]) -> list[Note]:
    return [note for note in notes if note.kind in FAULTS]


def flaws_of(day: Stepped, columns: Sequence[str], site: Site) -> tuple[str, bool]:
    """Why a day's forecast cannot be trusted, if so, and whether filled gaps would mend that."""
    steps, length = pd.DatetimeIndex(day.frame.index), timedelta(minutes=site.step_minutes)
    grave = [note for note in day.notes if note.kind == "night_sun"]
    for column, values in day.frame.reindex(columns=list(columns)).items():
        grave += tidy.noted(steps[values.isna()], str(column), "missing", "no value", length)
    found = digest(faults_in(day.notes) + grave, site.timezone)
    return "; ".join(text for _, _, text in found), not grave


def of_history(label: str, notes: Sequence[Note], known_at: datetime, zone: str) -> Said:
    """For a history that the forecast itself rests on."""
    said = Said()
    for column in dict.fromkeys(note.column for note in notes):
        own = [note for note in notes if note.column == column]
        doubts = [note for note in own if note.kind in DOUBTS]
        # A blackout is the grid's fault and not the meter's, and is soon old news.
        told, recent = faults_in(own), (known_at - _RECENT, known_at)
        # A net load on its way below zero only looks like one.
        if not any(note.kind == "negative" and note.touches(*recent) for note in own):
            told += [note for note in own if note.kind == "flagged" and note.touches(*recent)]
        words = in_words(label, told + doubts + [e for e in own if e.kind == "misdated"], zone)
        is_blind = any(_lost(told, known_at - span) >= most for span, most in _TOO_MUCH)
        said += Said.of(*words, degrades=bool(doubts) or is_blind)
    return said


def _lost(notes: Iterable[Note], since: datetime) -> timedelta:
    spans = (note.end - max(note.start, since) for note in notes if note.start and note.end)
    return sum((max(span, timedelta(0)) for span in spans), timedelta(0))
