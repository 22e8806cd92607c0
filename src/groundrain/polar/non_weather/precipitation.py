"""Echo that can only be precipitation. Weak echo near it gets the benefit of the doubt."""

import numpy as np

from ..lattice import FLOOR, Lattice
from ..windows import box_count, box_max, extent, nearby_max

_ABOVE_BIRDS = 4000.0  # metres above the antenna, for the lower edge of the beam
_BEAM_EDGE = np.radians(0.5)
_DEEP_ECHO = 8.0
_CORE = 27.0  # dBZ: more than dense bird migration gives
_EVEN = 6.0  # dB between the strongest and the weakest of nine cells
_PURE_RHOHV = 0.97
_REACH = 8  # km


def near_precipitation(lattice: Lattice, hidden: np.ndarray) -> np.ndarray:
    """(bearing, bin) columns near echo that is deep, strong and whole, or of high RhoHV."""
    sure, over_targets, around = np.zeros((3, *lattice.dbz.shape[1:]), bool)
    for index, plane in enumerate(lattice.dbz):
        # A mountain may show in a beam that it does not fill.
        beneath, around = around, box_max(hidden[index], 3, 3)
        clean = ~(beneath | around)
        deep = lattice.height[index] - _BEAM_EDGE * lattice.distance > _ABOVE_BIRDS
        # Higher still it shows with no beam above to give it away, but it is never even.
        if (doubtful := over_targets & ~deep).any():
            near = np.s_[:, : extent(doubtful)]
            known = np.fmax(plane[near], np.float32(FLOOR))
            even = box_max(known, 3, 3) + box_max(-known, 3, 3) < _EVEN
            clean[near] &= ~doubtful[near] | even
        over_targets |= around
        likely = plane > np.where(deep, _DEEP_ECHO, _CORE).astype(np.float32)
        if (rhohv := lattice.moment(index, "RHOHV")) is not None:
            likely |= (plane > _DEEP_ECHO) & (rhohv > _PURE_RHOHV) & (rhohv < 1.02)
        sure |= box_count(likely & clean, 3) >= 8
    return nearby_max(sure, _REACH)
