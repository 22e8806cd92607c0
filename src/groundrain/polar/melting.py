"""The melting layer as RhoHV shows it: a dip at one height in otherwise pure rain or snow."""

import numpy as np

from ..model.geometry import distance_and_height
from ..model.volume import Volume

_BIN = 200.0
_TOP = 7000.0
_RANGE = (5e3, 70e3)  # the beam is narrow enough here to resolve the layer
_LOWEST_ELEVATION = 2.0
_DBZ = (22.0, 50.0)
_MELTING_RHOHV = (0.8, 0.97)
_FEWEST_GATES = 200
_LEAST_EXCESS = 0.2  # share of melting gates over that of a typical height


def melting_altitude(volume: Volume) -> float | None:
    """Metres above sea level of the RhoHV dip, or None if there is none to be seen."""
    bins = int(_TOP / _BIN)
    echo_gates, melting_gates = np.zeros(bins), np.zeros(bins)
    for sweep in volume.sweeps:
        if "RHOHV" not in sweep.moments or sweep.elevation < _LOWEST_ELEVATION:
            continue
        distance, height = distance_and_height(sweep.ranges, sweep.elevation)
        used = (distance > _RANGE[0]) & (distance < _RANGE[1]) & (height < _TOP)
        dbz, rhohv = sweep.reflectivity[:, used], sweep.moments["RHOHV"][:, used]
        echo = (dbz > _DBZ[0]) & (dbz < _DBZ[1]) & (rhohv > _MELTING_RHOHV[0])
        level = (height[used] / _BIN).astype(int)
        echo_gates += np.bincount(level, echo.sum(axis=0), bins)
        melting_gates += np.bincount(level, (echo & (rhohv < _MELTING_RHOHV[1])).sum(axis=0), bins)
    sampled = echo_gates >= _FEWEST_GATES
    if sampled.sum() < 5:
        return None
    share = np.where(sampled, melting_gates / np.maximum(echo_gates, 1), 0)
    if share.max() - np.median(share[sampled]) < _LEAST_EXCESS:
        return None
    return volume.site.altitude + (int(share.argmax()) + 0.5) * _BIN
