"""A simulation as JSON: each policy's figures, and what planning saves on the best rule."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from tasks.figures import FIGURES
from tasks.forecast.gathered import hindsight_warning
from tasks.past.record import stand_in_warning
from tasks.simulate.policies import PLANNING, POLICIES
from tasks.store.records import Row
from tasks.study import score
from tasks.study.boundary import saving_json, shared_json
from tasks.study.results import SiteResult
from tasks.study.rules import RULES, TEXTBOOK_RULES

BY_SITE = "by_site"
"""Stands for the best rule in a sum over sites that differ in it."""


def simulation_json(results: Sequence[SiteResult]) -> Row:
    """Over sites, only the policies that all of them ran are summed."""
    common = [policy for policy in POLICIES if all(policy in each.runs for each in results)]
    data, played = shared_json(results, common), [each for each in results if each.compared]
    best, textbook = (_cheapest_of_each(played, among) for among in (RULES, TEXTBOOK_RULES))
    today = _cheapest_of_each(played, ["as_set"])
    for policy, own in data["policies"].items():
        if policy in PLANNING:
            own |= saving_json(score.saving(policy, best, "foresight"))
        elif policy == "foresight":
            own["bound"] = FIGURES["net_cost"].total([each.bound for each in played])
        if policy in (*PLANNING, "tuned"):
            for key, baselines in (("against_textbook", textbook), ("against_as_set", today)):
                found = score.saving(policy, baselines, "foresight")
                own[key] = found and saving_json(found)
    return data | {
        "best_rule": _named(best),
        "best_textbook_rule": _named(textbook),
        "fuel_unit": results[0].site.fuel_unit,
        "measured": _measured(results, common),
    }


def _cheapest_of_each(
    results: Sequence[SiteResult], among: Sequence[str]
) -> list[tuple[SiteResult, str]]:
    """Empty unless every site has one."""
    found = [(each, rule) for each in results if (rule := score.cheapest(each, among))]
    return found * (len(found) == len(results))


def _named(baselines: Sequence[tuple[SiteResult, str]]) -> str | None:
    rules = {rule for _, rule in baselines}
    return BY_SITE if len(rules) > 1 else next(iter(rules), None)


def _measured(results: Sequence[SiteResult], policies: Sequence[str]) -> Row | None:
    """The litres that the sites logged, and each policy's on those days."""
    logged = [
        (litres, figures)
        for each in results
        for day, figures in each.compared.items()
        if (litres := each.logged_l.get(day)) is not None
    ]
    if not (logged and policies):
        return None
    total = FIGURES["fuel_l"].total
    return {
        "days": len(logged),
        "fuel_l": sum(litres for litres, _ in logged),
        "policies": {p: total([figures[p].fuel_l for _, figures in logged]) for p in policies},
    }


def caveats(result: SiteResult) -> list[str]:
    """What bears on the whole result."""
    found = [hindsight_warning(score.hindsight([result])), *map(stand_in_warning, result.stand_ins)]
    return list(filter(None, found))


def warnings(result: SiteResult) -> list[str]:
    """The caveats, then each remark once, with its days."""
    days = defaultdict(list)
    for each in score.remarks(result, "simulated"):
        who = "" if len(each.policies) == len(result.runs) else f" ({', '.join(each.policies)})"
        days[who, each.message].append(each.day)
    return caveats(result) + [
        f"{on[0] if len(on) == 1 else f'{len(on)} days from {on[0]}'}{who}: {message}"
        for (who, message), on in days.items()
    ]


def rule_settings(result: SiteResult) -> list[Row]:
    """Each stretch of days in which a rule kept a setting other than its plainest."""
    found = []
    for rule in RULES:
        for setting, stretch in groupby(result.runs.get(rule, ()), lambda each: each.setting):
            days = [each.day.isoformat() for each in stretch]
            row = {"policy": rule, "first_day": days[0], "last_day": days[-1], "setting": setting}
            found += [row] if setting else []
    return found
