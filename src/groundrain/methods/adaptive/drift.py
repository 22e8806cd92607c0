"""The kriging's drift: what each beam should read, relative to the rain at the ground."""

from typing import Any

import numpy as np

from ...model.stack import Stack, ground_above_antenna
from ...support.filters import ramp
from . import constants
from .beam_view import BeamView
from .profile import HEIGHTS


class Drift:
    """The stratiform and convective profiles, blended by the (y, x) convective `share`."""

    def __init__(
        self, stack: Stack, curves: list[np.ndarray], share: np.ndarray, band: Any = 0.0
    ) -> None:
        self.share = share
        self._views = [BeamView(stack, each) for each in (curves[0] + band, curves[1])]
        ground = ground_above_antenna(stack)
        ground = ground[:1, :1] if np.ptp(ground) == 0 else ground
        self._at_ground = self._blend(*(np.interp(ground, HEIGHTS, c).astype("f4") for c in curves))

    def _blend(self, stratiform: np.ndarray, convective: np.ndarray) -> np.ndarray:
        return stratiform + self.share * (convective - stratiform)

    def at(self, heights: np.ndarray) -> np.ndarray:
        """dB read by beams at (y, x) heights above the ground."""
        return self._blend(*(view.at(heights) for view in self._views)) - self._at_ground


def residual(dbz: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """Reflectivity less the drift. A boost is limited, and no echo stays no echo."""
    rules = constants.CASCADE
    relief = 1 - rules.strong_echo_relief * ramp(dbz, 20, 40)
    boost = np.minimum(-drift * relief, rules.largest_boost) * ramp(dbz, 0, 3)
    return np.maximum(dbz + np.where(drift < 0, boost, -drift), 0)
