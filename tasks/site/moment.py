"""A date and time on a site's clock: reading one, and writing one for the operator."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from tasks.errors import BadInput
from tasks.site.day import Day, day_of, local_date
from tasks.site.model import Site


def read_moment(site: Site, text: str, label: str) -> datetime:
    """In UTC. `label` says where the text came from."""
    if text == "now":
        return datetime.now(UTC)
    try:
        given = datetime.fromisoformat(text.strip())
    except ValueError:
        given = None
    if given is None or ":" not in text:
        raise BadInput(f"{label} {text}: should be a date and time, such as 2026-03-01 10:00.")
    try:
        return in_utc(site, given)
    except ValueError as error:
        raise BadInput(f"{label} {text}: {error}.") from None


def in_utc(site: Site, given: datetime) -> datetime:
    """Raises ValueError for a local time that the clocks skip or repeat."""
    if not 1950 <= given.year <= 2200:
        raise ValueError("should be in a year from 1950 to 2200")
    if given.tzinfo:
        return given.astimezone(UTC)
    first, second = (given.replace(tzinfo=ZoneInfo(site.timezone), fold=fold) for fold in (0, 1))
    if first.timestamp() > second.timestamp():
        raise ValueError(f"does not exist in {site.timezone}, where the clocks go forward then")
    if first.timestamp() < second.timestamp():
        one, other = (each.isoformat(" ", "minutes") for each in (first, second))
        raise ValueError(
            f"comes twice in {site.timezone}, where the clocks go back. Write {one} or {other}"
        )
    return first.astimezone(UTC)


def next_step(site: Site, moment: datetime) -> tuple[Day, int]:
    """The day and the number of the first step that begins at `moment` or later."""
    today = day_of(site, local_date(site, moment), lookahead=False)
    for step, begins in enumerate(today.times):
        if begins >= moment:
            return day_of(site, today.date), step
    return day_of(site, today.date + timedelta(days=1)), 0


def on_clock(timezone: str, moment: datetime, day: date | None = None) -> str:
    """With the date unless it is `day`, and with the offset in an hour that comes twice."""
    local = moment.astimezone(ZoneInfo(timezone))
    if day and (local.date(), local.time()) == (day + timedelta(days=1), time()):
        return "24:00"
    text = f"{local:%H:%M}" if local.date() == day else f"{local:%Y-%m-%d %H:%M}"
    is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return text + local.isoformat(timespec="minutes")[16:] if is_repeated else text
