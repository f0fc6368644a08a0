"""The lines that start, stop, shed and connect at set times, and what a revision changes."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

from tasks.report.sheet.plan_steps import Line, PlanSteps, stretches
from tasks.site.day import on_clock


def timed_orders(plan: PlanSteps) -> Iterator[Line]:
    _, names = plan.words.gettext, plan.named("diesel", "switched", "sheddable")
    is_on = {name: own for name in names if (own := plan.binding(name)) is not None}
    for name, own in is_on.items():
        is_shed, was_active = plan.assets[name]["kind"] == "sheddable", _was_on(plan, name)
        if is_shed and was_active is not None:
            was_active = not was_active
        for is_active, first, end in stretches(each != is_shed for each in own):
            if is_active:
                goes_on = first == 0 and was_active is not False
                text = _begin(plan, name, end, was_active if first == 0 else False)
                gist = ("begin", name, plan.stamps[end])
                yield plan.line(first, end, "Order", text, gist=gist, asset=name, goes_on=goes_on)
            elif first or was_active:
                text = (
                    _("Reconnect {name}.", name=name) if is_shed else _("Stop {name}.", name=name)
                )
                line = plan.line(first, end, "Order", text, gist=("end", name), asset=name)
                yield _after_starts(plan, is_on, line, first)


def outages(plan: PlanSteps) -> Iterator[Line]:
    rows = sorted(plan.record.get("outages", []), key=lambda r: (r["asset"], r["end_time"]))
    for row in rows:
        start, end = max(row["start_time"].timestamp(), plan.stamps[0]), row["end_time"].timestamp()
        if start < min(end, plan.stamps[-1]):
            zone, day = plan.run["timezone"], plan.run["day"]
            since, until = (
                on_clock(zone, datetime.fromtimestamp(each, ZoneInfo(zone)), day)
                for each in (start, end)
            )
            _, name, kw = plan.words.gettext, row["asset"], row.get("max_kw")
            text = _("{name} is out of service until {time}.", name=name, time=until)
            if kw:
                limit = {"power": plan.words.amount(kw, "kW"), "time": until}
                text = _("{name} is limited to {power} until {time}.", name=name, **limit)
            # A derating does not stand in for an order to stop.
            asset = "" if kw else name
            yield Line(start, end, since, "Out", text, (name, end, kw or 0), asset, goes_on=True)


def _was_on(plan: PlanSteps, name: str) -> bool | None:
    found: bool | None = plan.start.get(name, {}).get("is_on")
    return found


def _begin(plan: PlanSteps, name: str, end: int, was_active: bool | None) -> str:
    _, words = plan.words.gettext, {"name": name, "time": plan.clocks[end]}
    if plan.assets[name]["kind"] == "sheddable":
        if was_active:
            return _("Keep {name} shed until {time}.", **words)
        return _("Shed {name} until {time}.", **words)
    if was_active:
        return _("Keep {name} running until {time}.", **words)
    if was_active is None:
        return _("Make sure that {name} runs until {time}.", **words)
    return _("Start {name}, and run it until {time}.", **words)


def _after_starts(plan: PlanSteps, is_on: dict[str, list[bool]], stop: Line, step: int) -> Line:
    """In a changeover the other genset must have the load before this one drops it."""
    gensets = [name for name in plan.named("diesel") if name in is_on]
    starting = [
        name
        for name in gensets
        if is_on[name][step] and not (is_on[name][step - 1] if step else _was_on(plan, name))
    ]
    if stop.asset not in gensets or not starting:
        return stop
    _, others = plan.words.gettext, plan.words.listed(starting)
    text = _("Stop {name} after the load has moved to {others}.", name=stop.asset, others=others)
    return replace(stop, text=text)


def marked(plan: PlanSteps, lines: list[Line], earlier: list[Line]) -> Iterator[Line]:
    """A new setting takes the place of the old one. All else must be called off by name."""
    for line in lines:
        yield line if any(repeats(line, old) for old in earlier) else replace(line, mark="NEW")
    now = plan.stamps[0]
    spoken_of = {line.asset for line in lines if line.start == now}
    topics = {line.topic for line in lines}
    for old in earlier:
        if (
            old.kind == "Set"
            and old.topic not in (*topics, "upkeep", "net load", "level")
            and old.end > now
        ):
            yield replace(old, mark="CANCELLED", table=None)
        if old.asset not in plan.assets or old.kind == "Out" or old.end <= now:
            continue
        if any(repeats(line, old) for line in lines):
            continue
        if old.start >= now:
            yield replace(old, mark="CANCELLED")
        elif old.gist[0] == "begin" and old.asset not in spoken_of:
            # The earlier sheet has it running or shed now, and the revision does not.
            is_shed = plan.assets[old.asset]["kind"] == "sheddable"
            _, name = plan.words.gettext, old.asset
            text = _("Reconnect {name}.", name=name) if is_shed else _("Stop {name}.", name=name)
            yield plan.line(0, 1, old.kind, text, gist=("end", old.asset), mark="NEW")


def repeats(line: Line, old: Line) -> bool:
    is_under_way = line.goes_on and old.start <= line.start < old.end
    return line.gist == old.gist and (line.start == old.start or is_under_way)
