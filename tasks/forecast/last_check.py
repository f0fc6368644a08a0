"""Forecasts and scenarios set against the plant's ratings and the recent past.

Nothing here changes a value. It catches what cleaning cannot tell from the truth: a whole file in
the wrong unit, an array that has stopped, a load that has doubled.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from solver import Scenarios
from solver.arrays import Floats
from solver.findings import Finding
from tasks.forecast.meter_faults import Said
from tasks.forecast.quantity import ratings
from tasks.forecast.validated import Validated
from tasks.ingest.cleaning.hours import quantile
from tasks.ingest.cleaning.levels import LEAST_SHARE_OF_SUPPLY, OVERLOAD
from tasks.ingest.cleaning.limits import Rating
from tasks.site.model import Site

# Days of next to nothing that earn a warning, and that degrade. Calms outlast thick cloud.
_QUIET_DAYS = {"pv": (2, 3), "wind": (3, 5)}
_QUIET_SHARE = 0.15
_WEATHER_MARGINS = {"temp_c": 12.0, "wind_m_s": 8.0}


def of_forecast(site: Site, values: Mapping[str, Floats], every: Sequence[Validated]) -> Said:
    """With what the cleaning of each source has to say."""
    said, rated = Said(), ratings(site)
    for validated in every:
        said += validated.said
        if validated.gathered.feed.is_optional:
            continue
        for column in validated.gathered.feed.columns:
            name, ahead = f"{validated.gathered.feed.label}: {column}", values[column]
            days, rating = _by_day(site, validated.past[column]), rated.get(column)
            is_own = validated.ahead is None
            if rating and rating.kind in ("pv", "wind"):
                said += _cut_to_rating(name, days if is_own else ahead, rating)
                said += _gone_quiet(name, days, rating.kind) if is_own else Said()
            elif rating:
                said += _against_supply(name, ahead, rating)
                said += _against_past_load(name, ahead, days) if rating.kind == "demand" else Said()
            else:
                said += _against_past_weather(name, column, ahead, days)
                if is_own and column != "temp_c":
                    said += _gone_quiet(name, days, "pv" if column == "ghi_w_m2" else "wind")
    return said


def of_scenarios(site: Site, kept: Scenarios, every: Sequence[Validated]) -> Iterator[Finding]:
    """Only loads: the draws of all else are held within physical limits as they are made."""
    rated = ratings(site)
    for validated in every:
        for column in validated.gathered.feed.columns:
            if column not in rated or rated[column].kind in ("pv", "wind"):
                continue
            peaks = kept.values[column].max(axis=1)
            highest, what = validated.past[column].max(), "the highest of the recent past"
            if validated.ahead is not None and not highest >= validated.ahead[column].max():
                highest, what = validated.ahead[column].max(), "the forecast's peak"
            if highest > 0 and (is_wild := peaks > 2 * highest).any():
                yield Finding(
                    "wild_scenarios",
                    f"Scenarios with a probability of {kept.probability @ is_wild:.1%} take "
                    f"{column} up to {_kw(peaks.max())}, over twice {what} ({_kw(highest)}). "
                    "Check its history, and scenarios.relative_sigma.",
                )


def _kw(value: float) -> str:
    return f"{value:,.0f} kW" if value >= 10 else f"{value:.2g} kW"


def _by_day(site: Site, past: "pd.Series[float]") -> Floats:
    """A row for each 24 hours that has at least half its values, the newest last."""
    slots = 1440 // site.step_minutes
    table = past.to_numpy(float)[len(past) % slots :].reshape(-1, slots)
    return np.asarray(table[np.isnan(table).mean(axis=1) <= 0.5])


def _against_supply(name: str, ahead: Floats, rating: Rating) -> Said:
    plant = f"the whole plant can supply {_kw(rating.kw)}"
    is_tiny = rating.kind == "demand" and 0 < ahead.max() < LEAST_SHARE_OF_SUPPLY * rating.kw
    if is_tiny or ahead.mean() > rating.kw:
        words = f"{name} is forecast at {_kw(ahead.mean())} on average, and {plant}."
        remedy = "Check its meter, `unit` and `scale`."
        return Said.of(Finding("load_out_of_scale", f"{words} {remedy}"), degrades=True)
    if ahead.max() > rating.kw:
        words = f"{name} is forecast to reach {_kw(ahead.max())}, and {plant}."
        return Said.of(Finding("load_above_supply", words))
    return Said()


def _against_past_load(name: str, ahead: Floats, days: Floats) -> Said:
    if len(days) < 7:
        return Said()
    means, mean = np.nanmean(days, axis=1), ahead.mean()
    low, high = means[-28:].min(), means[-28:].max()
    if not low / 1.5 <= mean <= 1.5 * high or ahead.max() > 2 * np.nanmax(days):
        words = Finding(
            "load_unlike_past",
            f"{name} is forecast at {_kw(mean)} on average and {_kw(ahead.max())} at its peak. "
            f"Recent days averaged {_kw(low)} to {_kw(high)}, and reached {_kw(np.nanmax(days))}.",
        )
        return Said.of(words, degrades=True)
    # A forecast takes days to follow a change of level. Until it has, the plan is wrong.
    last, before = means[-1], means[-17:-3]
    if last > 1.5 * before.max() or last < before.min() / 1.5:
        words = Finding(
            "load_has_changed",
            f"{name} averaged {_kw(last)} over its last day, compared with {_kw(before.mean())} "
            f"on the days before, and is forecast at {_kw(mean)}. Check that the load has really "
            "changed, and that the meter is not at fault.",
        )
        lags = abs(mean - last) > abs(mean - before.mean())
        return Said.of(words, degrades=lags)
    return Said()


def _cut_to_rating(name: str, values: Floats, rating: Rating) -> Said:
    if not (values > OVERLOAD * rating.kw).any():
        return Said()
    words = Finding(
        "cut_to_rating",
        f"{name} reaches {_kw(np.nanmax(values))}, and is limited to its rated_kw of "
        f"{_kw(rating.kw)}. Check its `unit` and `scale`.",
    )
    return Said.of(words, degrades=np.nanmax(values) > 3 * rating.kw)


def _gone_quiet(name: str, days: Floats, kind: str) -> Said:
    """Snow, a calm and a dead meter look alike. The values stay: they err on the safe side."""
    peaks, (to_warn, to_degrade) = quantile(days, 1, axis=1), _QUIET_DAYS[kind]
    highest_since = np.maximum.accumulate(peaks[::-1])[::-1]
    firsts = np.arange(3, len(peaks) - to_warn + 1)
    for first in firsts[highest_since[firsts] < _QUIET_SHARE * peaks.max(initial=0)].tolist():
        # The day before must stand out too, or a fading autumn sun would count.
        limit = _QUIET_SHARE * np.median(peaks[max(first - 7, 0) : first])
        if highest_since[first] < limit <= peaks[first - 1]:
            count = len(peaks) - first
            words = Finding(
                "meter_gone_quiet",
                f"{name} has stayed under {_QUIET_SHARE:.0%} of its usual peak for {count} days, "
                "so the plan expects little from it. If the cause is not the weather or an "
                "outage, its meter has failed or its scale has changed.",
            )
            return Said.of(words, degrades=count >= to_degrade)
    return Said()


def _against_past_weather(name: str, column: str, ahead: Floats, days: Floats) -> Said:
    if column not in _WEATHER_MARGINS or len(days) < 14:
        return Said()
    # Without the last days, which a forecast from history only repeats.
    means, margin = np.nanmean(days[:-5], axis=1), _WEATHER_MARGINS[column]
    if means.min() - margin <= ahead.mean() <= means.max() + margin:
        return Said()
    words = Finding(
        "weather_unlike_past",
        f"{name} is forecast at {ahead.mean():.1f} on average, but recent days averaged "
        f"{means.min():.1f} to {means.max():.1f}. If no such weather is expected, check its unit.",
    )
    return Said.of(words)
