"""The kriging's drift: what each beam should read, relative to the rain at the ground."""

from dataclasses import dataclass

import numpy as np

from ...filters import ramp
from ...stack import Stack, radar_distance
from . import constants
from .bright_band import heights_above_antenna
from .profile import HEIGHTS, Profile, seen_by_beam


@dataclass(frozen=True)
class Drift:
    """The two rain types' profiles, blended by the (y, x) convective `share`."""

    stack: Stack
    stratiform: Profile
    convective: Profile
    share: np.ndarray

    def at(self, heights: np.ndarray) -> np.ndarray:
        """dB read by beams at (beam, y, x) heights above the ground."""
        distance, width = radar_distance(self.stack), self.stack.frame.beam_width
        in_profile = heights_above_antenna(self.stack, heights)
        ground = heights_above_antenna(self.stack, np.zeros(1, np.float32))
        total = np.zeros_like(in_profile)
        for profile, share in ((self.stratiform, 1 - self.share), (self.convective, self.share)):
            at_ground = np.interp(ground, HEIGHTS, profile.without_band()(HEIGHTS))
            seen = seen_by_beam(profile, in_profile, distance, width)
            total += share * (seen - at_ground.astype(np.float32))
        return total


def residual(dbz: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """Reflectivity less the drift. A boost is limited, and no echo stays no echo."""
    rules = constants.CASCADE
    relief = 1 - rules.strong_echo_relief * ramp(dbz, 20, 40)
    boost = np.minimum(-drift * relief, rules.largest_boost) * ramp(dbz, 0, 3)
    return np.maximum(dbz + np.where(drift < 0, boost, -drift), 0)
