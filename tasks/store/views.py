"""Ready views. Each counts a site's day once, however often it was run or revised."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tasks.figures import FIGURES
from tasks.store import followed_sums, fuel_sums
from tasks.store.schema import TABLES

GOOD_STATUSES = ("optimal", "feasible")
_OF_THE_WHOLE_DAY = ", ".join(
    f"if(whole.run_id IS NULL, runs.{each.name}, whole.{each.name}) AS {each.name}"
    for each in TABLES["whole_days"].columns[1:]
)
_FOLLOWED = {
    name: f"If the plan is followed. {FIGURES[name].meaning}" for name in followed_sums.SUMMED
}


@dataclass(frozen=True)
class View:
    name: str
    comment: str
    query: str
    sources: tuple[str, ...]
    """The tables whose column comments it inherits."""
    own_comments: Mapping[str, str] = field(default_factory=dict)
    """For the columns that it works out."""


VIEWS = [
    View(
        "latest_runs",
        "The current run with a plan, for each site and day. "
        "A revision has the whole day's figures here.",
        f"""WITH newest AS (
            SELECT run_id FROM runs WHERE kind = 'plan' AND status IN {GOOD_STATUSES}
            QUALIFY row_number() OVER (
                PARTITION BY site, day ORDER BY created_at DESC, run_id DESC
            ) = 1
        ), earlier AS ({followed_sums.EARLIER})
        SELECT runs.* REPLACE ({_OF_THE_WHOLE_DAY}, {followed_sums.OF_THE_WHOLE_DAY})
        FROM runs SEMI JOIN newest ON newest.run_id = runs.run_id
        LEFT JOIN whole_days AS whole ON whole.run_id = runs.run_id
        LEFT JOIN earlier ON earlier.run_id = runs.run_id
        """,
        ("whole_days", "runs"),
    ),
    View(
        "steps_in_force",
        "Each step of each current run's day, and the run whose rows count for it.",
        """SELECT DISTINCT latest.run_id, site, day, time,
            coalesce(spans.revision, 0) AS revision, points.run_id AS issued_by
        FROM latest_runs AS latest
        LEFT JOIN revision_spans AS spans ON spans.run_id = latest.run_id
        JOIN set_points AS points ON points.run_id = coalesce(spans.issued_by, latest.run_id)
        WHERE spans.run_id IS NULL OR (time >= spans.valid_from AND time < spans.valid_until)
        """,
        ("revision_spans", "set_points", "runs"),
    ),
    View(
        "plan",
        "The on/off schedule and the guidance in force at each step, under the current run's id.",
        """SELECT steps.run_id, steps.site, steps.day, steps.time, local_time, points.asset,
            assets.kind, is_on, expected_kw, min_kw, max_kw, degraded, steps.revision, issued_by,
            needs_notice, aim_fraction, value_per_kwh, run_chance, start_below_fraction,
            stop_above_fraction, start_above_kw, stop_below_kw, later_kwh
        FROM steps_in_force AS steps
        JOIN set_points AS points ON points.run_id = issued_by AND points.time = steps.time
        JOIN assets ON assets.run_id = issued_by AND assets.asset = points.asset
        JOIN runs ON runs.run_id = issued_by
        """,
        ("revision_spans", "set_points", "assets", "runs"),
    ),
    View(
        "followed_by_step",
        "What each asset is expected to do in each step, if the plan in force is followed.",
        """SELECT steps.site, steps.day, steps.time, local_time, own.asset, assets.kind, power_kw,
            power_kw * step_minutes / 60 AS energy_kwh, own.run_chance, fraction, fraction_p10,
            fraction_p90, own.cost, own.net_cost, own.fuel_l, step_minutes, steps.revision,
            issued_by, steps.run_id
        FROM steps_in_force AS steps
        JOIN followed_steps AS own ON own.run_id = issued_by AND own.time = steps.time
        JOIN runs ON runs.run_id = issued_by
        JOIN set_points AS points
            ON points.run_id = issued_by AND points.time = steps.time AND points.asset = 'demand'
        LEFT JOIN assets ON assets.run_id = issued_by AND assets.asset = own.asset
        """,
        ("followed_steps", "revision_spans", "set_points", "assets", "runs"),
        {"energy_kwh": "The asset's energy in the step: supply is positive and use is negative."},
    ),
    View(
        "followed_by_day",
        "The expected figures of each whole day, including its revisions, if the plan is followed.",
        f"""SELECT site, day, follows, revision, degraded, currency,
            {", ".join(f"followed_{e} AS {e}" for e in followed_sums.SUMMED)}, run_id
        FROM latest_runs WHERE follows IS NOT NULL
        """,
        ("whole_days", "runs"),
        _FOLLOWED,
    ),
    View(
        "followed_by_month",
        "followed_by_day, summed by site and month. A sum is NULL if any day lacks its figure.",
        f"""SELECT site, strftime(day, '%Y-%m') AS month, currency, count(*) AS days,
            {", ".join(followed_sums.SUM.format(e) for e in followed_sums.SUMMED)}
        FROM followed_by_day GROUP BY site, month, currency
        """,
        ("runs",),
        _FOLLOWED | {"month": "The local month, as YYYY-MM.", "days": "The days with a plan."},
    ),
    View(
        "measured_by_day",
        "Each day's figures from the meters alone, whether or not it had a plan.",
        """FROM measured_days
        QUALIFY row_number() OVER (PARTITION BY site, day ORDER BY created_at DESC) = 1
        """,
        ("measured_days",),
    ),
    View(
        "expected_costs",
        "The expected cost of each current run's whole day, by asset and term.",
        """SELECT run_id, site, day, asset, term, sum(probability * costs.cost) AS cost
        FROM latest_runs ANTI JOIN whole_days USING (run_id)
        JOIN costs USING (run_id) JOIN scenarios USING (run_id, scenario)
        GROUP BY ALL
        UNION ALL
        SELECT run_id, site, day, asset, term, cost
        FROM latest_runs JOIN whole_day_costs USING (run_id)
        """,
        ("costs", "runs"),
    ),
    View(
        "expected_contracts",
        "The expected outcome of each contract over each current run's whole day.",
        """SELECT run_id, site, day, asset, contracts.kind,
            sum(probability * requested_kwh) AS requested_kwh,
            sum(probability * served_kwh) AS served_kwh,
            sum(probability * shed_h) AS shed_h,
            sum(probability * payment) AS payment
        FROM latest_runs ANTI JOIN whole_days USING (run_id)
        JOIN contracts USING (run_id) JOIN scenarios USING (run_id, scenario)
        GROUP BY ALL
        UNION ALL
        SELECT run_id, site, day, asset, whole.kind, requested_kwh, served_kwh, shed_h, payment
        FROM latest_runs JOIN whole_day_contracts AS whole USING (run_id)
        """,
        ("contracts", "runs"),
    ),
    View(
        "latest_settlements",
        "The newest settlement with figures, for each site and day.",
        f"""SELECT * FROM settlements WHERE status IN {GOOD_STATUSES}
        QUALIFY row_number() OVER (PARTITION BY site, day ORDER BY created_at DESC) = 1
        """,
        ("settlements",),
    ),
    View(
        "fuel_by_day",
        "Each settled day once: the plan, the best standard strategy and what was measured.",
        fuel_sums.BY_DAY,
        ("fuel_days", "settlements"),
    ),
    View(
        "fuel_by_month",
        "Settled days summed by site and month. "
        "Compare a measured figure with the _same_days columns.",
        fuel_sums.BY_MONTH,
        ("fuel_days", "settlements"),
        fuel_sums.COMMENTS,
    ),
]
