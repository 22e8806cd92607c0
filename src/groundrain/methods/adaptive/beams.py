"""The measured cells of each column, lowest first, and the convective share around them."""

from dataclasses import dataclass

import numpy as np

from ...model.rain import CONVECTIVE, DRY, UNKNOWN
from ...model.stack import Stack, spacing
from ...support.compiled import flat_levels, kernel
from ...support.filters import blur
from . import constants


@dataclass(frozen=True)
class LowBeams:
    """(beam, y, x) arrays. NaN, or level -1, where a column has too few beams."""

    dbz: np.ndarray
    height: np.ndarray
    level: np.ndarray


def low_beams(stack: Stack, count: int) -> LowBeams:
    """The `count` lowest measurements over each column."""
    shape = (count, *stack.reflectivity.shape[1:])
    beams = LowBeams(
        np.empty(shape, np.float32), np.empty(shape, np.float32), np.empty(shape, np.int16)
    )
    arrays = (stack.reflectivity, stack.beam_height, beams.dbz, beams.height, beams.level)
    reflectivity, height, *found = map(flat_levels, arrays)
    _gather(reflectivity, height, *found)
    if (np.isnan(beams.dbz) & (beams.level >= 0)).any():  # a step has blanked a measured cell
        _gather(reflectivity, np.where(np.isnan(reflectivity), reflectivity, height), *found)
    return beams


@kernel
def _gather(
    reflectivity: np.ndarray,
    beam_height: np.ndarray,
    dbz: np.ndarray,
    height: np.ndarray,
    levels: np.ndarray,
) -> None:
    levels.fill(-1)
    # Going down, each measured level pushes those above it one place on.
    for level in range(beam_height.shape[0] - 1, -1, -1):
        at, lowest = beam_height[level], levels[0]
        for beam in range(levels.shape[0] - 1, 0, -1):
            higher, lower = levels[beam], levels[beam - 1]
            for cell in range(at.size):
                kept, pushed = higher[cell], lower[cell]
                higher[cell] = kept if np.isnan(at[cell]) else pushed
        for cell in range(at.size):
            kept = lowest[cell]
            lowest[cell] = kept if np.isnan(at[cell]) else np.int16(level)
    for beam in range(levels.shape[0]):
        for cell in range(levels.shape[1]):
            found, place = levels[beam, cell] >= 0, np.uint32(max(levels[beam, cell], 0))
            dbz[beam, cell] = reflectivity[place, cell] if found else np.nan
            height[beam, cell] = beam_height[place, cell] if found else np.nan


def convective_share(stack: Stack, beams: LowBeams) -> np.ndarray:
    """(y, x) share of the nearby rain that is convective, which blends the two types' models."""
    assert stack.rain_type is not None
    level = beams.level[0]
    places = np.maximum(level, 0) * np.intp(level.size) + np.arange(level.size).reshape(level.shape)
    types = np.where(level < 0, np.int8(UNKNOWN), stack.rain_type.take(places))
    scale = constants.CLASSIFICATION.blend_scale
    convective = blur(types == CONVECTIVE, scale, spacing(stack))
    return np.clip(convective / np.maximum(blur(types > DRY, scale, spacing(stack)), 0.01), 0, 1)
