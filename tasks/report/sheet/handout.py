"""All that the operator is handed: the sheet, its figures and the state assumed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from solver.policies.displays import Displays
from tasks.errors import Unavailable
from tasks.report.document.blocks import Instruction, Instructions, Section, Text
from tasks.report.sheet.expected import figures, rule_name
from tasks.report.sheet.plan_steps import Line, PlanSteps
from tasks.report.sheet.screens import quiet_hours_caution
from tasks.report.sheet.sheet_lines import sheet_lines
from tasks.report.sheet.timed_orders import marked, outages, timed_orders
from tasks.report.sheet.words import Said
from tasks.store.records import Record, Row


@dataclass(frozen=True)
class Handout:
    plan: PlanSteps
    lines: list[Line]
    notes: list[str]
    """How to read the lines."""
    state: list[str]

    @property
    def instructions(self) -> Instructions:
        _ = self.plan.words.gettext
        kinds = {"Set": _("Setting"), "Order": _("Action"), "Out": _("Outage")}
        marks = {"": "", "NEW": _("NEW"), "CANCELLED": _("CANCELLED"), "PAST": _("PAST")}
        lines = [
            Instruction(
                e.clock, kinds[e.kind], marks[e.mark], e.text, f"{e.kind} {e.mark}".lower(), e.table
            )
            for e in self.lines
        ]
        return Instructions(lines, (_("From"), _("Kind"), _("What to do")))

    @property
    def sections(self) -> list[Section]:
        plan, _ = self.plan, self.plan.words.gettext
        section = partial(Section, language=plan.words.language)
        notes, state = Text(" ".join(self.notes), "key"), Text(" ".join(self.state))
        return [
            section(_("What to do, in local time"), [self.instructions, notes], "list"),
            section("", figures(plan), "figures"),
            section(_("State assumed at {time}", time=plan.clocks[0]), [state], "state"),
        ]


def handout(record: Record, earlier: Record | None = None) -> Handout:
    """Of a run that has a plan. `earlier` is the one that it revises."""
    plan = PlanSteps(record)
    _, lines = plan.words.gettext, lines_of(plan)
    if earlier:
        before = PlanSteps(earlier)
        before.words = plan.words
        lines = list(marked(plan, lines, lines_of(before)))
    # The settings come first. At one time, starts come before stops.
    lines.sort(key=lambda line: (line.kind != "Set", line.start, line.gist[0] == "end"))
    return Handout(
        plan,
        lines,
        list(_notes(plan, lines, is_compared=earlier is not None)),
        [*_state(plan), _("Taken from {source}.", source=plan.run["state_source"])],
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


def lines_of(plan: PlanSteps) -> list[Line]:
    out = list(outages(plan))
    # An outage says all that there is to say about the stop that it causes.
    said = {(line.start, ("end", line.asset)) for line in out}
    orders = [line for line in timed_orders(plan) if (line.start, line.gist) not in said]
    start, end = plan.stamps[0], plan.stamps[-1]
    return [
        *(
            Line(
                start,
                end,
                "",
                "Set",
                e.text,
                (e.text, e.table),
                goes_on=True,
                topic=e.topic,
                table=e.table,
            )
            for e in _settings(plan)
        ),
        *out,
        *orders,
    ]


def _settings(plan: PlanSteps) -> Iterator[Said]:
    if sheet := plan.sheet:
        # A sheet from before store version 6 has only its assets to go by.
        ratings_kw = {name: plan.assets[name]["rated_kw"] for name in plan.named("diesel")}
        plant = sheet.displays or Displays(
            ratings_kw, [*sheet.stores], bool(plan.named("pv", "wind"))
        )
        yield from sheet_lines(plan.words, sheet, plant, plan.clocks)
    elif plan.is_guided:
        _ = plan.words.gettext
        yield Said("guidance", _("Follow skerry's live advice at each time step."))


def _notes(plan: PlanSteps, lines: list[Line], *, is_compared: bool) -> Iterator[str]:
    _ = plan.words.gettext
    if not lines:
        yield _("There is nothing to set or to switch.")
    if is_compared and any(line.mark for line in lines):
        yield _("This sheet replaces the earlier one. NEW and CANCELLED mark what changed.")
    elif is_compared:
        yield _("This sheet replaces the earlier one. No line is new.")
    elif plan.run.get("revision"):
        yield _(
            "This sheet replaces the earlier one. "
            "That one could not be read, so changes are not marked."
        )
    if plan.run["mode"] == "per_scenario":
        yield _("This is a per_scenario study: the sheet is what most of its scenarios do.")
    source = plan.sheet.source if plan.sheet else None
    if source == "for_the_day":
        yield _("These settings are for this day alone, and differ from the usual ones.")
    elif source == "as_set":
        yield _("No other settings do better on this day, so the sheet keeps the current ones.")
    elif source not in (None, "tuned") and plan.named("diesel"):
        rule = rule_name(plan.words, source or "")
        yield _(
            "The gensets run by {rule}, because no other settings do better on this day.",
            rule=rule,
        )
    if plan.sheet and plan.sheet.panel.is_by_minute:
        yield from filter(None, [quiet_hours_caution(plan.words, plan.sheet.panel)])
        return
    if plan.named("diesel") and lines:
        yield _(
            "Keep a genset off unless a line above needs it. "
            "Respect minimum run and stop times, and quiet hours."
        )
    if plan.sheet and plan.named("diesel") and plan.sheet.panel.follower == "person":
        yield _(
            "Check these instructions at least every {minutes} minutes.",
            minutes=plan.run["step_minutes"],
        )


def _state(plan: PlanSteps) -> Iterator[str]:
    words = plan.words
    _ = words.gettext
    for name, asset in plan.assets.items():
        was: Row = plan.start.get(name, {})
        if was.get("fraction") is not None:
            yield _("{name} is at {level}.", name=name, level=words.percent(was["fraction"]))
        elif was.get("is_on") is not None and asset["kind"] == "sheddable":
            yield (
                _("{name} is connected.", name=name)
                if was["is_on"]
                else _("{name} is shed.", name=name)
            )
        elif was.get("is_on") and was.get("power_kw"):
            yield _(
                "{name} is running, at {power}.",
                name=name,
                power=words.amount(round(abs(was["power_kw"])), "kW"),
            )
        elif was.get("is_on") is not None:
            yield (
                _("{name} is running.", name=name)
                if was["is_on"]
                else _("{name} is off.", name=name)
            )
        if was.get("days_since_full") is not None:
            days = words.number(was["days_since_full"])
            yield _("Days since {name} was last full: {days}.", name=name, days=days)
        if was.get("delivered_kwh"):
            yield _(
                "{name} has received {energy} today.",
                name=name,
                energy=words.amount(round(was["delivered_kwh"]), "kWh"),
            )
        if was.get("shed_h"):
            yield _(
                "{name} has been shed for {hours} today.",
                name=name,
                hours=words.amount(was["shed_h"], "h", "0.##"),
            )
    if unknown := [n for n in plan.named("diesel") if plan.start.get(n, {}).get("is_on") is None]:
        yield _("The state of {names} is not known.", names=words.listed(unknown))
