"""A PV array: equations (11) and (12), PVWatts, or a given series."""

from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from solver.arrays import Floats
from solver.devices.renewable import Renewable
from solver.fields import Efficiency, Fraction, Name, Number, Size, added, keys_of_model
from solver.findings import Finding
from solver.inputs.horizon import Horizon

LIGHT_AIR_M_S = 1.0
"""Cools the panels where the scenarios have no wind. It errs towards less power."""


class PV(Renewable):
    kind: ClassVar[str] = "pv"

    model: Literal["pvwatts", "empirical", "series"] = "pvwatts"
    """How its output is found. `pvwatts` calculates it from the weather. `series` needs no weather:
    it reads the `series` entry of the same name, or a scenario table's `<name>_kw`. `empirical` is
    the paper's (11)."""
    tilt_deg: Annotated[Number, Field(ge=0, le=90)] = 0
    """`pvwatts`: the panels' slope, from the horizontal."""
    azimuth_deg: Annotated[Number, Field(ge=0, le=360)] | None = None
    """`pvwatts`: the direction that the panels face, clockwise from north. By default the
    equator."""
    losses: Fraction = 0.14
    """`pvwatts`: the share lost to soiling, wiring and the like, before the inverter."""
    temp_coefficient: Annotated[Number, Field(ge=-0.02, le=0)] = -0.0037
    """`pvwatts`: the change in power for each °C of the cells."""
    inverter_kw: Size | None = None
    """`pvwatts`: the AC limit. By default `rated_kw`."""
    efficiency: Efficiency | None = None
    """`empirical`: the panels' efficiency, η in (11)."""
    overload: Annotated[Number, Field(ge=1, le=2)] = 1.1
    """`empirical`: the maximum output, as a multiple of `rated_kw`: the cap of (12)."""
    dc_coupled_to: Name | None = added(None)
    """The battery on whose DC side it is. They share that battery's `inverter_kw`."""

    @model_validator(mode="after")
    def _keys(self) -> Self:
        pvwatts = {"tilt_deg", "azimuth_deg", "losses", "temp_coefficient", "inverter_kw"}
        optional = {"pvwatts": pvwatts, "empirical": {"overload"}}
        keys_of_model(self, self.model, {"empirical": {"efficiency"}}, optional)
        return self

    @property
    def columns(self) -> tuple[str, ...]:
        return (f"{self.name}_kw",) if self.model == "series" else ("ghi_w_m2", "temp_c")

    def available_kw(self, case: Horizon) -> Floats:
        values = case.scenarios.values
        if self.model == "series":
            return self.from_series(case)
        if self.model == "pvwatts":
            return self._pvwatts_kw(case)
        assert self.efficiency is not None
        sun, temp = values["ghi_w_m2"] / 1000, values["temp_c"]
        share = 0.25 * sun + 0.03 * sun * temp + (1.01 - 1.13 * self.efficiency) * sun**2
        return np.asarray(self.rated_kw * np.clip(share, 0, self.overload))

    def warnings(self, case: Horizon, values: Mapping[str, Floats]) -> Iterator[Finding]:
        latitude = case.plant.latitude or 0
        # Near the equator, or nearly flat, panels lose little whichever way they face.
        if self.azimuth_deg is None or self.tilt_deg < 5 or abs(latitude) < 10:
            return
        pole, equator = ("north", 180) if latitude > 0 else ("south", 0)
        if np.cos(np.radians(self.azimuth_deg - equator)) < -0.5:
            yield (
                Finding(
                    "faces_away",
                    f"{self.name} faces {pole}, away from the sun. azimuth_deg runs clockwise from "
                    f"north, so {equator} faces the equator here, not {self.azimuth_deg:g}.",
                )
            )

    def _pvwatts_kw(self, case: Horizon) -> Floats:
        """pvlib's PVWatts chain for an open rack, on Erbs's split of the irradiance."""
        import pandas as pd
        import pvlib

        plant, values = case.plant, case.scenarios.values
        middles = pd.to_datetime(list(case.scenarios.times), utc=True) + pd.Timedelta(
            hours=case.hours / 2
        )
        sun = pvlib.solarposition.get_solarposition(middles, plant.latitude, plant.longitude)
        zenith, ghi = sun["apparent_zenith"].to_numpy(), values["ghi_w_m2"]
        split = pvlib.irradiance.erbs(ghi, zenith, middles.dayofyear.to_numpy())
        equator = 180 if (plant.latitude or 0) >= 0 else 0
        facing = equator if self.azimuth_deg is None else self.azimuth_deg
        angles = (self.tilt_deg, facing, zenith, sun["azimuth"].to_numpy())
        on_panel = pvlib.irradiance.get_total_irradiance(
            *angles,
            split["dni"],
            ghi,
            split["dhi"],
            dni_extra=pvlib.irradiance.get_extra_radiation(middles.dayofyear.to_numpy()),
            model="perez",
        )
        # Perez's sky is undefined where there is no light at all.
        beam, diffuse = on_panel["poa_direct"], np.nan_to_num(on_panel["poa_diffuse"])
        absorbed = beam * pvlib.iam.physical(pvlib.irradiance.aoi(*angles)) + diffuse
        wind = np.full(ghi.shape, LIGHT_AIR_M_S)
        if "wind_m_s" in values:
            at_10_m = values["wind_m_s"] * (10 / case.scenarios.wind_height_m) ** (1 / 7)
            wind = np.where(np.isfinite(at_10_m), at_10_m, wind)
        rack = pvlib.temperature.TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_polymer"]
        cell_c = pvlib.temperature.sapm_cell(beam + diffuse, values["temp_c"], wind, **rack)
        dc = pvlib.pvsystem.pvwatts_dc(absorbed, cell_c, self.rated_kw, self.temp_coefficient)
        dc_limit = (self.inverter_kw or self.rated_kw) / 0.96
        return np.asarray(pvlib.inverter.pvwatts(dc * (1 - self.losses), dc_limit, 0.96), float)
