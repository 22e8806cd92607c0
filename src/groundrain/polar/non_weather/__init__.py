"""Echo that is not precipitation.

A hard target hides the rain, so its gates become unknown and the rain comes from other beams.
Birds, insects and speckle are weaker than any rain that they could hide, so theirs become dry.
"""

import numpy as np

from ...model.findings import FALSE_ECHO
from ...model.volume import Volume
from ...registry import StepContext, register_step
from ..lattice import Lattice
from .clear_air import clear_air, speckle
from .ground import ground_targets, remnants
from .precipitation import near_precipitation
from .spokes import spokes

NAME = "polar:non-weather"
_REPORTED_ECHO = 7.0


@register_step(NAME, stage="polar", moments=["RHOHV", "ZDR", "VRADH", "TH", "QIND"])
def remove_non_weather(volume: Volume, context: StepContext) -> Volume:
    lattice = Lattice(volume, context.options.max_range)
    targets = ground_targets(lattice)
    interference = spokes(lattice)
    hidden = targets | interference
    rainy = near_precipitation(lattice, hidden)
    hidden |= remnants(lattice, targets, rainy)
    absent = clear_air(lattice, hidden, rainy)
    absent |= speckle(lattice, hidden | absent)

    change = np.zeros(lattice.dbz.shape, np.float32)
    change[hidden] = np.nan
    change[absent] = -np.inf
    echo = lattice.dbz[0] > _REPORTED_ECHO
    area = max(float(echo.sum(axis=0) @ lattice.distance), 1)
    removed = hidden | absent
    report = {
        "non_weather_share": float((removed[0] & echo).sum(axis=0) @ lattice.distance / area),
        "interference_bearings": int(interference.any(axis=(0, 2)).sum()),
    }
    corrected = lattice.corrected(volume, change, persists=False, **{FALSE_ECHO: removed})
    return corrected.replace(report={**volume.report, **report})
