"""A run's plan and guidance, and the day as its revisions leave it."""

from tasks.store.tables.columns import ASSET, CONTRACT, COST, LOCAL, RUN, SCENARIO, TIME, table

TABLES = [
    table(
        "dispatch",
        "Every asset's power. It sums to zero in each scenario and step.",
        SCENARIO,
        TIME,
        ASSET,
        """
        power_kw DOUBLE Supply is positive and use is negative.
        is_on BOOLEAN A genset or a switched load runs, or a consumer is connected. Else NULL.
        available_kw DOUBLE What PV or wind could have given.
        requested_kw DOUBLE What a sheddable consumer draws when connected.
        fuel_l DOUBLE A genset's fuel in the step.
        """,
    ),
    table(
        "set_points",
        "The dispatch of every run, summed up over its scenarios.",
        RUN,
        TIME,
        LOCAL,
        ASSET,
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
    table(
        "guidance",
        "For a controller: what each state at the end of a step will cost from then on.",
        RUN,
        TIME,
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
    table(
        "end_values",
        "What the energy left is worth, in each store whose final_fraction is auto.",
        RUN,
        ASSET,
        """
        fraction DOUBLE A level.
        price_per_kwh DOUBLE For each kWh by which the store ends below it. The rows add up.
        """,
    ),
    table(
        "storage",
        "Each store's level at the end of each step.",
        SCENARIO,
        TIME,
        ASSET,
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
    table(
        "coordination",
        "The paper's logical signals: a row for each store that waits for another, or else one.",
        SCENARIO,
        TIME,
        """
        asset VARCHAR The store that waits; NULL if none does.
        surplus_kw DOUBLE Equation (33).
        y1 BOOLEAN There is a surplus: (34).
        y2a BOOLEAN The stores before it are full enough: (38).
        y2 BOOLEAN It may charge: (37).
        """,
    ),
    table(
        "reserve",
        "Spinning reserve, where the site asks for it.",
        SCENARIO,
        TIME,
        """
        required_kw DOUBLE The reserve asked for.
        shortfall_kw DOUBLE The part that is missing.
        """,
    ),
    table(
        "contracts",
        "How each demand-response contract fares over the run's steps.",
        SCENARIO,
        CONTRACT,
    ),
    table(
        "costs",
        "The cost of the run's steps by asset and term, with the exact quadratics.",
        SCENARIO,
        COST,
    ),
    table("step_costs", "The same in each step, as an expected value.", RUN, TIME, COST),
    table(
        "states",
        "The state from which a run started, and the one that it expects at midnight.",
        RUN,
        ASSET,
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
    table(
        "outages",
        "The genset outages that a run knew of.",
        RUN,
        ASSET,
        """
        start_time TIMESTAMPTZ When it begins.
        end_time TIMESTAMPTZ When it ends.
        sudden BOOLEAN The genset drops its load at once.
        is_carried BOOLEAN Later runs take it over: it came from a state file, or with a revision.
        """,
    ),
    table(
        "changes",
        "What a revision changed.",
        RUN,
        """
        position INTEGER The order of display.
        message VARCHAR The change.
        """,
    ),
    table(
        "revision_spans",
        "The day as a revision leaves it: the run that each stretch of steps comes from.",
        RUN,
        """
        issued_by VARCHAR The run that issued these steps.
        revision INTEGER That run's revision; 0 for the plan of the whole day.
        valid_from TIMESTAMPTZ The start of the first of them.
        valid_until TIMESTAMPTZ The end of the last.
        """,
    ),
    table(
        "whole_days",
        "A revision's figures, with those that were expected of the steps before it.",
        RUN,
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
    table("whole_day_costs", "Likewise, the expected cost by asset and term.", RUN, COST),
    table("whole_day_contracts", "Likewise, each contract's expected outcome.", RUN, CONTRACT),
    table(
        "appraisals",
        "How good the orders are, where scenarios.replay asks.",
        RUN,
        """
        measure VARCHAR Such as cost_p90, unserved_chance, vss or evpi.
        basis VARCHAR scenarios, or draws for the replayed ones.
        low DOUBLE The value, or the low end of what the solver's gaps allow.
        high DOUBLE The value, or the high end. Infinite if unknown.
        """,
    ),
]
