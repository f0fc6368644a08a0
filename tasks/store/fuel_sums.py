"""The fuel views: each day beside its month's best rule, and the sums over a month."""

from tasks.figures import FIGURES
from tasks.store.schema import TABLES

_COMPARED = "plan_basis IS NOT NULL"
_COUNTS = {
    "days_settled": ("true", "Settled days, each once."),
    "days_compared": (
        _COMPARED,
        "Settled days with figures for the plan and the standard strategy.",
    ),
    "days_without_guidance": (
        "plan_basis = 'orders'",
        "Compared days that had only an on/off schedule to follow.",
    ),
    "days_with_hindsight": (
        f"{_COMPARED} AND hindsight",
        "Compared days planned with data that was not known at the time.",
    ),
    "days_with_litres": (
        f"{_COMPARED} AND measured_fuel_l >= 0",
        "Compared days with measured fuel.",
    ),
    "days_estimated": (
        f"{_COMPARED} AND measured_basis != 'meter'",
        "Of days_with_litres, those estimated from output.",
    ),
    "days_with_output": (
        f"{_COMPARED} AND measured_diesel_kwh >= 0",
        "Of days_compared, those with measured output.",
    ),
}
_MEANINGS = {each.name: each.comment for each in TABLES["fuel_days"].columns}
_MEANINGS |= {
    "rule_net_cost - plan_net_cost": "The plan's saving, allowing for stored energy.",
    "rule_fuel_l - plan_fuel_l": "The fuel that the plan saves, not corrected for stored energy.",
    "measured_fuel_l * fuel_price_per_l": "What the measured fuel cost, if fuel has a price.",
}
_SUMS = {
    "days_compared": {
        "saving": "rule_net_cost - plan_net_cost",
        "saved_fuel_l": "rule_fuel_l - plan_fuel_l",
    }
    | {
        name: name
        for name in _MEANINGS
        if name.startswith(("plan_", "rule_")) and name.partition("_")[2] in FIGURES
    },
    "days_with_litres": {
        "measured_fuel_l": "measured_fuel_l",
        "measured_fuel_cost": "measured_fuel_l * fuel_price_per_l",
        "plan_fuel_l_same_days": "plan_fuel_l",
        "rule_fuel_l_same_days": "rule_fuel_l",
    },
    "days_with_output": {
        "measured_diesel_kwh": "measured_diesel_kwh",
        "plan_diesel_kwh_same_days": "plan_diesel_kwh",
        "rule_diesel_kwh_same_days": "rule_diesel_kwh",
    },
}


def _sum(term: str, days: str) -> str:
    """NULL if one of those days lacks the figure, since a part would pass for the whole."""
    figure = FIGURES.get(term.partition("_")[2])
    total = f"{figure.over_days.__name__ if figure else 'sum'}({term}) FILTER ({days})"
    return f"if(bool_and(({term}) IS NOT NULL) FILTER ({days}), {total}, NULL)"


_COLUMNS = {
    "month": ("strftime(day, '%Y-%m')", "The local month, as YYYY-MM."),
    **{name: (f"count(*) FILTER ({days})", text) for name, (days, text) in _COUNTS.items()},
    **{
        name: (_sum(term, _COUNTS[days][0]), f"Over {days}. {_MEANINGS[term]}")
        for days, sums in _SUMS.items()
        for name, term in sums.items()
    },
}

_OF_THE_RULE = {"rule": "policy", "rule_setting": "setting"} | {
    name: name.removeprefix("rule_") for name in _SUMS["days_compared"] if name.startswith("rule_")
}
# A day that was settled before store version 4 has one rule, and keeps it.
BY_DAY = f"""WITH rules AS (
        SELECT site, date_trunc('month', day) AS month, settled_policies.*
        FROM latest_settlements JOIN settled_policies USING (settlement_id) WHERE policy != 'plan'
    ), best AS (
        SELECT site, month, policy FROM rules GROUP BY site, month, policy
        QUALIFY row_number() OVER (
            PARTITION BY site, month ORDER BY -count(*), round(sum(net_cost), 6), min(position)
        ) = 1
    )
    SELECT site, day, run_id, fuel_days.* REPLACE (
        {", ".join(f"if(own.policy IS NULL, {k}, own.{v}) AS {k}" for k, v in _OF_THE_RULE.items())}
    )
    FROM latest_settlements JOIN fuel_days USING (settlement_id)
    LEFT JOIN (SELECT * EXCLUDE (site) FROM rules SEMI JOIN best USING (site, month, policy)) AS own
    USING (settlement_id)
    """

COMMENTS = {name: comment for name, (_, comment) in _COLUMNS.items()}
# A day that was settled before there were comparisons takes its currency from its run.
BY_MONTH = f"""SELECT site, currency, {", ".join(f"{v} AS {k}" for k, (v, _) in _COLUMNS.items())}
    FROM (
        SELECT site, day, fuel_days.* REPLACE (
            if(fuel_days.settlement_id IS NULL, runs.currency, fuel_days.currency) AS currency
        )
        FROM latest_settlements LEFT JOIN (
            SELECT * EXCLUDE (site, day, run_id) FROM fuel_by_day
        ) AS fuel_days USING (settlement_id)
        LEFT JOIN (SELECT run_id, currency FROM runs) AS runs USING (run_id)
    )
    GROUP BY site, currency, month
    """
