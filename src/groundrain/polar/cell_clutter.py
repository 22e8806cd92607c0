"""Ground clutter and shadows in the low beams.

Clutter is rough from gate to gate and fades fast with elevation; rain is rarely both.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from ..model.volume import Sweep, Volume
from ..registry import StepContext, register_step
from ..support.compiled import threaded_map
from .projection import Columns, project


@dataclass(frozen=True)
class ClutterRules:
    """Thresholds in dB, degrees and metres."""

    weakest_echo: float = 12.0
    grazing_elevation: float = 1.5
    highest_grazing_beam: float = 4500.0  # far mountains
    highest_steep_beam: float = 1500.0  # above this, a steep beam's cliff is the bright band's top
    highest_elevation: float = 4.0
    clear_of_ground: float = 0.85  # elevation step to a beam that misses what this one hits
    rough: float = 3.0
    rough_drop: float = 10.0
    snow_gradient: float = 0.007  # dB per metre that a far beam loses in rising through snow
    very_rough: float = 6.0
    very_rough_drop: float = 5.0
    rough_alone: float = 9.0
    cliff_drop: float = 15.0
    cliff_gradient: float = 0.025
    non_weather_rhohv: float = 0.7
    shadow_step: float = 0.7  # beams this close overlap, so they cannot differ by `shadow_drop`
    shadow_drop: float = 18.0


NAME = "polar:ground-clutter"
RULES = ClutterRules()
_NOISE_FLOOR = 5.0


def _roughness(sweep: Sweep) -> np.ndarray:
    """How far each gate stands from the mean of its two neighbours along the ray, in dB."""
    dbz = np.fmax(sweep.reflectivity, np.float32(_NOISE_FLOOR))
    second_difference = np.array([[-0.5, 1, -0.5]], np.float32)
    return np.abs(cv2.filter2D(dbz, -1, second_difference, borderType=cv2.BORDER_REPLICATE))


def _window(columns: Columns) -> np.ndarray:
    """A kilometre either way, which allows for tilt and for motion between sweeps."""
    side = 2 * max(1, round(1000 / columns.resolution)) + 1
    return np.ones((side, side), np.uint8)


def _echo_mean(values: np.ndarray, echo: np.ndarray, window: np.ndarray) -> np.ndarray:
    weight = (echo & np.isfinite(values)).astype(np.float32)
    total = cv2.blur(np.where(weight > 0, values, np.float32(0)), window.shape)
    return total / np.maximum(cv2.blur(weight, window.shape), 1e-6)


def find_bad_cells(
    sweeps: tuple[Sweep, ...], dbz: np.ndarray, heights: np.ndarray, columns: Columns
) -> np.ndarray:
    """(sweep, y, x) cells of the projected sweeps that show the ground and not the rain.

    `heights` are above the ground, and `sweeps` are in order of elevation.
    """
    window = _window(columns)
    elevations = np.array([sweep.elevation for sweep in sweeps])
    bad = np.zeros(dbz.shape, bool)

    def drop_to(index: int, step: float) -> tuple[np.ndarray, np.ndarray]:
        """The fall in dBZ to the first beam `step` higher, and its rise; NaN without one."""
        upper = int(np.searchsorted(elevations, elevations[index] + step))
        if upper == len(sweeps):
            return np.full_like(dbz[index], np.nan), heights[index]
        strongest = cv2.dilate(np.fmax(dbz[upper], np.float32(-1)), window)
        strongest[strongest < 0] = np.nan
        return dbz[index] - strongest, heights[upper] - heights[index]

    def examine(index: int) -> None:
        sweep = sweeps[index]
        grazing = sweep.elevation <= RULES.grazing_elevation
        highest = RULES.highest_grazing_beam if grazing else RULES.highest_steep_beam
        echo = (dbz[index] > RULES.weakest_echo) & (heights[index] < highest)
        if echo.any():
            roughness = _echo_mean(
                project(sweep, _roughness(sweep), columns.only(echo)), echo, window
            )
            drop, rise = drop_to(index, RULES.clear_of_ground)
            # Mountains reach into the next beam too.
            long_drop = np.fmax(drop, drop_to(index, 2 * RULES.clear_of_ground)[0] - 5)
            found = (roughness > RULES.rough) & (drop > RULES.rough_drop)
            found &= drop > RULES.snow_gradient * rise
            found |= (roughness > RULES.very_rough) & (long_drop > RULES.very_rough_drop)
            found |= (roughness > RULES.rough_alone) & np.isnan(drop)
            found |= drop > np.maximum(RULES.cliff_drop, RULES.cliff_gradient * rise)
            if "RHOHV" in sweep.moments:
                wanted = np.where(
                    sweep.reflectivity > RULES.weakest_echo, sweep.moments["RHOHV"], np.nan
                )
                rhohv = project(sweep, wanted, columns.only(echo))
                found |= (rhohv < RULES.non_weather_rhohv) & ~(drop < RULES.very_rough_drop)
            beside = cv2.dilate((found & echo).view(np.uint8), window).view(bool)
            bad[index] = echo & (found | (beside & (drop > RULES.very_rough_drop)))
        if index + 1 < len(sweeps) and elevations[index + 1] - sweep.elevation < RULES.shadow_step:
            weakest_above = cv2.erode(np.fmax(dbz[index + 1], np.float32(0)), window)
            bad[index] |= weakest_above - dbz[index] > RULES.shadow_drop

    threaded_map(examine, np.flatnonzero(elevations <= RULES.highest_elevation))
    return bad


@register_step(NAME, stage="polar", moments=["RHOHV"])
def screen_ground_clutter(volume: Volume, context: StepContext) -> Volume:
    """The test compares beams over the same column, so it waits for the gridding."""
    return volume.replace(cell_screens=(*volume.cell_screens, find_bad_cells))
