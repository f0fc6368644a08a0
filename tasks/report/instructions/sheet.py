"""All that the operator is handed: the alerts, the sheet, the state assumed and the warnings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from tasks.errors import Unavailable
from tasks.report import text_tables
from tasks.report.instructions.aims import aims, contracts
from tasks.report.instructions.line import KINDS, Line, kw, listed, percent
from tasks.report.instructions.marks import marked
from tasks.report.instructions.plan_steps import PlanSteps
from tasks.report.instructions.rules import rules
from tasks.report.instructions.switching import expected_on, outages, switching
from tasks.report.text_tables import TextTable
from tasks.store.records import Record

_MEANINGS = {
    "Order": "An Order binds.",
    "Expect": "Expect is the likely course of the day, and gives way to what happens.",
    "If": "Minimum run and rest times still apply.",
}


@dataclass(frozen=True)
class Sheet:
    title: str
    lines: list[Line]
    notes: list[str]
    """How to read the lines."""
    state_title: str
    state: list[str]

    @property
    def table(self) -> TextTable:
        rows = [
            (each.clock, each.kind, f"{each.mark}: {each.text}" if each.mark else each.text)
            for each in self.lines
        ]
        return TextTable(self.title, ("From", "Kind", "What to do"), rows, 3)


def sheet(record: Record, earlier: Record | None = None) -> Sheet:
    """Of a run that has a plan. `earlier` is the one that it revises."""
    plan = PlanSteps(record)
    lines = _lines(plan)
    if earlier:
        lines = list(marked(plan, lines, _lines(PlanSteps(earlier))))
    lines.sort(key=_place)
    return Sheet(
        "What to do, in local time",
        lines,
        list(_notes(plan, lines, is_compared=earlier is not None)),
        f"State assumed at {plan.clocks[0]}",
        [*_state(plan), f"Taken from {plan.run['state_source']}."],
    )


def revised_plan(record: Record, read: Callable[[str], Record]) -> Record | None:
    """The run that a revision is compared with. Its loss must not cost the revision its sheet."""
    run = record["runs"][0]
    if not (run.get("revision") and run["replaces_run_id"]):
        return None
    try:
        earlier = read(run["replaces_run_id"])
    except Unavailable:
        return None
    return earlier if earlier["runs"] else None


def alerts(record: Record) -> list[str]:
    """What must be known before the first line is followed. The warnings have the detail."""
    run, found = record["runs"][0], []
    if text_tables.has_plan(record) and run.get("kind") == "study":
        found.append("NOT ISSUED: this is a study, not an issued plan. Do not follow it.")
    if lost := text_tables.lost_load(record):
        found.append(f"UNSERVED LOAD: {lost.removeprefix('Unserved energy: ')}")
    if run.get("degraded"):
        found.append("DEGRADED: some data was missing, stale or faulty. See the warnings.")
    return found


def _lines(plan: PlanSteps) -> list[Line]:
    is_on = expected_on(plan)
    out = list(outages(plan))
    # An outage says all that there is to say about the stop that it causes.
    said = {(line.start, ("end", line.asset)) for line in out}
    switched = [line for line in switching(plan, is_on) if (line.start, line.gist) not in said]
    return [*out, *switched, *contracts(plan), *aims(plan), *rules(plan, is_on)]


def _place(line: Line) -> tuple[float, bool, bool, int]:
    """At one time, starts come before stops, and the aims and rules after both."""
    return line.start, line.kind in ("Aim", "If"), line.gist[0] == "end", KINDS.index(line.kind)


def _notes(plan: PlanSteps, lines: list[Line], *, is_compared: bool) -> Iterator[str]:
    if not lines:
        yield "There is nothing to switch, and no level to aim for."
    if is_compared and any(line.mark for line in lines):
        yield "This sheet replaces the earlier one. NEW and CANCELLED mark what changed."
    elif is_compared:
        yield "No line is new."
    elif plan.run.get("revision"):
        yield "This sheet replaces the earlier one, which could not be read to mark what changed."
    if plan.run["mode"] == "per_scenario":
        yield "This is a per_scenario study: the sheet is what most of its scenarios do."
    kinds = {line.kind for line in lines}
    yield from (text for kind, text in _MEANINGS.items() if kind in kinds)
    if plan.named("diesel") and lines:
        yield "A genset is off unless a line says otherwise."
    if any("net load" in line.text for line in lines):
        apart = plan.named("switched", "energy_contract")
        without = f" without {listed(apart, 'and')}" if apart else ""
        yield f"Net load is the load{without}, less what PV and wind could give."


def _state(plan: PlanSteps) -> Iterator[str]:
    for name, asset in plan.assets.items():
        was = plan.start.get(name, {})
        if was.get("fraction") is not None:
            yield f"{name} is at {percent(was['fraction'])}."
        elif was.get("is_on") is not None:
            words = ("shed", "connected") if asset["kind"] == "sheddable" else ("off", "running")
            power = was["is_on"] and was.get("power_kw")
            yield f"{name} is {words[was['is_on']]}{f', at {kw(abs(power))}' if power else ''}."
        if was.get("delivered_kwh"):
            yield f"{name} has had {was['delivered_kwh']:,.0f} kWh today."
        if was.get("shed_h"):
            yield f"{name} has been shed for {was['shed_h']:g} h today."
    if unknown := [n for n in plan.named("diesel") if plan.start.get(n, {}).get("is_on") is None]:
        yield f"{listed(unknown, 'and')} may be on or off."
