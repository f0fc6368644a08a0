"""Clear-sky irradiance, and its reduction by cloud."""

from functools import lru_cache

import numpy as np
import pandas as pd

from solver.arrays import Floats
from tasks.ingest.cleaning.resample import seconds
from tasks.ingest.keys.source import Place

_SAMPLE_S = 300
_BLOCK_S = 32 * 86_400


def clear_sky(place: Place, steps: pd.DatetimeIndex) -> Floats:
    """The mean W/m2 of each step under a clear sky (Haurwitz, 1945); exactly 0 at night."""
    if steps.empty:
        return np.zeros(0)
    starts, length = seconds(steps), 60 * place.step_minutes
    first, last = int(starts.min() // _BLOCK_S), int((starts.max() + length) // _BLOCK_S)
    blocks = [_block(place.latitude, place.longitude, n) for n in range(first, last + 1)]
    energy = np.r_[0, np.cumsum(np.concatenate(blocks))] * _SAMPLE_S
    edges = first * _BLOCK_S + _SAMPLE_S * np.arange(len(energy))
    gained = np.interp(starts + length, edges, energy) - np.interp(starts, edges, energy)
    return np.asarray(np.round(gained / length, 6))


def under_cloud(clear: Floats, cloud: Floats) -> Floats:
    """Kasten and Czeplak (1980), with their own coefficients."""
    return np.asarray(clear * (1 - 0.75 * np.clip(cloud, 0, 1) ** 3.4))


@lru_cache(maxsize=256)
def _block(latitude: float, longitude: float, number: int) -> Floats:
    """Samples on a fixed grid, so that a backtest computes each once."""
    from pvlib import clearsky, solarposition

    middles = number * _BLOCK_S + np.arange(_SAMPLE_S // 2, _BLOCK_S, _SAMPLE_S)
    sun = solarposition.ephemeris(pd.to_datetime(middles, unit="s", utc=True), latitude, longitude)
    return np.asarray(clearsky.haurwitz(sun["apparent_zenith"])["ghi"], dtype=float)
