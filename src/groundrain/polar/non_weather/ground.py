"""Ground and sea targets: rough from gate to gate, still, and gone a beam's width higher."""

from collections.abc import Callable
from functools import cache

import cv2
import numpy as np

from ...support.compiled import threaded_map
from ..cell_clutter import RULES
from ..lattice import FLOOR, STEP, Lattice
from ..windows import box_max, box_mean, extent, mean_where, nearby_max

_HIGHEST_ELEVATION = 6.0
_WEAKEST = 7.0
_STILL = 0.8  # m/s: a step or two of a coarsely coded velocity
_STILL_ROUGH = 2.0  # dB. Rain that crosses the beam is still too, but it is smooth
_MOVING = 2.0
_RAIN_RHOHV = 0.95
_SPIKE = 10.0  # dB of one gate over its surroundings
_SHARP = 5.0  # dB over the next gates. A small shower stands out too, but not so abruptly
_SPIKE_DROP = 7.0
_FILTERED = 20.0  # dB. What a Doppler filter leaves of a stronger target is its residue
_FILTERED_DROP = 3.0  # what is as strong a beam higher is not the ground
_STRONG_UNFILTERED = 25.0
_POOR_QUALITY = 0.1
_CORE, _CORE_HEIGHT = 45.0, 5000.0  # dBZ, above any bright band or mountain
_CORE_REACH, _CORE_GROWTH = 8, 10.0  # km, and dB on the way down
_CLUTTER_FIELD = 0.3  # share of the nearby echo that was found to be ground

_ALONG_RAY = np.array([[-0.5, 1, -0.5]], np.float32)
_BOTH_SIDES = np.array([[0.25, 0.25, 0, 0.25, 0.25]], np.float32)

Strongest = Callable[[int], np.ndarray]
"""`_strongest_nearby` of the sweep at an index. Several sweeps are held against the same one."""


def _strongest_nearby(peak: np.ndarray) -> np.ndarray:
    """The strongest gate a kilometre either way; NaN where all are unknown."""
    strongest = nearby_max(np.fmax(peak, np.float32(FLOOR - 1)), 1)
    strongest[strongest < FLOOR] = np.nan
    return strongest


def _fall_to(
    lattice: Lattice, index: int, degrees: float, strongest: Strongest
) -> tuple[np.ndarray, np.ndarray]:
    """How much weaker a higher beam is, and its rise; NaN without one."""
    upper = lattice.above(index, degrees)
    if upper is None:
        return np.full_like(lattice.dbz[index], np.nan), lattice.height[index]
    fall = lattice.peak[index] - strongest(upper)[:, : lattice.distance.size]
    return fall, lattice.height[upper] - lattice.height[index]


def _roughness(lattice: Lattice, index: int, echo: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """dB between gates and their neighbours along the ray: nearby on average, and at most."""
    mapping = lattice.mappings[index]
    gates = lattice.sweeps[index].reflectivity[:, : mapping.bin_of_gate.size]
    uneven = cv2.filter2D(np.fmax(gates, np.float32(5)), -1, _ALONG_RAY)
    cells, sharpest = mapping.mean_and_peak(np.abs(uneven, out=uneven))
    # Rain itself changes more between long gates.
    spacing = float(np.diff(lattice.sweeps[index].ranges[:2])[0])
    return mean_where(cells, echo, 3, 3) / np.float32(max(spacing / STEP, 1)), sharpest


def _still_and_rainlike(
    lattice: Lattice, index: int, echo: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cells that stand still, that are incoherent, and that move or correlate as drops do."""
    still, incoherent, rainlike = np.zeros((3, *echo.shape), bool)
    if (velocity := lattice.sweeps[index].moments.get("VRADH")) is not None:
        speed = lattice.mappings[index].mean(np.abs(velocity))
        still = speed < _STILL
        rainlike = mean_where(speed > _MOVING, echo & np.isfinite(speed), 3, 3) > 0.8
    if (rhohv := lattice.moment(index, "RHOHV")) is not None:
        incoherent = rhohv < RULES.non_weather_rhohv
        rainlike = (rainlike | (rhohv > _RAIN_RHOHV)) & ~incoherent
    return still, incoherent, rainlike


def _by_structure(
    lattice: Lattice, index: int, echo: np.ndarray, strongest: Strongest
) -> tuple[np.ndarray, np.ndarray]:
    """Targets, and the cells that are rough enough to be their side lobes."""
    rough, sharpest = _roughness(lattice, index, echo)
    drop, rise = _fall_to(lattice, index, RULES.clear_of_ground, strongest)
    # Mountains reach into the next beam too.
    long_drop, _ = _fall_to(lattice, index, 2 * RULES.clear_of_ground, strongest)
    long_drop = np.fmax(drop, long_drop - 5)
    falls, snow_drop = long_drop > RULES.very_rough_drop, RULES.snow_gradient * rise
    still, incoherent, rainlike = _still_and_rainlike(lattice, index, echo)

    found = (rough > RULES.rough) & (drop > np.maximum(RULES.rough_drop, snow_drop))
    found |= (rough > RULES.very_rough) & (long_drop > np.maximum(RULES.very_rough_drop, snow_drop))
    found |= (rough > RULES.rough_alone) & np.isnan(drop)
    found &= ~rainlike
    cliff = (drop > RULES.cliff_drop + 10) | (~rainlike & (drop > RULES.cliff_drop))
    found |= cliff & (drop > RULES.cliff_gradient * rise)
    around = cv2.filter2D(np.fmax(lattice.dbz[index], np.float32(FLOOR)), -1, _BOTH_SIDES)
    spike = (lattice.peak[index] - around > _SPIKE) & (sharpest > _SHARP)
    found |= spike & ~rainlike & (long_drop > np.maximum(_SPIKE_DROP, snow_drop))
    if still.any():
        found |= still & (rough > _STILL_ROUGH) & (falls | (spike & ~(drop < 0)))
        found |= still & (rough > RULES.rough) & (box_mean(still, 5, 5) > 0.6) & ~(drop < -3)
    found |= incoherent & ~(drop < RULES.very_rough_drop)
    found &= echo
    found |= (
        echo & box_max(found, 3, 3) & (long_drop > np.maximum(RULES.very_rough_drop, snow_drop))
    )
    return found, echo & ~rainlike & (rough > RULES.rough + 1)


def _by_provider(lattice: Lattice, index: int) -> np.ndarray:
    """What the radar's own filter and quality field say."""
    found = np.zeros(lattice.dbz[index].shape, bool)
    if (total := lattice.moment(index, "TH", FLOOR)) is not None:
        found |= (total > _STRONG_UNFILTERED) & (total - lattice.dbz[index] > _FILTERED)
        upper = lattice.above(index, RULES.clear_of_ground)
        if upper is not None and (aloft := lattice.moment(upper, "TH", FLOOR)) is not None:
            found &= ~(total - aloft < _FILTERED_DROP)
    if (quality := lattice.moment(index, "QIND")) is not None:
        found |= (quality < _POOR_QUALITY) & (lattice.dbz[index] > _WEAKEST)
    return found


def _storm_ceiling(lattice: Lattice) -> np.ndarray:
    """(bearing, bin) dBZ that a deep core nearby can explain.

    Its edge is steep and moves from sweep to sweep, and so looks like ground.
    """
    aloft = np.zeros(lattice.dbz.shape[1:], np.float32)
    for dbz, height in zip(lattice.dbz, lattice.height, strict=True):
        high = np.s_[:, np.searchsorted(np.maximum.accumulate(height), _CORE_HEIGHT) :]
        np.fmax(aloft[high], dbz[high], out=aloft[high])
    aloft = nearby_max(aloft, _CORE_REACH)
    return np.where(aloft > _CORE, aloft + _CORE_GROWTH, np.float32(FLOOR))


def ground_targets(lattice: Lattice) -> np.ndarray:
    """(sweep, bearing, bin) cells that show the ground or the sea."""
    found, rough = np.zeros((2, *lattice.dbz.shape), bool)
    ceiling = _storm_ceiling(lattice)
    strongest = cache(lambda index: _strongest_nearby(lattice.peak[index]))

    def examine(index: int) -> None:
        grazing = lattice.elevations[index] <= RULES.grazing_elevation
        low = lattice.height[index] < (
            RULES.highest_grazing_beam if grazing else RULES.highest_steep_beam
        )
        echo = (lattice.peak[index] > _WEAKEST) & low
        if echo.any():
            near = np.s_[:, : (bins := extent(echo))]
            found[index][near], rough[index][near] = _by_structure(
                lattice.within(bins), index, echo[near], strongest
            )
            found[index] &= lattice.peak[index] > ceiling
        found[index] |= _by_provider(lattice, index) & (lattice.height[index] < 4500)

    threaded_map(examine, np.flatnonzero(lattice.elevations <= _HIGHEST_ELEVATION))
    for index in range(1, len(found)):  # a target fades upwards, but stays rough
        fading = lattice.peak[index] < lattice.peak[index - 1] - 1
        found[index] |= found[index - 1] & rough[index] & fading
    return found


def remnants(lattice: Lattice, targets: np.ndarray, rainy: np.ndarray) -> np.ndarray:
    """The rest of the echo in a field of targets with no rain near, side lobes included."""
    echo = lattice.peak > _WEAKEST
    lowest = np.zeros(echo.shape[1:], bool)
    for own, dbz in zip(echo[::-1], lattice.dbz[::-1], strict=True):
        lowest = own | (lowest & np.isnan(dbz))
    marked = np.logical_or.reduce(targets)
    field = mean_where(marked, lowest | marked, 11, 11) > _CLUTTER_FIELD
    low = lattice.height[:, None] < RULES.highest_grazing_beam
    return echo & low & (field & ~rainy)
