"""What `skerry size` found: the designs that it verified, and what each device costs in them."""

from tasks.store.tables.columns import table

_DESIGN = """
    sizing_id VARCHAR The sizing.
    design INTEGER The design's number: 0 for the baseline, and 1 for the best.
"""

TABLES = [
    table(
        "sizings",
        "A search for what to buy.",
        """
        sizing_id VARCHAR The sizing.
        site VARCHAR The site's name.
        first_day DATE The first day of the measured data.
        last_day DATE The last day of the measured data.
        created_at TIMESTAMPTZ When the search ended.
        currency VARCHAR The site's label for costs.
        years INTEGER The project's lifetime.
        discount_rate DOUBLE The real discount rate.
        verdict VARCHAR buy or buy_nothing.
        break_even_fuel_factor DOUBLE The multiple of the fuel price from which a purchase pays.
        result VARCHAR JSON: the whole result, as `skerry size --json` gives it.
        """,
    ),
    table(
        "sizing_designs",
        "The designs that a sizing verified. Yearly figures are for the first year.",
        _DESIGN,
        """
        role VARCHAR baseline, best, finalist, what_if, or as_set for the current settings.
        name VARCHAR A what-if's name.
        net_present_cost DOUBLE All costs over the project, less salvage, discounted to its start.
        cost_per_kwh DOUBLE The levelised cost of the energy served.
        investment DOUBLE What is bought at the start.
        payback_years DOUBLE Simple payback against the baseline. NULL if there is none.
        irr DOUBLE The internal rate of return against the baseline, as a share.
        fuel_l_per_year DOUBLE Fuel; NULL unless every genset has a fuel curve.
        co2_kg_per_year DOUBLE CO2 from that fuel.
        running_h_per_year DOUBLE Running hours, summed over the gensets.
        unserved_kwh_per_year DOUBLE Load not supplied.
        """,
    ),
    table(
        "sizing_devices",
        "Each device's size in a design, and its part of the net present cost.",
        _DESIGN,
        """
        device VARCHAR The device, a what-if, or lost load and penalties.
        size DOUBLE Its size. For a contract, 1 or 0. NULL if sizing.devices does not list it.
        unit VARCHAR kW or kWh.
        purchase DOUBLE What is bought at the start.
        replacement DOUBLE The present value of its replacements.
        upkeep DOUBLE The present value of its upkeep and running costs, fuel apart.
        fuel DOUBLE The present value of its fuel.
        salvage DOUBLE The present value of its remaining life at the end, as a negative cost.
        """,
    ),
]
