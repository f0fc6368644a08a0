"""The lines that start, stop, shed and connect."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from solver.arrays import Mask
from tasks.report.instructions.line import Kind, Line, kw, listed, percent
from tasks.report.instructions.plan_steps import PlanSteps, stretches
from tasks.report.instructions.running import LIKELY, steady, timetable
from tasks.site.moment import on_clock

CERTAIN = 0.925
WORTH_NAMING = 0.1


def expected_on(plan: PlanSteps) -> dict[str, Mask]:
    """When the sheet has each genset or switched load running, and each consumer connected."""
    names = plan.named("diesel", "switched", "sheddable")
    found = {name: steady(plan.chance_on(name), plan.hours) for name in names}
    if free := free_gensets(plan):
        chances = np.array([plan.chance_on(name) for name in free])
        was_on = np.array([bool(_was_on(plan, name)) for name in free])
        found |= zip(free, timetable(chances, was_on, plan.hours), strict=True)
    return found


def free_gensets(plan: PlanSteps) -> list[str]:
    return [name for name in plan.named("diesel") if not plan.binds(name)]


def switching(plan: PlanSteps, is_on: dict[str, Mask]) -> Iterator[Line]:
    for name, own in is_on.items():
        is_shed = plan.assets[name]["kind"] == "sheddable"
        kind: Kind = "Order" if plan.binds(name) else "Expect"
        was_active = _was_on(plan, name)
        if is_shed and was_active is not None:
            was_active = not was_active
        for is_active, first, end in stretches((own != is_shed).tolist()):
            if is_active:
                goes_on = first == 0 and was_active is not False
                text = _begin(plan, name, end, was_active if first == 0 else False)
                if kind == "Expect":
                    text += _doubt(plan, is_on, name, first, end)
                # An order's end is part of it. An expected run has its own line for the stop.
                gist = ("begin", name, plan.stamps[end] if kind == "Order" else None)
                yield plan.line(first, end, kind, text, gist=gist, asset=name, goes_on=goes_on)
            elif first or was_active:
                text = f"{'Reconnect' if is_shed else 'Stop'} {name}."
                line = plan.line(first, end, kind, text, gist=("end", name), asset=name)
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
            text = f"{row['asset']} is out of service until {until}."
            yield Line(start, end, since, "Out", text, (text,), row["asset"], goes_on=True)


def _was_on(plan: PlanSteps, name: str) -> bool | None:
    found: bool | None = plan.start.get(name, {}).get("is_on")
    return found


def _begin(plan: PlanSteps, name: str, end: int, was_active: bool | None) -> str:
    until = f" until {plan.clocks[end]}"
    if plan.assets[name]["kind"] == "sheddable":
        return f"Keep {name} shed{until}." if was_active else f"Shed {name}{until}."
    if was_active:
        return f"Keep {name} running{until}."
    if was_active is None:
        return f"Have {name} running{until}."
    return f"Start {name}, and run it{until}."


def _doubt(plan: PlanSteps, is_on: dict[str, Mask], name: str, first: int, end: int) -> str:
    """How sure a run is, what could stand in for it, and when it is not needed after all."""
    chance = float(plan.chance_on(name)[first:end].mean())
    if chance >= CERTAIN or plan.assets[name]["kind"] != "diesel":
        return ""
    others = [
        other
        for other in free_gensets(plan)
        if not is_on[other][first:end].any()
        and plan.chance_on(other)[first:end].mean() >= WORTH_NAMING
    ]
    text = f" It is {percent(round(20 * chance) / 20)} likely to be needed."
    if others and chance <= LIKELY:
        text = f" One of {listed([name, *others], 'and')} is likely to be needed."
    idle_kw = plan.column(name, "stop_below_kw")[first:end].min()
    if idle_kw > 0:
        text += f" It can stay off while net load is below {kw(rounded_down(idle_kw))}"
        stores = f"{plan.stores[0]} is" if len(plan.stores) == 1 else "the stores are"
        text += f" and {stores} on course." if plan.stores else "."
    return text


def _after_starts(plan: PlanSteps, is_on: dict[str, Mask], stop: Line, step: int) -> Line:
    """In a changeover the other genset must have the load before this one drops it."""
    gensets = plan.named("diesel")
    starting = [
        name
        for name in gensets
        if is_on[name][step] and not (is_on[name][step - 1] if step else _was_on(plan, name))
    ]
    if stop.asset not in gensets or not starting:
        return stop
    verb = "is" if len(starting) == 1 else "are"
    return replace(stop, text=f"Stop {stop.asset}, once {listed(starting, 'and')} {verb} on load.")


def rounded_down(value: float) -> float:
    """To two figures, which are as many as the guidance can vouch for."""
    unit = 10.0 ** max(len(str(int(value))) - 2, 0)
    return value // unit * unit
