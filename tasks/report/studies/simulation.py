"""A simulation's document: what planning saves, how that built up, and the worst days."""

from collections.abc import Iterator

from tasks.forecast.gathered import hindsight_warning
from tasks.past.interval import BLOCK_DAYS
from tasks.report.document.blocks import Alert, Block, Document, OnPage, Section, Table, Text
from tasks.report.figure_text import Units, from_json, whole
from tasks.report.studies import periods, saving
from tasks.simulate.policies import PLANNING
from tasks.simulate.summary import caveats
from tasks.store.records import Row
from tasks.study.results import SiteResult


def simulation_document(scored: Row, result: SiteResult | None = None) -> Document:
    """`scored` is a site's JSON. A page needs the `result` too."""
    first = caveats(result) if result else [hindsight_warning(scored["hindsight"]) or ""]
    causal = (
        "Every strategy except `foresight` decides one step at a time, with no knowledge of later "
        "data."
    )
    note = " ".join([causal, periods.net_cost_note(result), *_notes(scored)])
    blocks: list[Block] = [
        *map(Alert, first),
        *(Text(each, "verdict") for each in verdict(scored)),
        periods.gaps(scored, first),
        Section("", [*_savings(scored)], "savings"),
        Section("", [periods.totals(scored, "simulated"), Text(note, "notice")], "policies"),
    ]
    if result:
        rule, policies = scored["best_rule"], list(result.runs)
        policy = next((each for each in policies if each in PLANNING), rule or policies[0])
        rows = [tuple(each.values()) for each in scored["rule_settings"]]
        settings = Table(
            "Settings of the rule-based strategies",
            ("Strategy", "From", "To", "Setting"),
            rows,
            4,
            "whole",
        )
        blocks.append(OnPage(lambda: periods.in_detail(result, policy, rule, settings)))
    kicker = "simulation · none of these plans was issued"
    return Document(periods.title(scored, result), blocks, kicker, scored["credit"])


def _planning(scored: Row) -> dict[str, Row]:
    return {p: own for p, own in scored["policies"].items() if own.get("saving") is not None}


def verdict(scored: Row) -> list[str]:
    """A paragraph for each planning policy."""
    if not scored["days_compared"]:
        return ["No day has the data to be simulated."]
    if planning := _planning(scored):
        return [_verdict(scored, policy) for policy in planning]
    if scored["best_rule"]:
        return ["No saving is given. For that, add sheet, day_ahead or replan with --policy."]
    return ["No saving is given. For that, simulate both a rule-based strategy and one that plans."]


def _verdict(scored: Row, policy: str) -> str:
    name = scored["best_rule"]
    own, rule = (from_json(scored["policies"][each]) for each in (policy, name))
    interval = scored["policies"][policy]["saving_interval"]
    names = policy, f"{name}, the best rule-based strategy"
    starts, hours = (
        f"{whole(own[k])}, compared with {whole(rule[k])}" for k in ("starts", "running_h")
    )
    if interval is None:
        sure = f"A confidence interval needs at least {2 * BLOCK_DAYS} days."
    else:
        sure = (
            f"The 95 % confidence interval of the saving is {whole(interval[0])} to "
            f"{whole(interval[1])}"
        )
        sure += (
            ", so the difference may be due to chance." if interval[0] < 0 < interval[1] else "."
        )
    return " ".join(
        [
            *saving.money(own, rule, names, Units.of(scored)),
            sure,
            saving.fuel(own, rule, Units.of(scored)),
            *_logged(scored, policy, name),
            f"Starts: {starts}. Running hours: {hours}.",
        ]
    )


def _logged(scored: Row, policy: str, rule: str) -> list[str]:
    if (measured := scored["measured"]) is None:
        return []
    units = Units.of(scored)
    litres = measured["fuel_l"], *(measured["policies"][name] for name in (policy, rule))
    logged, own, other = (units.text("fuel_l", each) for each in litres)
    return [
        f"The site logged {logged} {units.fuel.word} on {measured['days']} of these days. On "
        f"those days {policy} uses {own} and {rule} uses {other}, not corrected for stored energy."
    ]


def _savings(scored: Row) -> Iterator[Table]:
    """Against the best rule, and then against what a site has without skerry."""
    best, textbook = scored["best_rule"], scored["best_textbook_rule"]
    yield _saved_against(best, _planning(scored), scored)
    for rule, key in {textbook: "against_textbook", "as_set": "against_as_set"}.items():
        savings = {p: own[key] for p, own in scored["policies"].items() if own.get(key)}
        if savings and rule != best:
            yield _saved_against(rule, savings, scored)


def _saved_against(name: str, savings: dict[str, Row], scored: Row) -> Table:
    rule, units, rows = scored["policies"].get(name), Units.of(scored), []
    names = ("fuel_l", "diesel_kwh", "starts", "running_h")
    for policy, money in savings.items():
        own = scored["policies"][policy]
        saved = [units.text(n, None if own[n] is None else rule[n] - own[n]) for n in names]
        interval = " to ".join(map(whole, money["saving_interval"] or [None]))
        share = "-" if money["share_closed"] is None else f"{money['share_closed']:.0%}"
        rows.append((policy, whole(money["saving"]), interval, *saved, share))
    header = ("Strategy", units.heading("net_cost"), "95 % interval", *map(units.heading, names))
    title = f"Saving against {name} (a negative saving is a loss)"
    return Table(title, (*header, "Share of foresight's saving"), rows, style="whole")


def _notes(scored: Row) -> list[str]:
    """What the tables leave unsaid."""
    found, policies = [], scored["policies"]
    if scored["days_compared"] and "foresight" in policies:
        found.append(
            "No lower bound on the cost is proven."
            if (bound := policies["foresight"]["bound"]) is None
            else f"No strategy can cost less than {whole(bound)}."
        )
    if scored["days_compared"] and policies.keys() & {"day_ahead", "replan"}:
        found.append(
            "day_ahead and replan are skerry's controller, acting on the guidance at every step."
        )
    if scored["days_compared"] and any(own["fuel_l"] is None for own in policies.values()):
        found.append("Fuel in litres needs a fuel curve on every genset, such as fuel_l_per_kwh.")
    return found
