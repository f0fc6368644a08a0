"""What a run read, checked and forecast."""

from tasks.store.tables.columns import LATER, RUN, SCENARIO, TIME, figures, table

_OVER_DRAWS = "cost net_cost diesel_kwh fuel_l unserved_kwh surplus_kwh"

TABLES = [
    table(
        "runs",
        "Every run, with or without a plan. Reruns are kept: "
        "sum over latest_runs to count a day once.",
        """
        run_id VARCHAR The run, and its folder under runs/.
        site VARCHAR The site's name.
        day DATE The local day planned.
        kind VARCHAR plan, or study if not issued: a side of skerry compare, or a late rerun.
        status VARCHAR optimal or feasible; with no plan infeasible, timed_out, rejected or failed.
        message VARCHAR Why there is no plan.
        degraded BOOLEAN Whether a source was down or stale.
        degraded_cause VARCHAR The source that was down or stale, why, and what was used instead.
        expected_cost DOUBLE The expected cost of the run's steps, with the exact quadratics.
        objective DOUBLE The MILP's objective: linearised costs, look-ahead, risk, end targets.
        bound DOUBLE No plan has a lower objective. NULL with CBC.
        gap DOUBLE (objective - bound) / objective.
        diesel_kwh DOUBLE Expected diesel energy.
        fuel_l DOUBLE Expected fuel; NULL unless every genset has a fuel curve.
        co2_kg DOUBLE Expected CO2; NULL unless every genset has a fuel curve.
        unserved_kwh DOUBLE Expected load not supplied.
        dumped_kwh DOUBLE Expected energy sent to a dump load.
        currency VARCHAR The site's label for costs.
        fuel_unit VARCHAR The unit in which pages show fuel: l or gal. Columns are always in litres.
        timezone VARCHAR The site's zone.
        steps INTEGER The steps that the run's figures cover; in a revision, the rest of the day.
        step_minutes INTEGER The length of a step.
        mode VARCHAR The site's solve.mode: two_stage or per_scenario.
        rules VARCHAR The site's solve.rules: physical or published.
        backend VARCHAR The solver: scip or cbc.
        demand_response BOOLEAN Whether demand response was enabled.
        baseline_run_id VARCHAR In a study, the same day without demand response.
        state_source VARCHAR Where the starting state came from.
        seed BIGINT The random seed of the samples.
        solve_seconds DOUBLE Time spent solving.
        created_at TIMESTAMPTZ When the run began.
        versions VARCHAR JSON: the versions of skerry, Python and the main libraries.
        site_path VARCHAR Where the site file was.
        site_file VARCHAR The text of the site file.
        overrides VARCHAR[] The --set assignments.
        input_checksums VARCHAR[] The SHA-256 of each raw input.
        revision INTEGER 0 for a plan of the whole day; from 1 for skerry replan.
        as_of TIMESTAMPTZ The time that a revision was asked for.
        valid_from TIMESTAMPTZ The first step that the run planned. NULL in schema version 1.
        issued_at TIMESTAMPTZ When the run's plan was issued. NULL if never, or in version 1.
        replaces_run_id VARCHAR The day's current run until this one was issued.
        follows VARCHAR The site's follows key. NULL if there is nothing to follow.
        language VARCHAR The language of the sheet.
        followed_draws INTEGER How many samples the followed_ and rule_ figures average.
        rule VARCHAR The standard strategy that costs least on the other half of the samples.
        tuned_settings VARCHAR JSON: the genset controller's best settings on the meter data.
        """,
        figures(_OVER_DRAWS, "followed_", "the plan as it is followed"),
        figures(_OVER_DRAWS, "rule_", "the best standard strategy"),
        "sheet_source VARCHAR The sheet's settings: "
        "tuned, for_the_day, as_set or a strategy's name.",
        figures(f"{_OVER_DRAWS} {LATER}", "as_set_", "the current settings"),
        figures(f"{_OVER_DRAWS} {LATER}", "advice_", "live advice"),
        figures(LATER, "followed_", "the plan as it is followed"),
        figures(LATER, "rule_", "the best standard strategy"),
        revision=0,
    ),
    table(
        "inputs",
        "The raw files and replies that a run read.",
        RUN,
        """
        source VARCHAR The source that was read: weather, demand or series.NAME.
        origin VARCHAR The path or address.
        format VARCHAR The format detected.
        sha256 VARCHAR The SHA-256 of the raw file or reply.
        size_bytes BIGINT The length of the raw file or reply.
        kept_as VARCHAR Where skerry keeps its copy, relative to the home folder.
        known_at TIMESTAMPTZ When a download arrived.
        """,
    ),
    table(
        "checks",
        "The data checks, with what was filled, flagged or estimated.",
        RUN,
        """
        source VARCHAR The source checked.
        name VARCHAR The check.
        series VARCHAR The column checked.
        outcome VARCHAR How the check ended: passed, warning or failed.
        detail VARCHAR What was found, and when.
        """,
    ),
    table(
        "warnings",
        "What an operator must know about a plan.",
        RUN,
        """
        position INTEGER The order, the most serious first.
        message VARCHAR The warning.
        code VARCHAR Its kind, such as unserved_load. NULL before schema version 6.
        """,
    ),
    table(
        "assets",
        "A run's devices and contracts, and demand, curtailment, unserved and dump.",
        RUN,
        """
        position INTEGER The order of display.
        asset VARCHAR The asset's name.
        kind VARCHAR The kind of asset, such as diesel, pv, battery, sheddable or energy_contract.
        rated_kw DOUBLE A genset's rated power.
        floor_fraction DOUBLE A storage unit's minimum state of charge, from 0 to 1.
        """,
    ),
    table(
        "forecasts",
        "The forecast of each series, and the band of the samples around it.",
        RUN,
        TIME,
        """
        series VARCHAR The column, such as demand_kw.
        method VARCHAR observed, forecast, history, profile, learned or learned_from_past_weather.
        errors_fitted BOOLEAN Whether the errors come from past ones, not from the site's settings.
        forecast DOUBLE The point forecast, in the series' unit.
        p10 DOUBLE The 10th percentile of the samples.
        p90 DOUBLE The 90th percentile of the samples.
        """,
    ),
    table(
        "clusterings",
        "Each number of clusters that a run tried for its samples.",
        RUN,
        """
        clusters INTEGER The number of clusters.
        davies_bouldin DOUBLE The Davies-Bouldin index; lower is better.
        sum_of_distances DOUBLE The sum of the distances from each sample to its medoid.
        chosen BOOLEAN Whether the run used this number of clusters.
        silhouette DOUBLE The mean silhouette, -1 to 1; higher is better. NULL unless per_scenario.
        """,
    ),
    table(
        "scenarios",
        "The scenarios planned for.",
        SCENARIO,
        """
        probability DOUBLE The share of the samples that the scenario stands for: equation (45).
        draw INTEGER The scenario's sample number, in the run's draws.parquet.
        cost DOUBLE The cost of the run's steps if the scenario happens.
        """,
    ),
    table(
        "scenario_values",
        "The weather and loads of each scenario.",
        SCENARIO,
        TIME,
        """
        series VARCHAR The column, such as demand_kw.
        value DOUBLE The scenario's value, in the series' unit.
        """,
    ),
]
