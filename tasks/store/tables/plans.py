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
        power_kw DOUBLE The asset's power: supply is positive and use is negative.
        is_on BOOLEAN A genset or a switched load runs, or a consumer is connected. Else NULL.
        available_kw DOUBLE The available PV or wind power, before curtailment.
        requested_kw DOUBLE What a sheddable consumer draws when connected.
        fuel_l DOUBLE A genset's fuel in the step.
        """,
    ),
    table(
        "set_points",
        "The dispatch of every run, summarised over its scenarios.",
        RUN,
        TIME,
        LOCAL,
        ASSET,
        """
        is_on BOOLEAN The on/off schedule. NULL where there is none, or where scenarios differ.
        expected_kw DOUBLE The weighted mean power, supply positive.
        min_kw DOUBLE The minimum power in any scenario, supply positive.
        max_kw DOUBLE The maximum power in any scenario, supply positive.
        needs_notice BOOLEAN Whether is_on must be followed. If not, the guidance may override it.
        aim_fraction DOUBLE The target state of charge at the end of the step.
        value_per_kwh DOUBLE What one more stored kWh saves later.
        run_chance DOUBLE How likely a genset is to be needed.
        start_below_fraction DOUBLE At the expected load, start at this state of charge.
        stop_above_fraction DOUBLE At the expected load, stop at this state of charge.
        start_above_kw DOUBLE At the expected state of charge, start a genset at this net load.
        stop_below_kw DOUBLE At the expected state of charge, stop a genset at this net load.
        later_kwh DOUBLE The energy that an energy contract can still receive later in the day.
        """,
    ),
    table(
        "guidance",
        "For skerry's controller: the cost-to-go from each state at the end of a step.",
        RUN,
        TIME,
        """
        columns VARCHAR[] The series that a controller measures.
        gensets VARCHAR[] The gensets, in the order of the digits in sets.
        weights DOUBLE[] The outlook is the sum of each weight times its series in columns.
        nodes DOUBLE[] The values of the outlook at which cost is given.
        sets VARCHAR[] Sets of gensets, with 1 for each that runs.
        stock_kwh DOUBLE[] Values of the stored energy above the minimum state of charge.
        cost DOUBLE[] The cost-to-go, minus a constant: by node, then set, then stock_kwh.
        script VARCHAR JSON: the plan's own step, for a day that was known exactly.
        """,
    ),
    table(
        "sheets",
        "The operator's instruction sheet of a run, if its site follows one.",
        RUN,
        "sheet VARCHAR JSON: "
        "the controller's settings, the timed instructions and the energy for contracts.",
    ),
    table(
        "followed_steps",
        "What the plant does if it follows the run, averaged over samples.",
        RUN,
        TIME,
        ASSET,
        """
        power_kw DOUBLE The asset's mean power: supply is positive and use is negative.
        run_chance DOUBLE The share of the samples in which a genset runs.
        fraction DOUBLE The mean state of charge at the end of the step, from 0 to 1.
        fraction_p10 DOUBLE The 10th percentile of the state of charge.
        fraction_p90 DOUBLE The 90th percentile of the state of charge.
        cost DOUBLE What the asset costs in the step. NULL before schema version 6.
        net_cost DOUBLE The asset's cost in the step, minus the value of the energy that it stores.
        fuel_l DOUBLE What a genset burns in the step, if it has a fuel curve.
        """,
    ),
    table(
        "end_values",
        "The value of the energy left at the end, in each storage unit whose final_fraction is "
        "auto.",
        RUN,
        ASSET,
        """
        fraction DOUBLE A storage unit's state of charge, from 0 to 1.
        price_per_kwh DOUBLE The price of each kWh below fraction at the end. The rows add up.
        """,
    ),
    table(
        "storage",
        "Each storage unit's state of charge at the end of each step.",
        SCENARIO,
        TIME,
        ASSET,
        """
        level DOUBLE The amount stored; for pumped hydro, in the upper reservoir.
        unit VARCHAR The unit of level: kWh, m3 or kg.
        fraction DOUBLE The state of charge, from 0 to 1.
        charge_kw DOUBLE The charging power.
        discharge_kw DOUBLE The discharging power.
        lower_volume_m3 DOUBLE Pumped hydro: the lower reservoir.
        pump_flow_m3_s DOUBLE Pumped hydro: the flow up.
        turbine_flow_m3_s DOUBLE Pumped hydro: the flow down.
        """,
    ),
    table(
        "coordination",
        "The paper's logical signals: "
        "a row for each storage unit that waits for another, or one row if none does.",
        SCENARIO,
        TIME,
        """
        asset VARCHAR The storage unit that waits; NULL if none does.
        surplus_kw DOUBLE Available PV and wind power, minus the load: equation (33).
        y1 BOOLEAN There is a surplus: (34).
        y2a BOOLEAN The storage that the asset waits for is full enough: (38).
        y2 BOOLEAN The storage unit that waits may charge: (37).
        """,
    ),
    table(
        "reserve",
        "Operating reserve, where the site asks for it.",
        SCENARIO,
        TIME,
        """
        required_kw DOUBLE The reserve required.
        shortfall_kw DOUBLE The reserve that is missing.
        """,
    ),
    table(
        "contracts",
        "The outcome of each demand-response contract over the run's steps.",
        SCENARIO,
        CONTRACT,
    ),
    table(
        "costs",
        "The cost of the run's steps by asset and term, with the exact quadratics.",
        SCENARIO,
        COST,
    ),
    table("step_costs", "A run's expected cost in each step, by asset and term.", RUN, TIME, COST),
    table(
        "states",
        "The state from which a run started, and the one that it expects at midnight.",
        RUN,
        ASSET,
        """
        moment VARCHAR Which of the run's states the row is: start or end.
        fraction DOUBLE A storage unit's state of charge, from 0 to 1.
        is_on BOOLEAN Whether a genset runs.
        hours_in_state DOUBLE How long a genset has been on, or off.
        power_kw DOUBLE The last power, supply positive.
        starts DOUBLE How often a genset has started since midnight.
        running_h DOUBLE A genset's hour meter, where there is a duty order.
        delivered_kwh DOUBLE What an energy contract or a switched load has received since midnight.
        shed_h DOUBLE How long a consumer has been shed since midnight.
        asked_by INTEGER Why a genset runs: the sum of 1 (state of charge), 2 (load), 4 (autonomy).
        shortfall_kwh DOUBLE At the end: the expected energy that storage lacks for its target.
        is_measured BOOLEAN Whether a state file or a log gave it. NULL before schema version 4.
        days_since_full DOUBLE The days since a battery that needs a full charge last had one.
        """,
    ),
    table(
        "outages",
        "The outages that a run knew of.",
        RUN,
        ASSET,
        """
        start_time TIMESTAMPTZ When the outage begins.
        end_time TIMESTAMPTZ When the outage ends.
        sudden BOOLEAN The genset drops its load at once.
        is_carried BOOLEAN Later runs inherit the outage: it came from a state file or a revision.
        max_kw DOUBLE The power limit of a derated device; 0 if it is out of service.
        """,
        max_kw=0.0,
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
        issued_by VARCHAR The run that issued the steps.
        revision INTEGER The revision that issued the steps; 0 for the plan of the whole day.
        valid_from TIMESTAMPTZ The start of the stretch's first step.
        valid_until TIMESTAMPTZ The end of the stretch's last step.
        """,
    ),
    table(
        "whole_days",
        "A revision's figures, with those that were expected of the steps before it.",
        RUN,
        """
        steps INTEGER Steps in the day.
        degraded BOOLEAN Whether any step comes from a degraded run.
        degraded_cause VARCHAR Why any step comes from a degraded run.
        expected_cost DOUBLE The day's expected cost.
        diesel_kwh DOUBLE Expected diesel energy.
        fuel_l DOUBLE Expected fuel; NULL unless every genset has a fuel curve.
        co2_kg DOUBLE Expected CO2; NULL unless every genset has a fuel curve.
        unserved_kwh DOUBLE Expected load not supplied.
        dumped_kwh DOUBLE Expected energy sent to a dump load.
        """,
    ),
    table(
        "whole_day_costs",
        "The expected cost of a revision's whole day, by asset and term.",
        RUN,
        COST,
    ),
    table(
        "whole_day_contracts",
        "Each contract's expected outcome over a revision's whole day.",
        RUN,
        CONTRACT,
    ),
    table(
        "appraisals",
        "How well the on/off schedule performs, if scenarios.replay is set.",
        RUN,
        """
        measure VARCHAR What is measured, such as cost_p90, unserved_chance, vss or evpi.
        basis VARCHAR What the measure is taken over: scenarios, or draws for the replayed ones.
        low DOUBLE The value, or the low end of what the solver's gaps allow.
        high DOUBLE The value, or the high end of what the solver's gaps allow. Infinite if unknown.
        """,
    ),
]
