"""A stack on any lattice, moved to the output grid around its radar."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..gridding import apply_user_masks, ground_altitude, stack_from_beams
from ..projection import Columns
from ..registry import Layering
from ..settings import Settings
from ..stack import Stack, spacing
from .grid import elevation_angles
from .imports import import_pyart


def _positions(stack: Stack, axis: np.ndarray) -> np.ndarray:
    """The (2, y, x) fractional row and column in `stack` of each output cell."""
    frame = stack.frame
    east, north = np.meshgrid(axis, axis)
    if frame.radar_x or frame.radar_y:
        core = import_pyart().core
        place = core.cartesian_to_geographic_aeqd(
            east, north, frame.radar.longitude, frame.radar.latitude
        )
        projection = dict(frame.projection or {})
        if projection.pop("_include_lon_0_lat_0", False):
            projection |= {"lon_0": frame.origin.longitude, "lat_0": frame.origin.latitude}
        east, north = core.geographic_to_cartesian(*place, projection)
    pairs = (north, stack.y), (east, stack.x)
    return np.array([(wanted - own[0]) / (own[1] - own[0]) for wanted, own in pairs])


def regrid(stack: Stack, settings: Settings, layering: Layering) -> Stack:
    """Treat each level as a beam, and layer the beams afresh."""
    columns = Columns.around_radar(settings.axis, settings.max_range)
    positions = _positions(stack, settings.axis)
    box = [max(1, 2 * int(columns.resolution / step / 2) + 1) for step in spacing(stack)]

    def resample(values: np.ndarray) -> np.ndarray:
        known = np.isfinite(values)
        total, weight = (
            ndimage.map_coordinates(
                ndimage.uniform_filter(part, box), positions, order=1, mode="grid-constant"
            )
            for part in (np.where(known, values, 0).astype(float), known.astype(float))
        )
        inside = (weight > 0.5) & (columns.distance <= settings.max_range)
        return np.where(inside, total / np.maximum(weight, 0.5), np.nan).astype(np.float32)

    levels = stack.z[:, None, None]
    altitudes = np.where(np.isnan(stack.beam_height), levels, stack.beam_height)
    altitudes = np.array([resample(level + stack.ground_altitude) for level in altitudes])
    linear = np.array([resample(10 ** (level / 10)) for level in stack.reflectivity])
    dbz = np.round(10 * np.log10(np.maximum(linear, 1)), 3)
    radar = stack.frame.radar
    heights = altitudes - ground_altitude(settings, radar)
    if settings.ground_altitude is not None:
        dbz[heights < 0] = np.nan
    elevations = elevation_angles(altitudes - radar.altitude, columns.distance)
    apply_user_masks(dbz, elevations, columns, settings)
    frame = replace(stack.frame, radar_x=0.0, radar_y=0.0, projection=None)
    frame = replace(frame, beam_width=settings.beam_width or frame.beam_width)
    return stack_from_beams(dbz, heights, frame, settings, layering).replace(report=stack.report)
