"""The checks on one source: schema, ranges, stuck sensors and coverage."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

import numpy as np
import pandas as pd

from tasks.ingest import tidy
from tasks.ingest.cleaning import bad_values, note_summary
from tasks.ingest.cleaning.limits import physical_range
from tasks.ingest.cleaning.on_steps import Stepped
from tasks.ingest.keys.source import Place
from tasks.ingest.series import Series
from tasks.validate.expectations import Expectation, Judge, unmet

Verdict = Literal["passed", "warning", "failed"]
_BETWEEN = "ExpectColumnValuesToBeBetween"
# These say how the data was read, and cast no doubt on it.
_HARMLESS_NOTES = {"read", "borrowed", "merged"}
# The suite reports these itself.
_CHECKED_NOTES = {"out_of_range", "negative", "stuck", "elsewhere"}


@dataclass(frozen=True)
class Check:
    source: str
    name: str
    column: str | None
    outcome: Verdict
    detail: str


@dataclass(frozen=True)
class _Rule:
    name: str
    column: str | None
    expectation: Expectation
    holds: str
    broken: str
    remedy: str
    severity: Verdict = "failed"


def validate(
    label: str,
    series: Series,
    stepped: Stepped,
    *,
    columns: tuple[str, ...],
    place: Place,
    whole: bool,
    judge: Judge = unmet,
) -> list[Check]:
    """With `whole`, the steps are a day to plan or settle. Otherwise faults are only warnings."""
    severity: Verdict = "failed" if whole else "warning"
    length = timedelta(minutes=place.step_minutes)
    rows, row_rules = _rows(series, stepped, length, severity)
    step_rules = _step_rules(stepped, columns, severity)
    checks = []
    for name, frame, rules, interval in (
        ("steps", stepped.frame, step_rules, length),
        ("rows", rows, row_rules, series.interval),
    ):
        results = judge(f"{label} {name}", frame, [rule.expectation for rule in rules])
        for rule, broken in zip(rules, results, strict=True):
            if broken is None:
                checks.append(Check(label, rule.name, rule.column, "passed", rule.holds))
                continue
            spans = tidy.noted(frame.index[broken], None, "", "", interval)
            when = f" at {note_summary.when(spans, place.timezone)}" if spans else ""
            value = f"{frame[rule.column].iloc[broken[-1]]:g}, " if rule.name == "range" else ""
            detail = f"{rule.column or 'time'} is {value}{rule.broken}{when}. {rule.remedy}"
            checks.append(Check(label, rule.name, rule.column, rule.severity, detail))
    for kind, column, text in note_summary.digest(stepped.notes, place.timezone):
        if kind not in _CHECKED_NOTES:
            doubt = severity if kind == "night_sun" else "warning"
            checks.append(
                Check(label, kind, column, "passed" if kind in _HARMLESS_NOTES else doubt, text)
            )
    return checks


def _step_rules(stepped: Stepped, columns: tuple[str, ...], severity: Verdict) -> list[_Rule]:
    rules = []
    for column in columns:
        exists = Expectation("ExpectColumnToExist", {"column": column})
        rules.append(
            _Rule("schema", column, exists, "present", "absent", "Use a source that has it.")
        )
        if column in stepped.frame:
            filled = Expectation("ExpectColumnValuesToNotBeNull", {"column": column})
            holds = f"all {len(stepped.frame)} steps have a value"
            remedy = "".join(sorted(set(_causes_of_gaps(stepped, column))))
            remedy += "Supply the data, choose another date, or raise `max_gap_minutes`."
            rules.append(_Rule("coverage", column, filled, holds, "missing", remedy, severity))
    return rules


def _causes_of_gaps(stepped: Stepped, column: str) -> Iterator[str]:
    for note in stepped.notes:
        is_fault = note.kind in bad_values.FAULTS or note.detail == bad_values.BLACKOUT
        if note.kind == "elsewhere" or (note.column == column and is_fault):
            yield f"Left out: {note.detail}. " if note.column else f"{note.detail.rstrip('.')}. "


def _rows(
    series: Series, stepped: Stepped, length: timedelta, severity: Verdict
) -> tuple[pd.DataFrame, list[_Rule]]:
    """The rows that fall in the steps, with the columns that their rules look at."""
    rows, rules = series.frame.copy(), []
    for column in series.frame.columns:
        low, high = physical_range(column)
        cleaned = stepped.rows[column]
        # A reading that counts as zero is no fault.
        rows[column] = np.where(cleaned == 0, 0, rows[column])
        within = Expectation(_BETWEEN, {"column": column, "min_value": low, "max_value": high})
        span = f"{low:g} to {high:g}"
        remedy = "Correct the value or the unit, or leave the cell empty."
        holds, broken = f"within {span}", f"outside {span},"
        if column.endswith("_kw") and not (rows[column] > high).any():
            holds, broken = "never negative", "below zero,"
            remedy += " If the meter is wired in reverse, give `scale: -1`."
        rules.append(_Rule("range", column, within, holds, broken, remedy, severity))
        if column != "cloud_fraction":
            limit, runs = bad_values.stuck_after_h(column), f"{column} unchanged_h"
            rows[runs] = bad_values.unchanged_h(series, column)
            remedy, outcome = "Check the sensor, or use another source.", severity
            if not bad_values.is_sensor(series, column):
                remedy, outcome = "It is used as it is.", "warning"
                # What is left out as frozen has a note of its own.
                rows.loc[np.isnan(cleaned), runs] = 0
            moves = Expectation(_BETWEEN, {"column": runs, "max_value": limit, "strict_max": True})
            holds, broken = f"never stuck for {limit:g} h", f"unchanged for {limit:g} h or more"
            rules.append(_Rule("stuck", column, moves, holds, broken, remedy, outcome))
    steps = stepped.frame.index
    if steps.empty:
        return rows.iloc[:0], rules
    inside = (series.times > steps[0] - series.interval) & (series.times < steps[-1] + length)
    return rows[inside], rules
