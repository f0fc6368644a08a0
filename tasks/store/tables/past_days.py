"""Plans against the days that came: settlements, backtests and simulations."""

from tasks.store.tables.columns import LATER, TIME, figures, table

_SETTLED = f"""
    cost DOUBLE The on/off schedule's cost, dispatched with perfect foresight: a lower bound.
    expected_cost DOUBLE The cost that the plan expected.
    {figures("diesel_kwh fuel_l unserved_kwh dumped_kwh")}
"""
_SIMULATED = """
    simulation_id VARCHAR The simulation.
    policy VARCHAR The strategy, such as load_following, tuned, sheet, day_ahead or foresight.
    day DATE The local day.
"""
_END_STATE = """
    settlement_id VARCHAR The settlement.
    asset VARCHAR The genset or storage unit.
    fraction DOUBLE A storage unit's state of charge, from 0 to 1.
    is_on BOOLEAN Whether a genset runs.
    hours_in_state DOUBLE How long a genset has been on, or off.
    power_kw DOUBLE The last power, supply positive.
    running_h DOUBLE A genset's hour meter.
    asked_by INTEGER Why a genset runs: the sum of 1 (state of charge), 2 (load), 4 (autonomy).
    days_since_full DOUBLE The days since a battery that needs a full charge last had one.
"""
_FOLLOWED = """net_cost cost penalty_cost fuel_cost fuel_l diesel_kwh stored_kwh_change served_kwh
    surplus_kwh unserved_kwh starts running_h"""
_HINDSIGHT = (
    "hindsight VARCHAR[] The sources whose forecast is undated, so it may use data from the day "
    "itself."
)

TABLES = [
    table(
        "settlements",
        "An issued on/off schedule, costed on the day's measured data. "
        "Sum over latest_settlements to count a day once.",
        """
        settlement_id VARCHAR The settlement.
        run_id VARCHAR The run whose on/off schedule was used.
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
        "The state in which a settled day would have ended under the on/off schedule.",
        _END_STATE,
    ),
    table(
        "followed_states",
        "Where a settled day ended, if the plan was followed. The next day starts from it.",
        _END_STATE,
    ),
    table(
        "settled_policies",
        "The plan and each standard strategy on a settled day. "
        "Each starts from its own state at the end of the previous day.",
        """
        settlement_id VARCHAR The settlement.
        position INTEGER The order of display. Of equally cheap strategies, the first is best.
        policy VARCHAR plan, or the name of a standard strategy.
        setting VARCHAR A strategy's setting, unless it is the default.
        setting_json VARCHAR JSON: a strategy's setting, for the next day to continue with.
        chosen_on DATE The day on which a strategy's setting was chosen.
        start_state VARCHAR JSON: the strategy's state at the start of the day, by asset.
        end_state VARCHAR JSON: the strategy's state at the end of the day, by asset.
        month_net_cost DOUBLE The strategy's net_cost, summed over the month so far.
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
        bias DOUBLE The mean of forecast minus measurement.
        inside_band DOUBLE The share of steps between p10 and p90.
        """,
    ),
    table(
        "fuel_days",
        "A settled day under the plan, under the best standard strategy, and as it was measured.",
        """
        settlement_id VARCHAR The settlement.
        currency VARCHAR The site's label for costs.
        fuel_unit VARCHAR The unit in which pages show fuel: l or gal. Columns are always in litres.
        fuel_price_per_l DOUBLE The site's price of fuel, if it has one.
        stored_energy_value_per_kwh DOUBLE The value of a kWh left in storage.
        plan_basis VARCHAR What was followed: sheet, guidance or orders. NULL if nothing could be.
        in_time BOOLEAN Whether the plan was issued before its day began.
        hindsight BOOLEAN Whether the plan may have used data that was not known at the time.
        rule VARCHAR The month's best standard strategy; in fuel_days, the best up to that day.
        rule_setting VARCHAR The best strategy's setting, unless it is the default.
        """,
        figures(_FOLLOWED, "plan_", "the plan"),
        figures(_FOLLOWED, "rule_", "the standard strategy"),
        """
        measured_fuel_l DOUBLE The fuel that was burnt. NULL unless the whole day was measured.
        measured_basis VARCHAR For measured_fuel_l: meter; or gensets or total, if from output.
        measured_diesel_kwh DOUBLE What the gensets made. NULL unless the whole day was measured.
        measured_stored_kwh_change DOUBLE Stored kWh gained, if both midnights have a state file.
        advice_h DOUBLE The hours for which the live link gave advice. NULL with no link.
        advice_followed_h DOUBLE The hours in which every genset was on or off as the link advised.
        awaited VARCHAR[] The keys under measured that had gaps, or could not be read.
        remarks VARCHAR[] What failed, was left out or must be known to read the figures.
        input_checksums VARCHAR[] The SHA-256 of each raw input of the measurements.
        """,
        figures(LATER, "plan_", "the plan"),
        figures(LATER, "rule_", "the standard strategy"),
    ),
    table(
        "tunings",
        "A search for better settings for a site's controller, and what they save.",
        """
        tuning_id VARCHAR The tuning.
        site VARCHAR The site's name.
        first_day DATE The first day of the meter data that was used.
        last_day DATE The last day of the meter data that was used.
        days_searched INTEGER The days on which settings were searched for.
        days_judged INTEGER The other days, on which the saving was measured.
        step_minutes INTEGER The meter data's interval. A real controller acts every minute.
        currency VARCHAR The site's label for costs.
        fuel_unit VARCHAR The unit in which pages show fuel: l or gal. Columns are always in litres.
        verdict VARCHAR change; or no_saving, loses_load or louder: keep the current settings.
        today VARCHAR JSON: the site's controller section. NULL if it has none.
        found VARCHAR JSON: the best settings that the search found.
        stored_energy_value_per_kwh DOUBLE The value of a kWh left in storage.
        saving DOUBLE What the tuned settings save on the test days, allowing for stored energy.
        saving_low DOUBLE The low end of the saving's 95 % confidence interval.
        saving_high DOUBLE The high end of the saving's 95 % confidence interval.
        versions VARCHAR JSON: the versions of skerry, Python and the main libraries.
        created_at TIMESTAMPTZ When the tuning ended.
        plant_digest VARCHAR A hash of the plant and its sources. NULL before schema version 6.
        """,
    ),
    table(
        "tuning_days",
        "Each test day of a tuning, under the current settings and under the tuned ones.",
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
        stored_energy_value_per_kwh DOUBLE The value of a kWh left in storage.
        settings VARCHAR JSON: the site's settings.
        versions VARCHAR JSON: the versions of skerry, Python and the main libraries.
        created_at TIMESTAMPTZ When the backtest ended.
        """,
    ),
    table(
        "backtest_days",
        "Each strategy on each day of a backtest.",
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
        policies VARCHAR[] The strategies that ran.
        currency VARCHAR The site's label for costs.
        fuel_unit VARCHAR The unit in which pages show fuel: l or gal. Columns are always in litres.
        step_minutes INTEGER The length of a step.
        stored_energy_value_per_kwh DOUBLE The value of a kWh left in storage.
        foresight_bound DOUBLE A lower bound on every strategy's net cost. NULL if unproven.
        unmeasured VARCHAR[] The sources whose data is a typical year or a repeated profile.
        settings VARCHAR JSON: the site's settings.
        versions VARCHAR JSON: the versions of skerry, Python and the main libraries.
        created_at TIMESTAMPTZ When the simulation ended.
        """,
    ),
    table(
        "simulation_days",
        "Each strategy on each day of a simulation.",
        _SIMULATED,
        """
        status VARCHAR simulated, or no_data, which leaves the figures NULL.
        message VARCHAR Why there is no data, or what was filled, assumed or fallen back on.
        setting VARCHAR The setting of a strategy or the sheet, unless it is the default.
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
        "Every asset's power in a simulation. It sums to zero for each strategy and step.",
        _SIMULATED,
        TIME,
        """
        asset VARCHAR A device or contract, or demand, curtailment, unserved or dump.
        power_kw DOUBLE The asset's power: supply is positive and use is negative.
        """,
    ),
]
