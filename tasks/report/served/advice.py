"""A link's newest advice, at the top of its site's page."""

from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from tasks.report.document.html import rendered


def advice_box(word: dict[str, Any] | None, source: str = "") -> str:
    """`word` is the link's last. None if it has never run. With a `source`, it renews itself."""
    if word is None:
        return rendered("served/advice.html.j2", source=source, advice=None, left_s=0)
    advice, now = word["advice"], datetime.now(UTC)
    time, until = (datetime.fromisoformat(advice[key]) for key in ("time", "valid_until"))
    age_s = (now - time).total_seconds()
    return rendered(
        "served/advice.html.j2",
        source=source,
        advice=advice,
        assets=[name for name in word["assets"] if name in advice["power_kw"]],
        clock=f"{time.astimezone(ZoneInfo(word['timezone'])):%Y-%m-%d %H:%M:%S}",
        # Advice from the future is from before the clock was set back.
        left_s=max((until - now).total_seconds(), 0) * (advice["source"] != "none" and age_s > -5),
        readings_s=None if word["readings_age_s"] is None else word["readings_age_s"] + age_s,
    )
