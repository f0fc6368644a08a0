"""The store's tables, written once. The DDL, the Parquet records and the docs come from here."""

from dataclasses import dataclass, replace

SCHEMA_VERSION = 2
"""Raise it with any change to the tables or the views: that is what upgrades older stores."""

Default = str | float | bool | None


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    comment: str
    default: Default = None
    """Its value in rows that were written before it existed."""


@dataclass(frozen=True)
class Table:
    name: str
    comment: str
    columns: tuple[Column, ...]


def _table(name: str, comment: str, *blocks: str, **defaults: Default) -> Table:
    lines = "\n".join(block.strip() for block in blocks).splitlines()
    described = (line.split(maxsplit=2) for line in lines)
    columns = {key: Column(key, kind, text) for key, kind, text in described}
    columns |= {key: replace(columns[key], default=value) for key, value in defaults.items()}
    return Table(name, comment, tuple(columns.values()))


_RUN = "run_id VARCHAR The run, as in runs."
_SCENARIO = f"{_RUN}\nscenario INTEGER The scenario, from 0, the likeliest first."
_TIME = "time TIMESTAMPTZ The start of the step."
_LOCAL = "local_time VARCHAR The same on the site's clock, with its UTC offset."
_ASSET = "asset VARCHAR The asset, as in assets."
_SETTLED = """
    cost DOUBLE What the day cost under the orders, re-dispatched in hindsight: a floor.
    expected_cost DOUBLE What the plan expected.
    diesel_kwh DOUBLE Diesel energy.
    fuel_l DOUBLE Fuel; NULL unless every genset has a fuel curve.
    unserved_kwh DOUBLE Load not supplied.
    dumped_kwh DOUBLE Energy sent to a dump load.
"""
_SIMULATED = """
    simulation_id VARCHAR The simulation.
    policy VARCHAR load_following, cycle_charging, day_ahead, replan or foresight.
    day DATE The local day.
"""
_COST = """
    asset VARCHAR The asset, or reserve.
    term VARCHAR Such as diesel, starts, renewables, switching, shedding or unserved.
    cost DOUBLE In the site's currency.
"""
_CONTRACT = """
    asset VARCHAR The consumer, or curtailment for the general demand.
    kind VARCHAR curtailment, sheddable or energy_contract.
    requested_kwh DOUBLE The energy wanted.
    served_kwh DOUBLE The energy given.
    shed_h DOUBLE Hours disconnected, for a sheddable consumer.
    payment DOUBLE What the consumer is paid.
"""
_FOLLOWED = """
    {0}_net_cost DOUBLE The {0}'s cost, less the worth of the energy that it put into store.
    {0}_cost DOUBLE What its day would have cost to run.
    {0}_penalty_cost DOUBLE The part of that for unserved load, dumping and missing reserve.
    {0}_fuel_l DOUBLE Its fuel; NULL unless every genset has a fuel curve.
    {0}_diesel_kwh DOUBLE Its diesel energy.
    {0}_stored_kwh_change DOUBLE What its stores can deliver at the end, less at the start.
    {0}_served_kwh DOUBLE The load that it served, contracts included.
    {0}_unserved_kwh DOUBLE The load that it lost.
    {0}_starts INTEGER Its genset starts.
    {0}_running_h DOUBLE Its running hours, summed over the gensets.
"""

_TABLES = [
    _table(
        "runs",
        "Every run, good or not. Reruns are kept: sum over latest_runs to count a day once.",
        """
        run_id VARCHAR The run, and its folder under runs/.
        site VARCHAR The site's name.
        day DATE The local day planned.
        kind VARCHAR plan, or study if not issued: a side of skerry compare, or a late rerun.
        status VARCHAR optimal or feasible; with no plan infeasible, timed_out, rejected or failed.
        message VARCHAR Why there is no plan.
        degraded BOOLEAN Whether a source was down or stale.
        degraded_cause VARCHAR Which, why, and what was used instead.
        expected_cost DOUBLE The expected cost of its steps, with the exact quadratics.
        objective DOUBLE The MILP's objective: chords, look-ahead, risk and end targets included.
        bound DOUBLE No plan has a lower objective. NULL with CBC.
        gap DOUBLE (objective - bound) / objective.
        diesel_kwh DOUBLE Expected diesel energy.
        fuel_l DOUBLE Expected fuel; NULL unless every genset has a fuel curve.
        co2_kg DOUBLE Expected CO2; NULL likewise.
        unserved_kwh DOUBLE Expected load not supplied.
        dumped_kwh DOUBLE Expected energy sent to a dump load.
        currency VARCHAR The site's label for costs.
        timezone VARCHAR The site's zone.
        steps INTEGER The steps that its figures cover. A revision's are the rest of the day.
        step_minutes INTEGER The length of a step.
        mode VARCHAR two_stage or per_scenario.
        rules VARCHAR physical or published.
        backend VARCHAR scip or cbc.
        demand_response BOOLEAN Whether demand response was enabled.
        baseline_run_id VARCHAR In a study, the same day without demand response.
        state_source VARCHAR Where the starting state came from.
        seed BIGINT The seed of the draws.
        solve_seconds DOUBLE Time spent solving.
        created_at TIMESTAMPTZ When the run began.
        versions VARCHAR JSON: the versions of skerry, Python and the main libraries.
        site_path VARCHAR Where the site file was.
        site_file VARCHAR Its text.
        overrides VARCHAR[] The --set assignments.
        input_checksums VARCHAR[] The SHA-256 of each raw input.
        revision INTEGER 0 for a plan of the whole day; from 1 for skerry replan.
        as_of TIMESTAMPTZ The time that a revision was asked for.
        valid_from TIMESTAMPTZ The first step that it planned. NULL in runs of store version 1.
        issued_at TIMESTAMPTZ When its orders were issued. NULL if never, or in version 1.
        replaces_run_id VARCHAR The day's current run until then.
        """,
        revision=0,
    ),
    _table(
        "inputs",
        "The raw files and replies that a run read.",
        _RUN,
        """
        source VARCHAR weather, demand or series.NAME.
        origin VARCHAR The path or address.
        format VARCHAR The format detected.
        sha256 VARCHAR The checksum of the bytes.
        size_bytes BIGINT Their length.
        kept_as VARCHAR The copy, relative to the home folder.
        known_at TIMESTAMPTZ When a download arrived.
        """,
    ),
    _table(
        "checks",
        "The data checks, with what was filled, flagged or estimated.",
        _RUN,
        """
        source VARCHAR The source checked.
        name VARCHAR The check.
        series VARCHAR The column checked.
        outcome VARCHAR passed, warning or failed.
        detail VARCHAR What was found, and when.
        """,
    ),
    _table(
        "warnings",
        "What an operator must know about a plan.",
        _RUN,
        """
        position INTEGER The order, the gravest first.
        message VARCHAR The warning.
        """,
    ),
    _table(
        "assets",
        "A run's devices and contracts, and demand, curtailment, unserved and dump.",
        _RUN,
        """
        position INTEGER The order of display.
        asset VARCHAR The name.
        kind VARCHAR Such as diesel, pv, battery, sheddable or energy_contract.
        rated_kw DOUBLE A genset's greatest output.
        floor_fraction DOUBLE A store's lowest level over its full one.
        """,
    ),
    _table(
        "forecasts",
        "The forecast of each series, and the band of the draws around it.",
        _RUN,
        _TIME,
        """
        series VARCHAR The column, such as demand_kw.
        method VARCHAR observed, forecast, history, profile, learned or learned_from_past_weather.
        errors_fitted BOOLEAN Whether the errors come from past ones, not from the site's settings.
        forecast DOUBLE The point forecast, in the series' unit.
        p10 DOUBLE A tenth of the draws lie below this.
        p90 DOUBLE A tenth of the draws lie above this.
        """,
    ),
    _table(
        "clusterings",
        "Each number of clusters tried.",
        _RUN,
        """
        clusters INTEGER The number.
        davies_bouldin DOUBLE The index; lower is better.
        sum_of_distances DOUBLE From each draw to its medoid.
        chosen BOOLEAN Whether the run used it.
        """,
    ),
    _table(
        "scenarios",
        "The scenarios planned for.",
        _SCENARIO,
        """
        probability DOUBLE The share of the draws that it stands for: equation (45).
        draw INTEGER The draw that it is, in the run's draws.parquet.
        cost DOUBLE The cost of the run's steps if it happens.
        """,
    ),
    _table(
        "scenario_values",
        "The weather and loads of each scenario.",
        _SCENARIO,
        _TIME,
        """
        series VARCHAR The column, such as demand_kw.
        value DOUBLE In the series' unit.
        """,
    ),
    _table(
        "dispatch",
        "Every asset's power. It sums to zero in each scenario and step.",
        _SCENARIO,
        _TIME,
        _ASSET,
        """
        power_kw DOUBLE Supply is positive and use is negative.
        is_on BOOLEAN A genset or a switched load runs, or a consumer is connected. Else NULL.
        available_kw DOUBLE What PV or wind could have given.
        requested_kw DOUBLE What a sheddable consumer draws when connected.
        fuel_l DOUBLE A genset's fuel in the step.
        """,
    ),
    _table(
        "set_points",
        "The dispatch of every run, summed up over its scenarios.",
        _RUN,
        _TIME,
        _LOCAL,
        _ASSET,
        """
        is_on BOOLEAN The order. NULL where there is none, or where scenarios differ.
        expected_kw DOUBLE The weighted mean power, supply positive.
        min_kw DOUBLE The least in any scenario.
        max_kw DOUBLE The most in any scenario.
        needs_notice BOOLEAN Whether the order binds. If not, the guidance may overrule it.
        aim_fraction DOUBLE A store's level to aim for by the end of the step.
        value_per_kwh DOUBLE What one more kWh in a store saves later.
        run_chance DOUBLE How likely a genset is to be needed.
        start_below_fraction DOUBLE At the expected load, start it if the stores are this low.
        stop_above_fraction DOUBLE At the expected load, stop it if they are this high.
        start_above_kw DOUBLE At the expected level, start it if the net load is this high.
        stop_below_kw DOUBLE At the expected level, stop it if the net load is this low.
        later_kwh DOUBLE What an energy contract can be left to get later in the day.
        """,
    ),
    _table(
        "guidance",
        "For a controller: what each state at the end of a step will cost from then on.",
        _RUN,
        _TIME,
        """
        columns VARCHAR[] What is measured.
        gensets VARCHAR[] The gensets, in the order of the digits in sets.
        weights DOUBLE[] The outlook is the sum of these times the measurements.
        nodes DOUBLE[] Values of the outlook.
        sets VARCHAR[] Sets of gensets, with 1 for each that runs.
        stock_kwh DOUBLE[] Values of the energy that the stores hold above their floors.
        cost DOUBLE[] The cost ahead, less a constant: by node, then set, then stock.
        script VARCHAR JSON: the plan's own step, for a day that was known exactly.
        """,
    ),
    _table(
        "end_values",
        "What the energy left is worth, in each store whose final_fraction is auto.",
        _RUN,
        _ASSET,
        """
        fraction DOUBLE A level.
        price_per_kwh DOUBLE For each kWh by which the store ends below it. The rows add up.
        """,
    ),
    _table(
        "storage",
        "Each store's level at the end of each step.",
        _SCENARIO,
        _TIME,
        _ASSET,
        """
        level DOUBLE In the store's unit; for pumped hydro, of the upper reservoir.
        unit VARCHAR kWh, m3 or kg.
        fraction DOUBLE The level over the full one.
        charge_kw DOUBLE Power drawn.
        discharge_kw DOUBLE Power given.
        lower_volume_m3 DOUBLE Pumped hydro: the lower reservoir.
        pump_flow_m3_s DOUBLE Pumped hydro: the flow up.
        turbine_flow_m3_s DOUBLE Pumped hydro: the flow down.
        """,
    ),
    _table(
        "coordination",
        "The paper's logical signals: a row for each store that waits for another, or else one.",
        _SCENARIO,
        _TIME,
        """
        asset VARCHAR The store that waits; NULL if none does.
        surplus_kw DOUBLE Equation (33).
        y1 BOOLEAN There is a surplus: (34).
        y2a BOOLEAN The stores before it are full enough: (38).
        y2 BOOLEAN It may charge: (37).
        """,
    ),
    _table(
        "reserve",
        "Spinning reserve, where the site asks for it.",
        _SCENARIO,
        _TIME,
        """
        required_kw DOUBLE The reserve asked for.
        shortfall_kw DOUBLE The part that is missing.
        """,
    ),
    _table(
        "contracts",
        "How each demand-response contract fares over the run's steps.",
        _SCENARIO,
        _CONTRACT,
    ),
    _table(
        "costs",
        "The cost of the run's steps by asset and term, with the exact quadratics.",
        _SCENARIO,
        _COST,
    ),
    _table("step_costs", "The same in each step, as an expected value.", _RUN, _TIME, _COST),
    _table(
        "states",
        "The state from which a run started, and the one that it expects at midnight.",
        _RUN,
        _ASSET,
        """
        moment VARCHAR start or end.
        fraction DOUBLE A store's level over the full one.
        is_on BOOLEAN Whether a genset runs.
        hours_in_state DOUBLE How long it has been on, or off.
        power_kw DOUBLE The last power, supply positive.
        starts DOUBLE How often a genset has started since midnight.
        running_h DOUBLE A genset's hour meter, where there is a duty order.
        delivered_kwh DOUBLE What an energy contract or a switched load has had since midnight.
        shed_h DOUBLE How long a consumer has been shed since midnight.
        shortfall_kwh DOUBLE At the end: the expected energy that a store lacks for its target.
        """,
    ),
    _table(
        "outages",
        "The genset outages that a run knew of.",
        _RUN,
        _ASSET,
        """
        start_time TIMESTAMPTZ When it begins.
        end_time TIMESTAMPTZ When it ends.
        sudden BOOLEAN The genset drops its load at once.
        is_carried BOOLEAN Later runs take it over: it came from a state file, or with a revision.
        """,
    ),
    _table(
        "changes",
        "What a revision changed.",
        _RUN,
        """
        position INTEGER The order of display.
        message VARCHAR The change.
        """,
    ),
    _table(
        "revision_spans",
        "The day as a revision leaves it: the run that each stretch of steps comes from.",
        _RUN,
        """
        issued_by VARCHAR The run that issued these steps.
        revision INTEGER That run's revision; 0 for the plan of the whole day.
        valid_from TIMESTAMPTZ The start of the first of them.
        valid_until TIMESTAMPTZ The end of the last.
        """,
    ),
    _table(
        "whole_days",
        "A revision's figures, with those that were expected of the steps before it.",
        _RUN,
        """
        steps INTEGER Steps in the day.
        degraded BOOLEAN Whether any step comes from a degraded run.
        degraded_cause VARCHAR Why.
        expected_cost DOUBLE The day's expected cost.
        diesel_kwh DOUBLE Expected diesel energy.
        fuel_l DOUBLE Expected fuel; NULL unless every genset has a fuel curve.
        co2_kg DOUBLE Expected CO2; NULL likewise.
        unserved_kwh DOUBLE Expected load not supplied.
        dumped_kwh DOUBLE Expected energy sent to a dump load.
        """,
    ),
    _table("whole_day_costs", "Likewise, the expected cost by asset and term.", _RUN, _COST),
    _table("whole_day_contracts", "Likewise, each contract's expected outcome.", _RUN, _CONTRACT),
    _table(
        "appraisals",
        "How good the orders are, where scenarios.replay asks.",
        _RUN,
        """
        measure VARCHAR Such as cost_p90, unserved_chance, vss or evpi.
        basis VARCHAR scenarios, or draws for the replayed ones.
        low DOUBLE The value, or the low end of what the solver's gaps allow.
        high DOUBLE The value, or the high end. Infinite if unknown.
        """,
    ),
    _table(
        "settlements",
        "Issued orders against the day that came. Sum over latest_settlements to count a day once.",
        """
        settlement_id VARCHAR The settlement.
        run_id VARCHAR The run whose orders were held.
        site VARCHAR The site's name.
        day DATE The local day.
        status VARCHAR optimal or feasible; infeasible or timed_out leave the figures NULL.
        message VARCHAR Warnings, or why there are no figures.
        """,
        _SETTLED,
        """
        expected_diesel_kwh DOUBLE What the plan expected.
        expected_fuel_l DOUBLE What the plan expected.
        expected_unserved_kwh DOUBLE What the plan expected.
        input_checksums VARCHAR[] The SHA-256 of each raw input.
        created_at TIMESTAMPTZ When it was settled.
        """,
    ),
    _table(
        "settled_states",
        "The state in which a settled day ended. The next day starts from it.",
        """
        settlement_id VARCHAR The settlement.
        asset VARCHAR The genset or store.
        fraction DOUBLE A store's level over the full one.
        is_on BOOLEAN Whether a genset runs.
        hours_in_state DOUBLE How long it has been on, or off.
        power_kw DOUBLE The last power, supply positive.
        running_h DOUBLE A genset's hour meter, where there is a duty order.
        """,
    ),
    _table(
        "forecast_errors",
        "A settled day's forecast against what was measured.",
        """
        settlement_id VARCHAR The settlement.
        series VARCHAR The column, such as demand_kw.
        mean_absolute_error DOUBLE In the series' unit.
        bias DOUBLE The mean of forecast less measurement.
        inside_band DOUBLE The share of steps between p10 and p90.
        """,
    ),
    _table(
        "fuel_days",
        "A settled day under the plan, under the best rule, and as it was measured.",
        """
        settlement_id VARCHAR The settlement.
        currency VARCHAR The site's label for costs.
        fuel_price_per_l DOUBLE The site's price of fuel, if it has one.
        stored_energy_value_per_kwh DOUBLE What a kWh left in store counts for.
        plan_basis VARCHAR guidance, or orders if the plan has none. NULL if the comparison failed.
        in_time BOOLEAN Whether the plan was issued before its day began.
        hindsight BOOLEAN Whether the plan saw, or may have seen, the day's own record.
        rule VARCHAR The day's best rule: load_following or cycle_charging.
        rule_setting VARCHAR Its setting, unless it is the plainest.
        """,
        _FOLLOWED.format("plan"),
        _FOLLOWED.format("rule"),
        """
        measured_fuel_l DOUBLE What was burnt. NULL unless the whole day was measured.
        measured_basis VARCHAR meter; or gensets or total, for an estimate from that output.
        measured_diesel_kwh DOUBLE What the gensets made. NULL unless the whole day was measured.
        measured_stored_kwh_change DOUBLE From the state files of both midnights; else NULL.
        awaited VARCHAR[] The keys under measured that had gaps, or could not be read.
        remarks VARCHAR[] What failed, was left out or must be known to read the figures.
        input_checksums VARCHAR[] The SHA-256 of each raw input of the measurements.
        """,
    ),
    _table(
        "backtests",
        "A backtest of one site. Its plans were never issued, and are in no other table.",
        """
        backtest_id VARCHAR The backtest.
        site VARCHAR The site's name.
        first_day DATE The first day replayed.
        last_day DATE The last.
        stored_energy_value_per_kwh DOUBLE What a kWh left in store counts for.
        settings VARCHAR JSON: the site's settings.
        versions VARCHAR JSON, as in runs.
        created_at TIMESTAMPTZ When it ended.
        """,
    ),
    _table(
        "backtest_days",
        "Each policy on each day of a backtest.",
        """
        backtest_id VARCHAR The backtest.
        policy VARCHAR stochastic, point_forecast or perfect_foresight.
        day DATE The local day.
        status VARCHAR settled, no_data or failed.
        message VARCHAR Why it was not settled, or why it was degraded.
        """,
        _SETTLED,
        """
        stored_kwh_change DOUBLE What the stores can deliver at the end, less at the start.
        gap DOUBLE The plan's gap.
        hindsight VARCHAR[] The sources whose forecast is undated, so may come from the day itself.
        """,
    ),
    _table(
        "simulations",
        "A simulation of one site. Its plans were never issued, and are in no other table.",
        """
        simulation_id VARCHAR The simulation.
        site VARCHAR The site's name.
        first_day DATE The first day simulated.
        last_day DATE The last.
        policies VARCHAR[] The policies that ran.
        currency VARCHAR The site's label for costs.
        step_minutes INTEGER The length of a step.
        stored_energy_value_per_kwh DOUBLE What a kWh left in store counts for.
        foresight_bound DOUBLE No policy can cost less, net of the energy put by. NULL if unproven.
        unmeasured VARCHAR[] The sources whose record is a typical year or a repeated profile.
        settings VARCHAR JSON: the site's settings.
        versions VARCHAR JSON, as in runs.
        created_at TIMESTAMPTZ When it ended.
        """,
    ),
    _table(
        "simulation_days",
        "Each policy on each day of a simulation.",
        _SIMULATED,
        """
        status VARCHAR simulated, or no_data, which leaves the figures NULL.
        message VARCHAR Why there is no data, or what was filled, assumed or fallen back on.
        setting VARCHAR A rule's setting, unless it is the plainest.
        cost DOUBLE What the day cost to run, with no credit for the energy put by.
        diesel_kwh DOUBLE Diesel energy.
        fuel_l DOUBLE Fuel; NULL unless every genset has a fuel curve.
        unserved_kwh DOUBLE Load not supplied.
        dumped_kwh DOUBLE Energy sent to a dump load.
        reserve_shortfall_kwh DOUBLE The missing reserve, times its hours.
        starts INTEGER Genset starts.
        running_h DOUBLE Running hours, summed over the gensets.
        stored_kwh_change DOUBLE What the stores can deliver at the end, less at the start.
        hindsight VARCHAR[] The sources whose forecast is undated, so may come from the day itself.
        """,
    ),
    _table(
        "simulation_steps",
        "Every asset's power in a simulation. It sums to zero for each policy and step.",
        _SIMULATED,
        _TIME,
        """
        asset VARCHAR A device or contract, or demand, curtailment, unserved or dump.
        power_kw DOUBLE Supply is positive and use is negative.
        """,
    ),
]

TABLES = {table.name: table for table in _TABLES}

BOOKKEEPING = [
    _table("schema_version", "The version of this store's format.", "version INTEGER The version."),
    _table(
        "records",
        "The folders under runs/ that have been published here.",
        "record_id VARCHAR The folder's name.",
    ),
]
