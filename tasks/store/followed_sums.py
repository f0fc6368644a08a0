"""The followed figures of a revised day, in SQL. followed_day.py gives the same from Parquet."""

SUMMED = ("cost", "net_cost", "diesel_kwh", "fuel_l", "unserved_kwh", "surplus_kwh")
SUM = "if(bool_and({0} IS NOT NULL), sum({0}), NULL) AS {0}"

# A run from before store version 6 has no cost or fuel by step, so it counts for its share.
EARLIER = """SELECT run_id, {sums} FROM (
        SELECT spans.run_id,
            epoch(valid_until - spans.valid_from) / 60 / step_minutes / steps AS share,
            step_minutes / 60 AS hours,
            coalesce(sum(own.cost), share * followed_cost) AS cost,
            coalesce(sum(own.net_cost), share * followed_net_cost) AS net_cost,
            0 * followed_cost + hours * coalesce(sum(power_kw) FILTER (assets.kind = 'diesel'), 0)
                AS diesel,
            diesel AS diesel_kwh,
            0 * followed_fuel_l + coalesce(
                sum(own.fuel_l), followed_fuel_l * diesel / greatest(followed_diesel_kwh, 1e-9)
            ) AS fuel_l,
            0 * followed_cost + hours * coalesce(sum(power_kw) FILTER (own.asset = 'unserved'), 0)
                AS unserved_kwh,
            0 * followed_surplus_kwh
                - hours * coalesce(sum(power_kw) FILTER (assets.kind = 'surplus'), 0) AS surplus_kwh
        FROM revision_spans AS spans
        JOIN runs ON runs.run_id = issued_by
        LEFT JOIN followed_steps AS own
            ON own.run_id = issued_by AND time >= spans.valid_from AND time < valid_until
        LEFT JOIN assets ON assets.run_id = issued_by AND assets.asset = own.asset
        WHERE spans.run_id != issued_by AND spans.run_id IN (SELECT run_id FROM newest)
        GROUP BY spans.run_id, spans.valid_from, valid_until, step_minutes, steps, followed_cost,
            followed_net_cost, followed_fuel_l, followed_diesel_kwh, followed_surplus_kwh
    ) GROUP BY run_id""".format(sums=", ".join(SUM.format(each) for each in SUMMED))
OF_THE_WHOLE_DAY = ", ".join(
    f"runs.followed_{e} + if(earlier.run_id IS NULL, 0, earlier.{e}) AS followed_{e}"
    for e in SUMMED
)
