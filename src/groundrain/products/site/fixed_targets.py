"""A spot that stands out of scan after scan is a target, and adds up to a bullseye."""

import warnings

import cv2
import numpy as np

from ...errors import GroundrainWarning

_WIDEST = 5000.0  # metres
_LEAST_RATE = 0.5  # mm/h
_CONTRAST = 4.0
_SHARE_OF_SCANS = 0.8
_FEWEST_SCANS = 5


class FixedTargets:
    """Counts, for each cell, the scans in which it was a small peak of rain rate."""

    def __init__(self) -> None:
        self._peaks: np.ndarray | int = 0
        self._scans = 0

    def add(self, rate: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
        self._axes = x, y
        side = 2 * max(round(_WIDEST / abs(x[1] - x[0]) / 2 + 0.1), 1) + 1
        rate = np.nan_to_num(rate).astype(np.float32)
        around = cv2.morphologyEx(rate, cv2.MORPH_OPEN, np.ones((side, side), np.uint8))
        self._peaks = self._peaks + (rate > np.maximum(_CONTRAST * around, _LEAST_RATE))
        self._scans += 1

    def warn(self) -> None:
        """Name the most persistent one, if there is any."""
        fixed = np.asarray(self._peaks) >= max(_SHARE_OF_SCANS * self._scans, _FEWEST_SCANS)
        if not fixed.any():
            return
        row, column = np.unravel_index(np.argmax(self._peaks), fixed.shape)
        warnings.warn(
            f"A fixed target may be in this total: {fixed.sum()} cells stand out in nearly every "
            f"scan, such as x = {self._axes[0][column] / 1e3:g} km, y = "
            f"{self._axes[1][row] / 1e3:g} km. If that is clutter, run learn_site (groundrain "
            "learn) on dry and wet scans, and pass the result as site_model (--site-model).",
            GroundrainWarning,
            stacklevel=3,
        )
