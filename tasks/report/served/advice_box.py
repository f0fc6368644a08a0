"""The live link's newest advice, above the day's sheet."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from tasks.report.document.html import rendered
from tasks.report.sheet.words import Words


def advice_box(word: dict[str, Any] | None, words: Words, source: str = "") -> str:
    """`word` is the link's last. None if it has never run. With a `source`, it renews itself."""
    _, shown = words.gettext, dict[str, Any]()
    shown |= {"source": source, "title": _("Now"), "left_s": 0, "expired": "", "troubles": []}
    shown |= {"reason": _("There is no advice: the live link has not run yet."), "assets": []}
    shown |= {"control": "", "notes": []}
    if word:
        advice, now = word["advice"], datetime.now(UTC)
        time, until = (datetime.fromisoformat(advice[key]) for key in ("time", "valid_until"))
        age_s, has_advice = (now - time).total_seconds(), advice["source"] != "none"
        plain = _("Follow this now.") if has_advice else _("There is no advice just now.")
        shown |= {
            "expired": _("This advice is out of date. Do not follow it.") * has_advice,
            # The link gives its reasons only in English.
            "reason": advice["reason"] if words.language == "en" else plain,
            "troubles": [*_troubles(word, words)],
            "control": _control(advice.get("control", {}), words),
            "assets": [
                (e, _doing(e, advice, words)) for e in word["assets"] if e in advice["power_kw"]
            ],
            "notes": [*_notes(word, time, age_s, words)],
            # Advice from the future is from before the clock was set back.
            "left_s": max((until - now).total_seconds(), 0) * (has_advice and age_s > -5),
        }
    return rendered("served/advice.html.j2", **shown)


def _doing(name: str, advice: dict[str, Any], words: Words) -> str:
    _, kw = words.gettext, advice["power_kw"][name]
    power = words.amount(round(abs(kw)), "kW")
    if name in advice["is_on"]:
        return _("On, {power}", power=power) if advice["is_on"][name] else _("Off")
    return _("Supplies {power}", power=power) if kw > 0 else _("Consumes {power}", power=power)


def _troubles(word: dict[str, Any], words: Words) -> Iterator[str]:
    _, advice = words.gettext, word["advice"]
    if words.language == "en":
        yield from advice["faults"]
    else:
        failed = (e for e in word["assets"] if any(f.startswith(f"{e} ") for f in advice["faults"]))
        yield from (
            _("{name} has failed, so the advice does not use it.", name=each) for each in failed
        )
    if trouble := advice.get("control", {}).get("trouble"):
        said = _("The link is not controlling the genset.")
        yield f"{said[:-1]}: {trouble}." if words.language == "en" else said


def _control(control: dict[str, str], words: Words) -> str:
    _ = words.gettext
    modes = {
        "act": _("The link starts the genset itself."),
        "trial": _("Trial mode: the link only logs what it would do."),
    }
    if mode := modes.get(control.get("mode", ""), ""):
        return f"{mode} {control['status'] * (words.language == 'en')}".strip()
    return ""


def _notes(word: dict[str, Any], time: datetime, age_s: float, words: Words) -> Iterator[str]:
    _, ahead = words.gettext, word["advice"]["likely_next"]
    if ahead and words.language == "en":
        yield f"Likely next: {' '.join(ahead)}"
    clock = f"{time.astimezone(ZoneInfo(word['timezone'])):%Y-%m-%d %H:%M:%S}"
    said = [_("As of {time}.", time=clock)]
    if word["readings_age_s"] is not None:
        age = words.amount(round(word["readings_age_s"] + age_s), "s")
        said.append(_("The oldest reading is {age} old.", age=age))
    yield " ".join([*said, _("The plant's own controller stays in charge.")])
