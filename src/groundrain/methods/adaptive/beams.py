"""The measured cells of each column, lowest first, and the convective share around them."""

from dataclasses import dataclass

import numpy as np

from ...model.rain import CONVECTIVE, DRY, UNKNOWN
from ...model.stack import Stack, spacing
from ...support.compiled import in_bands, kernel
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
        np.full(shape, np.nan, np.float32),
        np.full(shape, np.nan, np.float32),
        np.full(shape, -1, np.int16),
    )
    arrays = (stack.reflectivity, stack.beam_height, beams.dbz, beams.height, beams.level)
    in_bands(_gather, shape[1], *arrays)
    return beams


@kernel
def _gather(
    start: int,
    stop: int,
    reflectivity: np.ndarray,
    beam_height: np.ndarray,
    dbz: np.ndarray,
    height: np.ndarray,
    levels: np.ndarray,
) -> None:
    for row in range(start, stop):
        for column in range(dbz.shape[2]):
            beam = 0
            for level in range(reflectivity.shape[0]):
                at = beam_height[level, row, column]
                if not (np.isnan(at) or np.isnan(reflectivity[level, row, column])):
                    dbz[beam, row, column] = reflectivity[level, row, column]
                    height[beam, row, column], levels[beam, row, column] = at, level
                    beam += 1
                    if beam == dbz.shape[0]:
                        break


def convective_share(stack: Stack, beams: LowBeams) -> np.ndarray:
    """(y, x) share of the nearby rain that is convective, which blends the two types' models."""
    assert stack.rain_type is not None
    types = np.take_along_axis(stack.rain_type, np.maximum(beams.level[:1], 0), axis=0)[0]
    types[beams.level[0] < 0] = UNKNOWN
    scale = constants.CLASSIFICATION.blend_scale
    convective = blur(types == CONVECTIVE, scale, spacing(stack))
    return np.clip(convective / np.maximum(blur(types > DRY, scale, spacing(stack)), 0.01), 0, 1)
