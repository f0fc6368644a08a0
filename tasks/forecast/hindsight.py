"""Whether a replayed day was planned on something that nobody may have known at the time."""

from collections.abc import Iterable, Sequence

from tasks.forecast.gathered import Gathered


def hindsight_sources(known: Iterable[Gathered]) -> list[str]:
    """The labels of the sources that cover the day, with nothing to show that they came first."""
    return [each.feed.label for each in known if _is_hindsight(each)]


def _is_hindsight(gathered: Gathered) -> bool:
    if gathered.ahead is None:
        return False
    if gathered.method == "observed":
        return True
    # A forecast is dated by its issue time, or by when it was downloaded or archived. Its values
    # prove nothing: one that differs from the meter may still have been made from it.
    series = gathered.ahead.series
    return series.issued_at is None and any(raw.known_at is None for raw in series.inputs)


def hindsight_warning(labels: Sequence[str]) -> str | None:
    if not labels:
        return None
    return (
        f"Hindsight: the forecast of {', '.join(labels)} has no issue time, and was not seen "
        "before the days replayed. It may have been made from what happened, so these results "
        "may be better than any real plan's. For a fair test, set that source to "
        "`use: history`, on its observations."
    )
