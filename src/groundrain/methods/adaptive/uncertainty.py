"""The standard error of the adaptive estimate, in dB."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ...support.filters import local_mean_and_variance
from . import constants

_TEXTURE_SCALE = 3000.0
_GAP_LENGTH = 4000.0


@dataclass(frozen=True)
class ErrorSources:
    """(y, x) maps of what, beside the fall, makes an estimate uncertain."""

    local_variance: np.ndarray  # dB squared
    correction: np.ndarray  # dB
    gap: np.ndarray  # metres to the nearest observed column


def local_variance(dbz: np.ndarray, cell: tuple[float, float]) -> np.ndarray:
    """The variance of the nearby echo: the local sill."""
    return local_mean_and_variance(np.nan_to_num(dbz), np.isfinite(dbz), _TEXTURE_SCALE, cell)[1]


def standard_error(kriging_variance: np.ndarray, sources: ErrorSources) -> np.ndarray:
    """From the cascade's summed kriging variance, which is for a sill of 1."""
    scale = constants.ERROR
    sill = scale.kriging**2 + scale.texture**2 * sources.local_variance
    across_gap = scale.gap**2 * (1 - np.exp(-sources.gap / _GAP_LENGTH))
    variance = scale.floor**2 + sill * (kriging_variance + across_gap)
    return np.sqrt(variance + (scale.correction * sources.correction) ** 2)


def allow_for_missed_rain(
    error: np.ndarray, dbz: np.ndarray, threshold: float, beam_height: np.ndarray
) -> np.ndarray:
    """A cell reported as 0 dBZ may be just over the threshold, or wet beneath the beam."""
    dry = dbz <= threshold
    chance_wet = np.zeros_like(error)
    chance_wet[dry] = ndtr((dbz[dry] - threshold) / error[dry])
    overshot = constants.ERROR.overshoot_per_km * beam_height / 1000
    widened = np.sqrt(error**2 + chance_wet * (threshold + error) ** 2 + overshot**2)
    return np.where(dbz > threshold, error, widened)
