"""Results as JSON and as the store's rows, as far as every kind of study has them alike."""

from collections.abc import Sequence
from datetime import UTC, datetime

from tasks.figures import FIGURES, JSON_KEYS, as_json
from tasks.site.model import stored_energy_value
from tasks.store.records import Row, as_columns
from tasks.study import score
from tasks.study.results import SiteResult
from tasks.versions import versions

_MONEY = {JSON_KEYS[name] for name, each in FIGURES.items() if each.unit == "money"}
_MONEY |= {
    "saving",
    "saving_interval",
    "share_closed",
    "bound",
    "against_textbook",
    "against_as_set",
}


def head_row(result: SiteResult) -> Row:
    return {
        "site": result.site.name,
        "first_day": min(result.days),
        "last_day": max(result.days),
        "stored_energy_value_per_kwh": stored_energy_value(result.site),
        "versions": versions(),
        "created_at": datetime.now(UTC),
    }


def day_rows(table: str, result: SiteResult, policy_column: str = "policy") -> list[Row]:
    return [
        {policy_column: policy}
        | as_columns(table, day)
        | (as_columns(table, day.figures) if day.figures else {})
        for policy, days in result.runs.items()
        for day in days
    ]


def shared_json(results: Sequence[SiteResult], policies: Sequence[str]) -> Row:
    return {
        "days": sum(len(each.days) for each in results),
        "days_compared": sum(len(each.compared) for each in results),
        "policies": {policy: as_json(score.total(results, policy)) for policy in policies},
        "hindsight": score.hindsight(results),
        "problems": [
            {"site": each.site.name, **vars(remark), "day": remark.day.isoformat()}
            for each in results
            for remark in score.remarks(each, "no_data", "failed")
        ],
    }


def saving_json(saving: score.Saving | None) -> Row:
    return {
        "saving": saving and saving.amount,
        "saving_interval": saving and saving.interval,
        "share_closed": saving and saving.share_closed,
    }


def over_sites(results: Sequence[SiteResult], summed: Row, sites: list[Row]) -> Row:
    """The whole result, from the JSON of all sites together and of each. Currencies never add."""
    said = [f"{each['site']}: {text}" for each in sites for text in each["warnings"]]
    some = dict.fromkeys(policy for each in results for policy in each.runs)
    said += [
        f"Not every site has {policy}, so it is only under `sites`."
        for policy in some
        if policy not in summed["policies"]
    ]
    if len(currencies := {each.site.currency or "" for each in results} - {""}) > 1:
        policies = {policy: _without_money(own) for policy, own in summed["policies"].items()}
        summed = _without_money(summed) | {"policies": policies}
        said.append(
            f"The sites' currencies differ ({', '.join(sorted(currencies))}), "
            "so costs and savings are only under `sites`."
        )
    elif currencies and (unnamed := [e.site.name for e in results if not e.site.currency]):
        said.append(
            f"The totals assume that {', '.join(unnamed)} use {min(currencies)}. "
            "Give `currency` in each site file."
        )
    return summed | {"warnings": said, "report": sites[0]["report"], "sites": sites}


def _without_money(data: Row) -> Row:
    return {key: None if key in _MONEY else value for key, value in data.items()}
