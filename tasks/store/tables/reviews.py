"""Plans against the days that came: settlements, backtests and simulations."""

from tasks.store.tables.columns import LATER, TIME, figures, table

_SETTLED = f"""
    cost DOUBLE What the day cost under the orders, re-dispatched in hindsight: a floor.
    expected_cost DOUBLE The cost that the plan expected.
    {figures("diesel_kwh fuel_l unserved_kwh dumped_kwh")}
"""
_SIMULATED = """
    simulation_id VARCHAR The simulation.
    policy VARCHAR The policy, such as load_following, tuned, sheet, day_ahead or foresight.
    day DATE The local day.
"""
_END_STATE = """
    settlement_id VARCHAR The settlement.
    asset VARCHAR The genset or store.
    fraction DOUBLE A store's level over the full one.
    is_on BOOLEAN Whether a genset runs.
    hours_in_state DOUBLE How long a genset has been on, or off.
    power_kw DOUBLE The last power, supply positive.
    running_h DOUBLE A genset's hour meter.
    asked_by INTEGER Why a genset runs: the sum of 1 for the level, 2 the load, 4 the cover.
    days_since_full DOUBLE The days since a battery that needs a full charge last had one.
"""
_FOLLOWED = """net_cost cost penalty_cost fuel_cost fuel_l diesel_kwh stored_kwh_change served_kwh
    surplus_kwh unserved_kwh starts running_h"""
_HINDSIGHT = (
    "hindsight VARCHAR[] The sources whose forecast is undated, so may come from the day itself."
)

TABLES = [
    table(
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
        expected_diesel_kwh DOUBLE The diesel energy that the plan expected.
        expected_fuel_l DOUBLE The fuel that the plan expected.
        expected_unserved_kwh DOUBLE The unserved load that the plan expected.
        input_checksums VARCHAR[] The SHA-256 of each raw input.
        created_at TIMESTAMPTZ When the day was settled.
        """,
    ),
    table(
        "settled_states",
        "The state in which a settled day would have ended under the fixed orders.",
        _END_STATE,
    ),
    table(
        "followed_states",
        "Where a settled day ended, if the plan was followed. The next day starts from it.",
        _END_STATE,
    ),
    table(
        "settled_policies",
        "The plan and each rule on a settled day. Each starts from its own end of the day before.",
        """
        settlement_id VARCHAR The settlement.
        position INTEGER The order of display. Of rules that cost the same, the first is best.
        policy VARCHAR plan, or the name of a rule.
        setting VARCHAR A rule's setting, unless it is the plainest.
        setting_json VARCHAR JSON: a rule's setting, for the next day to carry on with.
        chosen_on DATE The day on which a rule's setting was chosen.
        start_state VARCHAR JSON: the policy's state at the start of the day, by asset.
        end_state VARCHAR JSON: the policy's state at the end of the day, by asset.
        month_net_cost DOUBLE The policy's net_cost, summed over the month so far.
        month_days INTEGER The days in month_net_cost.
        """,
        figures(f"{_FOLLOWED} {LATER}"),
    ),
    table(
        "forecast_errors",
        "A settled day's forecast against what was measured.",
        """
        settlement_id VARCHAR The settlement.
        series VARCHAR The column, such as demand_kw.
        mean_absolute_error DOUBLE The forecast's mean absolute error, in the series' unit.
        bias DOUBLE The mean of forecast less measurement.
        inside_band DOUBLE The share of steps between p10 and p90.
        """,
    ),
    table(
        "fuel_days",
        "A settled day under the plan, under the best rule, and as it was measured.",
        """
        settlement_id VARCHAR The settlement.
        currency VARCHAR The site's label for costs.
        fuel_unit VARCHAR The unit in which pages show fuel: l or gal. Columns are always in litres.
        fuel_price_per_l DOUBLE The site's price of fuel, if it has one.
        stored_energy_value_per_kwh DOUBLE What a kWh left in store counts for.
        plan_basis VARCHAR What was followed: sheet, guidance or orders. NULL if nothing could be.
        in_time BOOLEAN Whether the plan was issued before its day began.
        hindsight BOOLEAN Whether the plan saw, or may have seen, the day's own record.
        rule VARCHAR The month's best rule; in fuel_days, the best up to that day.
        rule_setting VARCHAR The best rule's setting, unless it is the plainest.
        """,
        figures(_FOLLOWED, "plan_", "the plan"),
        figures(_FOLLOWED, "rule_", "the rule"),
        """
        measured_fuel_l DOUBLE The fuel that was burnt. NULL unless the whole day was measured.
        measured_basis VARCHAR For measured_fuel_l: meter; or gensets or total, if from output.
        measured_diesel_kwh DOUBLE What the gensets made. NULL unless the whole day was measured.
        measured_stored_kwh_change DOUBLE The stores' gain, if both midnights have a state file.
        advice_h DOUBLE The hours for which the live link gave advice. NULL with no link.
        advice_followed_h DOUBLE The hours in which every genset ran, or stood, as the link advised.
        awaited VARCHAR[] The keys under measured that had gaps, or could not be read.
        remarks VARCHAR[] What failed, was left out or must be known to read the figures.
        input_checksums VARCHAR[] The SHA-256 of each raw input of the measurements.
        """,
        figures(LATER, "plan_", "the plan"),
        figures(LATER, "rule_", "the rule"),
    ),
    table(
        "tunings",
        "A search for better settings for a site's controller, and what they save.",
        """
        tuning_id VARCHAR The tuning.
        site VARCHAR The site's name.
        first_day DATE The first day of the record that was used.
        last_day DATE The last day of the record that was used.
        days_searched INTEGER The days on which settings were searched for.
        days_judged INTEGER The other days, on which the saving was measured.
        step_minutes INTEGER The record's step. A real panel acts within it, each minute.
        currency VARCHAR The site's label for costs.
        fuel_unit VARCHAR The unit in which pages show fuel: l or gal. Columns are always in litres.
        verdict VARCHAR change; or no_saving, loses_load or louder: leave the settings alone.
        today VARCHAR JSON: the site's controller section. NULL if it has none.
        found VARCHAR JSON: the best settings that the search found.
        stored_energy_value_per_kwh DOUBLE What a kWh left in store counts for.
        saving DOUBLE What the settings found save over the judged days, net of the energy put by.
        saving_low DOUBLE The low end of the saving's 95 % interval.
        saving_high DOUBLE The high end of the saving's 95 % interval.
        versions VARCHAR JSON: the versions of skerry, Python and the main libraries.
        created_at TIMESTAMPTZ When the tuning ended.
        plant_digest VARCHAR A hash of the plant and its sources. NULL before store version 6.
        """,
    ),
    table(
        "tuning_days",
        "Each judged day of a tuning, under today's settings and under those found.",
        """
        tuning_id VARCHAR The tuning.
        settings VARCHAR Which settings ran: today or found.
        day DATE The local day.
        """,
        figures("cost fuel_cost penalty_cost diesel_kwh fuel_l unserved_kwh starts running_h"),
        figures(f"stored_kwh_change surplus_kwh {LATER}"),
    ),
    table(
        "backtests",
        "A backtest of one site. Its plans were never issued, and are in no other table.",
        """
        backtest_id VARCHAR The backtest.
        site VARCHAR The site's name.
        first_day DATE The first day replayed.
        last_day DATE The last day of the period.
        stored_energy_value_per_kwh DOUBLE What a kWh left in store counts for.
        settings VARCHAR JSON: the site's settings.
        versions VARCHAR JSON: the versions of skerry, Python and the main libraries.
        created_at TIMESTAMPTZ When the backtest ended.
        """,
    ),
    table(
        "backtest_days",
        "Each policy on each day of a backtest.",
        """
        backtest_id VARCHAR The backtest.
        policy VARCHAR stochastic, point_forecast or perfect_foresight.
        day DATE The local day.
        status VARCHAR settled, no_data or failed.
        message VARCHAR Why the day was not settled, or why its plan was degraded.
        """,
        _SETTLED,
        figures("stored_kwh_change"),
        "gap DOUBLE The plan's gap.",
        _HINDSIGHT,
    ),
    table(
        "simulations",
        "A simulation of one site. Its plans were never issued, and are in no other table.",
        """
        simulation_id VARCHAR The simulation.
        site VARCHAR The site's name.
        first_day DATE The first day simulated.
        last_day DATE The last day of the period.
        policies VARCHAR[] The policies that ran.
        currency VARCHAR The site's label for costs.
        fuel_unit VARCHAR The unit in which pages show fuel: l or gal. Columns are always in litres.
        step_minutes INTEGER The length of a step.
        stored_energy_value_per_kwh DOUBLE What a kWh left in store counts for.
        foresight_bound DOUBLE No policy can cost less, net of the energy put by. NULL if unproven.
        unmeasured VARCHAR[] The sources whose record is a typical year or a repeated profile.
        settings VARCHAR JSON: the site's settings.
        versions VARCHAR JSON: the versions of skerry, Python and the main libraries.
        created_at TIMESTAMPTZ When the simulation ended.
        """,
    ),
    table(
        "simulation_days",
        "Each policy on each day of a simulation.",
        _SIMULATED,
        """
        status VARCHAR simulated, or no_data, which leaves the figures NULL.
        message VARCHAR Why there is no data, or what was filled, assumed or fallen back on.
        setting VARCHAR The setting of a rule or the sheet, unless it is the plainest.
        """,
        figures("cost diesel_kwh fuel_l unserved_kwh dumped_kwh reserve_shortfall_kwh"),
        figures("starts running_h stored_kwh_change"),
        _HINDSIGHT,
        figures("fuel_cost penalty_cost served_kwh surplus_kwh"),
        "measured_fuel_l DOUBLE The fuel that the site really burnt that day, where it is logged.",
        figures(LATER),
    ),
    table(
        "simulation_steps",
        "Every asset's power in a simulation. It sums to zero for each policy and step.",
        _SIMULATED,
        TIME,
        """
        asset VARCHAR A device or contract, or demand, curtailment, unserved or dump.
        power_kw DOUBLE The asset's power: supply is positive and use is negative.
        """,
    ),
]
