"""The terrain's horizon, and what a beam loses behind it."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr

from ..model.geometry import beam_spread, elevation_angle
from .lattice import BEARINGS, STEP

OPEN = -5.0
"""Degrees: the horizon where nothing is in the way."""

_SAMPLES_PER_BIN = 4
_NEAREST = 1500.0  # no elevation model resolves the tower and the hilltop that it stands on


def terrain_horizon(
    altitude_at: Callable[[np.ndarray, np.ndarray], np.ndarray], antenna: float, bins: int
) -> np.ndarray:
    """(bearing, bin) elevation of the highest ground between the radar and each cell.

    `altitude_at` takes metres east and north of the radar, and gives NaN off its map.
    """
    distance = (np.arange(bins * _SAMPLES_PER_BIN) + 0.5) * STEP / _SAMPLES_PER_BIN
    bearing = np.radians(np.arange(BEARINGS) + 0.5)[:, None]
    ground = altitude_at(distance * np.sin(bearing), distance * np.cos(bearing))
    angles = np.where(distance > _NEAREST, elevation_angle(distance, ground - antenna), OPEN)
    highest = np.maximum.accumulate(np.fmax(angles, OPEN), axis=1)
    return highest[:, _SAMPLES_PER_BIN // 2 :: _SAMPLES_PER_BIN].astype(np.float32)


def blockage_loss(elevation: np.ndarray, horizon: np.ndarray, beam_width: float) -> np.ndarray:
    """dB lost by a two-way Gaussian beam, of which all beneath the horizon is cut off.

    >>> round(float(blockage_loss(np.array(0.5), np.array(0.5), 1.0)), 1)
    3.0
    """
    sigmas = (elevation - horizon) / np.degrees(beam_spread(1.0, beam_width))
    return -10 / np.log(10) * log_ndtr(sigmas)
