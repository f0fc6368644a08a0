"""Pumped hydro: equations (20) to (30)."""

from collections.abc import Mapping
from typing import Annotated, ClassVar

from pydantic import Field

from solver.arrays import Floats
from solver.devices.machine import Machine
from solver.devices.store import Store
from solver.devices.tank import Tank
from solver.fields import Amount, Efficiency, Number, Price, Size, at_least
from solver.inputs.horizon import Horizon

GRAVITY_M_S2 = 9.81
WATER_KG_M3 = 1000


class PumpedHydro(Store):
    kind: ClassVar[str] = "pumped_hydro"
    level_key: ClassVar[str] = "volume_m3"

    head_m: Annotated[Number, Field(ge=0.1, le=3000)]
    """The net head: the height that the water falls, minus the losses in the pipes."""
    min_flow_m3_s: Amount = 0
    """The minimum flow while pumping or generating."""
    max_flow_m3_s: Annotated[Size, at_least("min_flow_m3_s")]
    """The flow through the turbines at full power."""
    max_pump_flow_m3_s: Annotated[Size | None, at_least("min_flow_m3_s")] = None
    """The pumps' full flow, where it differs from `max_flow_m3_s`."""
    min_volume_m3: Amount = 0
    """The minimum volume of water in each reservoir."""
    max_volume_m3: Annotated[Size, at_least("min_volume_m3")]
    """The maximum volume of water in each reservoir. A `fraction` is the upper reservoir's volume
    divided by this."""
    efficiency: Efficiency
    """The one-way efficiency, applied in generating and again in pumping."""
    pump_efficiency: Efficiency | None = None
    """The pumps' efficiency, where it differs from `efficiency`."""
    ramp_kw_per_h: Size | None = None
    """The maximum ramp rate of the pumps and of the turbines."""
    cost_per_kwh: Price = 0
    """The running cost of each kWh pumped and each kWh generated."""
    switch_cost: Price = 0
    """The cost of each start and each stop."""

    @property
    def tank(self) -> Tank:
        lift_kwh_m3 = GRAVITY_M_S2 * self.head_m * WATER_KG_M3 / 3.6e6
        pumping = lift_kwh_m3 / (self.pump_efficiency or self.efficiency)
        generating = lift_kwh_m3 * self.efficiency
        return Tank(
            self.max_volume_m3,
            self.min_volume_m3,
            pumping,
            generating,
            self._machine(pumping, self.max_pump_flow_m3_s or self.max_flow_m3_s),
            self._machine(generating, self.max_flow_m3_s),
            leak_per_h=self.self_discharge_per_day / 24,
        )

    def _machine(self, kwh_m3: float, max_flow: float) -> Machine:
        most, least = (3600 * kwh_m3 * flow for flow in (max_flow, self.min_flow_m3_s))
        return Machine(most, least, self.ramp_kw_per_h, self.cost_per_kwh, self.switch_cost)

    def derived(self, case: Horizon, values: Mapping[str, Floats]) -> dict[str, Floats]:
        return {
            "pump_flow_m3_s": values["charge_kw"] / (3600 * self.tank.kwh_to_fill_unit),
            "turbine_flow_m3_s": values["discharge_kw"] / (3600 * self.tank.kwh_from_unit),
            "lower_volume_m3": self.min_volume_m3 + self.max_volume_m3 - values["volume_m3"],
        }
