"""Sample semivariograms of gridded values (Eqs. 3 and 4)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

ESTIMATORS = ("cressie-hawkins", "classical")


@dataclass(frozen=True, kw_only=True)
class SampleVariogram:
    """For each lag bin that has pairs: its mean lag in metres, semivariance and pair count."""

    lags: np.ndarray
    semivariance: np.ndarray
    pairs: np.ndarray


def standardise(values: np.ndarray) -> np.ndarray:
    """Zero mean and unit variance, so that the sill of Eq. 5 is 1. NaN if there is no variance."""
    known = values[np.isfinite(values)].astype(float)
    if known.size == 0 or np.ptp(known) == 0:
        return np.full(values.shape, np.nan)
    return (values - known.mean()) / known.std()


def without_profile(block: np.ndarray) -> np.ndarray:
    """A (z, y, x) array less each level's mean.

    The mean profile is a trend. Left in, it lifts the semivariance far above the sill of Eq. 5.
    """
    counts = np.maximum(np.isfinite(block).sum(axis=(1, 2), keepdims=True), 1)
    return block - np.nansum(block, axis=(1, 2), keepdims=True, dtype=float) / counts


def horizontal_variogram(
    level: np.ndarray, spacing: tuple[float, float], estimator: str
) -> SampleVariogram:
    """Pairs of a (y, x) array in all directions, binned to the nearest cell width."""
    rows, columns = level.shape
    pairs = (
        (
            np.hypot(down * spacing[0], across * spacing[1]),
            level[down:, max(across, 0) : columns + min(across, 0)]
            - level[: rows - down, max(-across, 0) : columns - max(across, 0)],
        )
        for down in range(rows)
        for across in range(1 - columns if down else 1, columns)  # each pair once
    )
    return _estimate(pairs, min(spacing), estimator)


def vertical_variogram(block: np.ndarray, heights: np.ndarray, estimator: str) -> SampleVariogram:
    """Pairs within the columns of a (z, y, x) array, binned to the least level spacing."""
    pairs = (
        (heights[upper] - heights[lower], block[upper] - block[lower])
        for upper in range(len(heights))
        for lower in range(upper)
    )
    return _estimate(pairs, np.diff(heights).min(initial=np.inf), estimator)


def _estimate(
    pairs: Iterable[tuple[float, np.ndarray]], bin_width: float, estimator: str
) -> SampleVariogram:
    power = 2 if estimator == "classical" else 0.5
    sums: dict[int, np.ndarray] = {}
    for lag, differences in pairs:
        known = np.abs(differences[np.isfinite(differences)])
        if known.size:
            entry = sums.setdefault(round(lag / bin_width), np.zeros(3))
            entry += known.size, known.size * lag, (known**power).sum()
    count, lag_sum, total = np.array([sums[key] for key in sorted(sums)]).reshape(-1, 3).T
    variogram = total / count
    if estimator != "classical":
        variogram = variogram**4 / (0.457 + 0.494 / count)
    # Both equations give twice the semivariogram.
    return SampleVariogram(lags=lag_sum / count, semivariance=variogram / 2, pairs=count)
