"""A link's newest advice, at the top of its site's page."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from tasks.report.render import allowed, rendered

_FOLDER = Path(__file__).parent


def advice_box(word: dict[str, Any] | None) -> str:
    """`word` is the link's last. None if it has never run."""
    if word is None:
        return rendered("advice.html.j2", {}, advice=None, left_s=0)
    advice, now = word["advice"], datetime.now(UTC)
    time, until = (datetime.fromisoformat(advice[key]) for key in ("time", "valid_until"))
    age_s = (now - time).total_seconds()
    return rendered(
        "advice.html.j2",
        {},
        advice=advice,
        assets=[name for name in word["assets"] if name in advice["power_kw"]],
        clock=f"{time.astimezone(ZoneInfo(word['timezone'])):%Y-%m-%d %H:%M:%S}",
        # Advice from the future is from before the clock was set back.
        left_s=max((until - now).total_seconds(), 0) * (advice["source"] != "none" and age_s > -5),
        readings_s=None if word["readings_age_s"] is None else word["readings_age_s"] + age_s,
    )


def with_advice(page: str, site: str, box: str) -> str:
    """A stored page allows only its own style and script, whichever release wrote it."""
    style, script = ((_FOLDER / f"advice.{each}").read_text("utf-8") for each in ("css", "js"))
    for directive, text in (("style-src", style), ("script-src", script)):
        page = page.replace(directive, f"{directive} {allowed(text)}", 1)
    page = page.replace("img-src", "connect-src 'self'; img-src", 1)
    whole = f'<style>{style}</style><div id="live" data-from="/sites/{site}/advice">{box}</div>'
    return page.replace("<main>", f"<main>{whole}<script>{script}</script>", 1)
