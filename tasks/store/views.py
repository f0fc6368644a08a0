"""Ready views. Each counts a site's day once, however often it was run."""

from dataclasses import dataclass

GOOD_STATUSES = ("optimal", "feasible")


@dataclass(frozen=True)
class View:
    name: str
    comment: str
    query: str
    sources: tuple[str, ...]
    """The tables whose column comments it inherits."""


VIEWS = [
    View(
        "latest_runs",
        "The current good run for each site and day.",
        f"""SELECT * FROM runs WHERE kind = 'plan' AND status IN {GOOD_STATUSES}
        QUALIFY row_number() OVER (PARTITION BY site, day ORDER BY created_at DESC, run_id DESC) = 1
        """,
        ("runs",),
    ),
    View(
        "plan",
        "The orders and expected set-points of each current run.",
        """SELECT run_id, site, day, time, local_time, asset, assets.kind, is_on,
            expected_kw, min_kw, max_kw, degraded
        FROM latest_runs JOIN set_points USING (run_id) JOIN assets USING (run_id, asset)
        """,
        ("set_points", "assets", "runs"),
    ),
    View(
        "expected_costs",
        "The expected cost of each current run, by asset and term.",
        """SELECT run_id, site, day, asset, term, sum(probability * costs.cost) AS cost
        FROM latest_runs JOIN costs USING (run_id) JOIN scenarios USING (run_id, scenario)
        GROUP BY ALL
        """,
        ("costs", "runs"),
    ),
    View(
        "expected_contracts",
        "The expected outcome of each contract in each current run.",
        """SELECT run_id, site, day, asset, contracts.kind,
            sum(probability * requested_kwh) AS requested_kwh,
            sum(probability * served_kwh) AS served_kwh,
            sum(probability * shed_h) AS shed_h,
            sum(probability * payment) AS payment
        FROM latest_runs JOIN contracts USING (run_id) JOIN scenarios USING (run_id, scenario)
        GROUP BY ALL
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
]
