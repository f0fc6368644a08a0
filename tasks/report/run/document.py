"""A run's document: what to do and what comes of it, then the MILP's detail and the sources."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

from solver.findings import Finding
from tasks.report.document.blocks import (
    Alert,
    Block,
    Bullets,
    Charts,
    Code,
    Document,
    Facts,
    OnPage,
    Section,
    Text,
    warnings_alert,
)
from tasks.report.provenance import credit_for_runs
from tasks.report.run import sources, tables
from tasks.report.run.arrays import RunArrays
from tasks.report.run.day_charts import fans
from tasks.report.run.headline import alerts, changes, has_plan, headline
from tasks.report.run.operators_part import operators_part
from tasks.report.run.plan_charts import PlanCharts
from tasks.report.sheet.plan_steps import PlanSteps
from tasks.report.sheet.words import Words
from tasks.store.in_force import InForce
from tasks.store.records import Record, Row
from tasks.store.warning_rows import milp_warnings, warnings_of

_NOT_TO_FOLLOW = (
    "This is the day-ahead schedule from the paper's method. Do not follow its start and stop "
    "times. It sets only the timed instructions, the energy for contracts and the split between "
    "storage units. Everything else is decided during the day. The powers and costs below assume "
    "that each scenario is known in advance."
)
_NOTHING_TO_SWITCH = (
    "The plant has no genset and no sheddable consumer, so there is nothing to switch. "
    "Each asset's power is below."
)
_ONLY_REVISED_STEPS = (
    "This covers the revised steps. The earlier ones stay as they were issued, and ",
    Code("skerry export"),
    " gives the whole day.",
)


def run_document(
    day: InForce,
    earlier: Record | None = None,
    warnings: Sequence[Finding] | None = None,
    *,
    is_unfolded: bool = False,
) -> Document:
    """`earlier` is the plan that it revises. `warnings` add those that came after it was stored."""
    record, run = day.record, day.run
    arrays, of_milp = cache(partial(RunArrays, record)), milp_warnings(record)
    warnings = [each for each in warnings or warnings_of(record) if each not in of_milp]
    if not has_plan(record):
        is_grave = bool(urgent := alerts(day))
        blocks: list[Block] = [
            *_cause(record),
            *(Alert(text, is_grave=True) for text in urgent),
            OnPage(lambda: _notices(arrays())),
            warnings_alert(warnings, is_grave=is_grave),
            OnPage(lambda: [*_unsolved(arrays()), *sources.sections(arrays())]),
        ]
        return Document(headline(day), blocks, kicker(run), credit_for_runs(record))
    plan = PlanSteps(record)

    def folded() -> Iterator[Block]:
        origin = Text(f"The starting state is taken from {run['state_source']}.")
        every = Section("All warnings", [Bullets(warnings)], "every-warning")
        inner: list[Block] = [*_notices(arrays()), origin, every, _fixed_orders(plan, arrays)]
        inner += [*_for_analysts(plan, arrays()), *sources.sections(arrays())]
        style = "fold open" if is_unfolded else "fold"
        yield Section(plan.words.gettext("For analysts"), inner, "fold", style, "en")

    blocks = [
        *operators_part(day, earlier, warnings),
        OnPage(folded, instead=[_fixed_orders(plan, arrays), *_in_brief(plan)]),
    ]
    credit, language = credit_for_runs(record), plan.words.language
    return Document(headline(day), blocks, kicker(run), credit, language=language)


def kicker(run: Row) -> str:
    words = Words(run.get("language"))
    _ = words.gettext
    kind = _("revision") if run.get("revision") else _("day-ahead plan")
    kind = _("study") if run.get("kind") == "study" else kind
    return f"{kind} · {words.weekday(run['day'])} · {run.get('timezone')}"


def _cause(record: Record) -> Iterator[Alert]:
    run = record["runs"][0]
    if not has_plan(record):
        said = [run["message"], run.get("revision") and "The earlier plan stays in force."]
        lead = "This run found no plan, and issued no instructions."
        yield Alert(lead, list(filter(None, said)), is_grave=True, id="cause")


def _notices(arrays: RunArrays) -> Iterator[Text]:
    run = arrays.run
    if run["kind"] == "study":
        yield Text(
            "This is a study, not an issued plan. Its figures and schedule are for the day "
            f"{'with' if run['demand_response'] else 'without'} demand response.",
            "notice",
        )
    if arrays.axis.breaks:
        yield Text(
            f"The clocks change: {'the rest of this day' if run['revision'] else 'this day'} has "
            f"{run['steps'] * run['step_minutes'] / 60:g} hours, in {run['steps']} steps. A "
            "dotted vertical line marks the change in each chart.",
            "notice",
        )


def _fixed_orders(plan: PlanSteps, arrays: Callable[[], RunArrays]) -> Section:
    def every_order() -> Iterator[Block]:
        yield tables.orders(plan)
        timeline = list(PlanCharts({"": arrays()}).timeline())
        yield Charts(timeline) if timeline else Text(_NOTHING_TO_SWITCH)

    changed = changes(plan.record)
    orders: list[Block] = [
        Text(_NOT_TO_FOLLOW if plan.is_guided else ""),
        Facts(tables.facts(plan), "facts"),
        Bullets(milp_warnings(plan.record)),
        Section(
            "What changed in the on/off schedule",
            [Bullets(changed), Text(_ONLY_REVISED_STEPS)] if changed else [],
            "changes",
        ),
        OnPage(every_order, instead=tables.unusual_orders(plan)),
    ]
    title = (
        "For analysts: the MILP's schedule"
        if plan.is_guided
        else "The on/off schedule and its cost"
    )
    return Section(title, orders, "orders")


def _in_brief(plan: PlanSteps) -> list[Block]:
    checks = plan.record.get("checks", [])
    noted = ", ".join(dict.fromkeys(row["source"] for row in checks if row["outcome"] == "warning"))
    return [
        tables.energy(plan),
        tables.appraisal(plan.record),
        Text(noted and f"The report lists the filled gaps and other notes for: {noted}."),
    ]


def _for_analysts(plan: PlanSteps, arrays: RunArrays) -> Iterator[Block]:
    cases = {"": arrays}
    charts = PlanCharts(cases)
    contracts: list[Block] = [Charts([*charts.contracts()]), *tables.contracts(cases)]
    signals: list[Block] = [
        tables.clusterings(arrays),
        Section("", [tables.appraisal(plan.record)], "appraisal"),
        Section("", [Charts([*charts.coordination()])], "coordination"),
        Section("", [Charts([*charts.reservoirs()])], "reservoirs"),
    ]
    sections = [
        Section("Dispatch", [Charts([*charts.dispatch()])], "dispatch"),
        Section("Storage", [Charts([*charts.storage()])], "storage"),
        Section("Forecasts and scenarios", [Charts(fans(arrays))], "fans"),
        Section("Demand served under each contract", contracts, "contracts"),
        Section("Cost", [tables.costs(cases)], "costs"),
        Section("Power by asset", [tables.energy(plan), *tables.set_points(arrays)], "set-points"),
        Section("Clusters and signals", signals, "analysts"),
    ]
    yield Section("", [arrays.picker(with_costs=True), *sections])


def _unsolved(arrays: RunArrays) -> Iterator[Block]:
    forecasts = Section("Forecasts and scenarios", [Charts(fans(arrays))], "fans")
    yield Section("", [arrays.picker(with_costs=False), forecasts])
    yield Section("Clusters", [tables.clusterings(arrays)])
