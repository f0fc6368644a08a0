"""A day's sheet across its revisions: each hour's lines from the run that governs it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from tasks.report.document.blocks import Facts
from tasks.report.sheet.handout import Handout, lines_of
from tasks.report.sheet.plan_steps import Line, PlanSteps
from tasks.report.sheet.timed_orders import outages, repeats
from tasks.store.in_force import InForce

DAY_TABLES = (
    *("assets", "dispatch", "followed_steps", "inputs", "outages", "scenarios", "set_points"),
    *("sheets", "states", "warnings"),
)


def over_the_day(newest: Handout, day: InForce, now: datetime | None) -> Handout:
    """With no `now`, all before the newest run counts as past."""
    plan, _ = newest.plan, newest.plan.words.gettext
    moment = now.timestamp() if now else plan.stamps[0]
    lines, earlier, whole = [*newest.lines], list[Line](), list[Line]()
    for span in (each for each in day.spans if each.run is not day.run):
        before, ends = PlanSteps(span.record), span.end.timestamp()
        before.words = plan.words
        own = [each for each in lines_of(before) if each.start < ends]
        for line in (each for each in own if each.kind != "Set"):
            # Each revision says again what is under way, which the day's sheet need say only once.
            said = next((n for n, old in enumerate(whole) if repeats(line, old)), None)
            if said is None:
                whole.append(line)
                earlier.append(replace(line, end=min(line.end, ends)))
            else:
                earlier[said] = replace(earlier[said], end=min(line.end, ends))
        if span.start.timestamp() <= moment < ends:
            lines = [*_with_settings_until_then(lines, own, plan)]
    for line in [each for each in lines if each.kind != "Set" and not each.mark]:
        for number in (n for n, old in enumerate(whole) if repeats(line, old)):
            earlier[number] = replace(earlier[number], end=line.end)
            lines = [each for each in lines if each is not line]
    lines = [replace(e, mark="PAST") if _is_past(e, moment) else e for e in (*earlier, *lines)]
    lines.sort(key=lambda line: (line.kind != "Set", line.start, line.gist[0] == "end"))
    return replace(newest, lines=lines)


def _with_settings_until_then(
    lines: list[Line], present: list[Line], plan: PlanSteps
) -> Iterator[Line]:
    """A revision that has yet to begin leaves the earlier settings in force meanwhile."""
    _, time = plan.words.gettext, plan.clocks[0]
    staying = [each.gist for each in lines if each.kind == "Set" and not each.mark]
    for each in present:
        if each.kind == "Set" and each.gist not in staying and not each.table:
            yield replace(each, text=_("Until {time}: {text}", time=time, text=each.text))
    for each in lines:
        if each.kind == "Set" and each.mark == "NEW":
            yield replace(each, text=_("From {time}: {text}", time=time, text=each.text))
        elif each.kind != "Set" or not each.mark:
            yield each


def _is_past(line: Line, moment: float) -> bool:
    if line.kind == "Set" or line.mark == "CANCELLED" or line.start >= moment:
        return False
    # A stop is done at once, though a late reader should still find it for a while.
    return line.end <= moment or (line.gist[0] == "end" and moment - line.start > 900)


def now_and_next(sheet: Handout, now: datetime) -> Facts:
    plan, _, moment = sheet.plan, sheet.plan.words.gettext, now.timestamp()
    timed = [e for e in sheet.lines if e.kind != "Set" and e.mark not in ("PAST", "CANCELLED")]
    # A trip holds from when it was told, though its revision begins with the next step.
    begun = {e["asset"] for e in plan.record["outages"] if e["start_time"] <= now < e["end_time"]}
    told = [e for e in outages(plan) if e.gist[0] in begun and e.start == plan.stamps[0]]
    is_revised_soon = moment < plan.stamps[0]
    present = [e for e in timed if e.start <= moment and not (e.kind == "Out" and is_revised_soon)]
    present += [e for e in timed if e.kind == "Out" and e.start <= moment and e.gist[0] in begun]
    texts = dict.fromkeys(each.text for each in (*told, *present))
    coming = [each for each in timed if each.start > moment and each.text not in texts]
    first = [each for each in coming if each.start == coming[0].start]
    quiet = _("No timed instruction applies now. Follow the settings.")
    rows = [(_("Now"), "\n".join(texts) or quiet)]
    if first:
        rows.append((_("Next, at {time}", time=first[0].clock), "\n".join(e.text for e in first)))
    return Facts(rows, "now")
