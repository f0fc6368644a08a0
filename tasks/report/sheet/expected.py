"""The table under a sheet: what following it should cost, beside what else the site could do."""

from collections.abc import Iterator

from tasks.figures import FIGURES
from tasks.report.document.blocks import Block, Table, Text
from tasks.report.figure_text import Units, known
from tasks.report.sheet.plan_steps import PlanSteps
from tasks.report.sheet.words import Words
from tasks.store.followed_day import whole_day_figures
from tasks.store.in_force import InForce
from tasks.store.records import Row


def rule_name(words: Words, rule: str) -> str:
    _ = words.gettext
    names = {
        "load_following": _("load following"),
        "cycle_charging": _("cycle charging"),
        "combined_dispatch": _("combined dispatch"),
        "tuned_margin": _("load following with a reserve margin"),
    }
    return names.get(rule, rule)


def figures(plan: PlanSteps) -> list[Block]:
    words, run, units = plan.words, plan.run, Units.of(plan.run)
    _ = words.gettext
    headings = {
        "followed": _("With this plan"),
        "as_set": _("Current settings"),
        "rule": _("Best standard strategy ({name})", name=rule_name(words, run.get("rule") or "")),
        **({} if run.get("follows") == "guidance" else {"advice": _("Live advice")}),
    }
    sides: dict[str, Row] = {
        who: {name: run.get(f"{who}_{name}") for name in FIGURES}
        for who in headings
        if run.get(f"{who}_cost") is not None
    }
    without = [] if plan.record.get("storage") else ["net_cost"]
    if not (sides and (names := known([*sides.values()], without=without))):
        return []

    rows = _rows(names, [*sides.values()], words, units)
    title = _("The rest of the day") if run["revision"] else _("What to expect")
    header = ("", *(headings[who] for who in sides))
    return [Table(title, header, rows), Text(" ".join(_notes(plan, sides, names)), "key")]


def whole_day_table(day: InForce, words: Words) -> list[Block]:
    """Of a revised day, with each hour as the run that governs it expected."""
    own = {key.removeprefix("followed_"): each for key, each in whole_day_figures(day).items()}
    if len(day.spans) < 2 or own["cost"] is None:
        return []
    names = known([own], without=[] if day.record.get("storage") else ["net_cost"])
    header = "", words.gettext("With this plan")
    rows = _rows(names, [own], words, Units.of(day.run))
    return [Table(words.gettext("The whole day"), header, rows, style="whole day")]


def _rows(names: list[str], sides: list[Row], words: Words, units: Units) -> list[tuple[str, ...]]:
    def amount(name: str, stored: float) -> str:
        pattern = "#,##0.00" if FIGURES[name].unit == "money" else "#,##0"
        # Lost load must not be rounded to nothing.
        pattern = "#,##0.#" if name == "unserved_kwh" else pattern
        return words.amount(units.value(name, stored), units.symbol(name), pattern)

    rows = [
        (words.translated(FIGURES[name].label), *(amount(name, each[name]) for each in sides))
        for name in names
    ]
    if "net_cost" in names:
        corrections = (amount("cost", each["net_cost"] - each["cost"]) for each in sides)
        label = words.gettext("Correction for stored energy")
        rows.insert(names.index("net_cost"), (label, *corrections))
    return rows


def _notes(plan: PlanSteps, sides: dict[str, Row], names: list[str]) -> Iterator[str]:
    _, sheet = plan.words.gettext, plan.sheet
    yield _(
        "These are averages over {count} samples of the day's load and weather.",
        count=plan.run["followed_draws"],
    )
    if "net_cost" in names:
        yield _("Compare the net costs: they allow for the change in stored energy.")
    steps = plan.record.get("followed_steps", ())
    curtailed = (row["power_kw"] for row in steps if row["asset"] == "curtailment")
    if kwh := round(plan.hours * sum(curtailed)):
        yield _(
            "This plan curtails about {energy} of demand under its contract. That is not counted "
            "as lost load.",
            energy=plan.words.amount(kwh, "kWh"),
        )
    if "advice" in sides and sides["advice"]["net_cost"] > sides["followed"]["net_cost"] + 0.005:
        yield _("On a single day, live advice can cost more than the sheet.")
    if sheet and sheet.displays and sheet.displays.ratings_kw and sheet.panel.follower != "person":
        yield _("The standard strategy is applied as closely as this controller allows.")
        rivals = [each["net_cost"] for who, each in sides.items() if who in ("as_set", "rule")]
        if sides["followed"]["net_cost"] > min(rivals) + 0.005:
            yield _(
                "The settings are chosen for the whole season. "
                "On this day, other settings cost less."
            )
