"""The forecast and the scenarios for the rest of a day, given its readings so far."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from solver.findings import Finding
from tasks.forecast.gathered import Gathered
from tasks.forecast.predict import Forecast
from tasks.forecast.quantity import quantities
from tasks.forecast.update import LEAST_DRAWS, Updater
from tasks.forecast.validated import Validated, check
from tasks.replan.readings import Morning, rest_of_day
from tasks.scenarios.error_model import error_model
from tasks.scenarios.reduce import reduce
from tasks.scenarios.sample import Sample, draw
from tasks.schedule.run import Run
from tasks.validate.expectations import Judge, unmet


def check_feed(
    run: Run, gathered: Gathered, readings: Morning, judge: Judge = unmet
) -> tuple[Validated, Morning]:
    """On the whole day's steps, of which only those that are revised have to be covered."""
    validated = check(gathered, run.site, rest_of_day(run), judge=judge)
    validated = replace(
        validated, checks=(*validated.checks, *readings.checks), more_inputs=readings.inputs
    )
    if gathered.ahead is None or validated.ahead is None or not run.first_step:
        return validated, readings
    steps = pd.DatetimeIndex(run.day.times[: run.first_step])
    morning = gathered.ahead.on_steps(gathered.feed, run.site, steps).frame
    morning = morning.reindex(columns=validated.ahead.columns)
    # A reading is news only beside what the same forecast said of its step. Where the forecast
    # does not reach back, the step gets a stand-in that nothing reads.
    values = {
        column: np.where(morning[column].isna(), np.nan, each)
        for column, each in readings.values.items()
    }
    whole_day = pd.concat([morning, validated.ahead])
    if not gathered.feed.is_optional:
        whole_day = whole_day.bfill()
    return replace(validated, ahead=whole_day), replace(readings, values=values)


def updated_sample(
    run: Run, forecast: Forecast, readings: Sequence[Morning]
) -> tuple[Forecast, Sample, list[Finding]]:
    """Both begin at the revision's first step. The list holds warnings."""
    site, step, limits = run.site, run.first_step, quantities(run.site)
    errors = error_model(site, forecast)
    draws = draw(site, forecast, errors)
    seen = {column: values for each in readings for column, values in each.values.items()}
    warnings = [text for each in readings for text in each.warnings]
    for column, blind in forecast.blind_steps.items():
        if blind and column in seen:
            seen[column] = np.where(np.arange(step) < blind, np.nan, seen[column])
            if blind >= step:
                warnings.append(
                    Finding(
                        "readings_unused",
                        f"The forecast of {column} does not use today's readings. "
                        "The newest weather forecast does not reach back to them.",
                    )
                )
    shifts, updated = Updater(site, draws, forecast).moved(seen, step)
    points = {
        column: (point[step:] + shifts[column]).clip(limits[column].low, limits[column].high)
        for column, point in forecast.values.items()
    }
    if seen and len(draws.ids) < LEAST_DRAWS:
        warnings.append(
            Finding(
                "too_few_draws",
                f"Today's readings are not used: that needs {LEAST_DRAWS} scenarios.draws.",
            )
        )
    fitted = frozenset(name for name, each in errors.columns.items() if each.is_fitted)
    rest = replace(forecast, times=updated.times, values=points, records={}, members={})
    return rest, Sample(updated, reduce(site, updated), fitted, draws), warnings
