"""What the readers make of one file."""

from dataclasses import dataclass, replace
from datetime import timedelta
from difflib import get_close_matches
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd
from pydantic import ValidationError

from tasks.errors import BadInput
from tasks.ingest import tidy
from tasks.ingest.cleaning import bad_values
from tasks.ingest.cleaning.note_summary import digest
from tasks.ingest.keys.source import Source, WeatherSource
from tasks.ingest.parsing import units
from tasks.ingest.parsing.text import read_bytes
from tasks.ingest.readers import detect, headings
from tasks.ingest.readers.data_file import NoSeries
from tasks.ingest.readers.ree_reply import NoRows
from tasks.ingest.series import Note, Series

# These act on a series once it is read, and need a site.
_SITE_KEYS = {"path", "service", "align", "repeat", "history", "max_age_h", "max_gap_minutes"}
_SITE_KEYS |= {"overlap"}
_LONGEST_WAIT = timedelta(hours=3)


class _Fuel(Source):
    quantity: ClassVar[str] = units.FUEL


class _Level(Source):
    quantity: ClassVar[str] = units.LEVEL


@dataclass(frozen=True)
class Inspection:
    path: Path
    format: str
    series: Series | None
    """None for a file that is recognised but holds no values; `format` then describes it."""
    notes: tuple[Note, ...] = ()

    def summary(self) -> str:
        if (series := self.series) is None:
            return self.format
        first, last = series.times[0], series.times[-1]
        lines = [
            f"File    {self.path}",
            f"Format  {self.format}",
            f"Rows    {len(series.frame):,}, usually {series.interval / timedelta(minutes=1):g} "
            f"minutes apart, from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC",
        ]
        if series.issued_at:
            lines.append(f"Issued  {series.issued_at:%Y-%m-%d %H:%M} UTC")
        width = max(len(name) for name in ("column", *series.frame.columns))
        row = f"{{:<{width}}}  {{:<8}}{{:>9}}{{:>9}}{{:>15}}{{:>15}}{{:>15}}".format
        lines += ["", row("column", "kind", "values", "missing", "min", "mean", "max")]
        for name in series.frame.columns:
            values = series.frame[name].dropna()
            kind = "mean" if name in series.means else "reading"
            figures = (values.min(), _mean_over_time(series, name), values.max())
            shown = (f"{figure:.2f}" if len(values) else "-" for figure in figures)
            lines.append(row(name, kind, len(values), len(series.frame) - len(values), *shown))
        notes = [f"{kind.replace('_', ' ')}: {text}" for kind, _, text in digest(self.notes, "UTC")]
        return "\n".join([*lines, "", *notes]).rstrip()

    def csv(self) -> str:
        """The values as read. Faults that the summary names are still in it."""
        if self.series is None:
            raise BadInput(self.format)
        return self.series.frame.to_csv(
            date_format="%Y-%m-%dT%H:%M:%S+00:00", float_format="%.10g", lineterminator="\n"
        )


def _mean_over_time(series: Series, name: str) -> float:
    """A row counts until the next. Among even rows, a longer wait than usual is a gap."""
    is_even = name in series.means or tidy.usual_interval(series.times)[1]
    longest = series.interval if is_even else max(series.interval, _LONGEST_WAIT)
    waits = series.times.to_series().diff().shift(-1).fillna(pd.Timedelta(series.interval))
    hours, values = (waits / tidy.HOUR).clip(upper=longest / tidy.HOUR), series.frame[name]
    return float((values * hours).sum() / (hours[values.notna()].sum() or 1))


def inspect_file(path: Path, /, **settings: Any) -> Inspection:
    """Read a file as a source with these settings would."""
    path = Path(path)
    source = _source(path, {key: value for key, value in settings.items() if value is not None})
    try:
        parsed = detect.read(read_bytes(path), str(path), source, None)
    except NoRows:
        raise
    except NoSeries as description:
        return Inspection(path, str(description), None)
    series = parsed.series
    if source.scale != 1:
        if set(series.frame.columns) & set(units.WEATHER):
            raise BadInput(f"{path} holds weather, and `scale` is for power. Remove it.")
        series = replace(series, frame=series.frame * source.scale + 0.0)
    notes = list(series.notes)
    for name in series.frame.columns:
        # Exports and pumping are negative by right.
        if name in ("demand_kw", *units.WEATHER):
            notes += bad_values.clean(series, name, source)[1]
    if "cloud_fraction" in series.frame and "ghi_w_m2" not in series.frame:
        notes.append(Note("ghi_w_m2", None, None, "estimated", "a run takes it from cloud cover"))
    for key in detect.ignored_keys(source, [parsed]):
        notes.append(Note(None, None, None, "unused", f"`{key}` has no effect on this format"))
    return Inspection(path, parsed.format, series, tuple(notes))


def _source(path: Path, settings: dict[str, Any]) -> Source:
    if refused := sorted(_SITE_KEYS & settings.keys()):
        raise BadInput(f"`{refused[0]}` has no effect on how one file is read. Remove it.")
    unit = units.find(str(settings.get("unit", "")))
    name = units.quantity(unit) if unit else units.POWER
    is_cloud = headings.names_cloud(str(settings.get("column", "cloud")))
    if unit in ("percent", "fraction") and not is_cloud:
        name = units.LEVEL
    if name in units.WEATHER:
        settings["units"] = {name: settings.pop("unit")}
        if "column" in settings:
            settings["columns"] = {name: settings.pop("column")}
    is_weather = settings.keys() & {"columns", "units", "wind_height_m"}
    kinds: dict[str, type[Source]] = {units.FUEL: _Fuel, units.LEVEL: _Level}
    kind = WeatherSource if is_weather else kinds.get(name, Source)
    use = "forecast" if "issued_column" in settings else "observed"
    try:
        return kind(**{"path": str(path), "use": use, **settings})
    except ValidationError as error:
        problems = []
        for problem in error.errors():
            key = ".".join(map(str, problem["loc"]))
            message = problem["msg"].removeprefix("Value error, ")
            if problem["type"] == "extra_forbidden":
                near = get_close_matches(key, WeatherSource.model_fields, n=1, cutoff=0)
                message = f"no such setting; the nearest is {near[0]}"
            problems.append(f"{key}: {message}" if key else message)
        raise BadInput("\n".join(problems)) from None
