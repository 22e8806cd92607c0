"""Fixed targets: what stands out in one scan, and the removal of those that a site model holds."""

import numpy as np

from ..model.findings import FALSE_ECHO
from ..model.site_model import SiteModel, model_of
from ..model.volume import Volume
from ..registry import StepContext, register_step
from .lattice import FLOOR, Lattice
from .non_weather.ground import ground_targets
from .windows import nearby_max

NAME = "polar:site-clutter"
STEEPEST = 10.0
SAME_BEAM = 0.15  # degrees
_STANDS_OUT = 6.0  # dB over the surroundings
_SURROUNDINGS = 3  # km either way
_SHALLOW = (1500.0, 10.0)  # so many metres higher, a target has lost so many dB; rain has not
_HEAVY_RAIN = 30.0
_OUTSHONE = 10.0  # dB by which rain must exceed a target to be kept


def sightings(lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
    """(sweep, bearing, bin) cells where a target could be seen, and where one was.

    Rain that stands still is wide or deep, and so is never a sighting.
    """
    hits, peak = ground_targets(lattice), np.fmax(lattice.peak, np.float32(FLOOR))
    seen = np.isfinite(lattice.dbz)
    for index, plane in enumerate(peak):
        weakest = -nearby_max(-np.fmax(lattice.dbz[index], np.float32(FLOOR)), _SURROUNDINGS)
        surroundings = nearby_max(weakest, _SURROUNDINGS)
        higher = lattice.height > lattice.height[index] + _SHALLOW[0]
        upper = np.where(higher.any(axis=0), higher.argmax(axis=0), len(peak) - 1)
        aloft = np.take_along_axis(lattice.peak, upper[None, None], axis=0)[0]
        aloft = nearby_max(np.nan_to_num(aloft, nan=99), 1)
        shallow = (plane - aloft > _SHALLOW[1]) & (lattice.height[index] < 2 * _SHALLOW[0])
        fading = hits[index - 1] & (plane < peak[index - 1]) if index else False
        hits[index] |= (shallow | fading) & (plane - surroundings > _STANDS_OUT)
        seen[index] &= hits[index] | (surroundings < _HEAVY_RAIN)
    return seen, hits & seen


def fit_range(cells: np.ndarray, bins: int) -> np.ndarray:
    """A (bearing, bin) map cut to `bins`, or carried on from its last bin."""
    return cells[:, np.minimum(np.arange(bins), cells.shape[1] - 1)]


def own_model(volume: Volume, context: StepContext) -> SiteModel | None:
    """In a mosaic, a radar may go without."""
    return model_of(volume.site, context.options.site_model, needed=context.options.grid is None)


@register_step(NAME, stage="polar")
def remove_site_clutter(volume: Volume, context: StepContext) -> Volume:
    if (model := own_model(volume, context)) is None:
        return volume
    lattice = Lattice(volume, context.options.max_range, STEEPEST)
    learned, clutter = model.data["elevation"].values, model.clutter.values
    found = np.zeros(lattice.dbz.shape, bool)
    bins = min(lattice.distance.size, clutter.shape[2])
    for index, elevation in enumerate(lattice.elevations):
        nearest = np.abs(learned - elevation).argmin()
        if abs(learned[nearest] - elevation) <= SAME_BEAM:
            level = clutter[nearest, :, :bins]
            found[index, :, :bins] = lattice.peak[index, :, :bins] < level + _OUTSHONE
    change = np.where(found, np.float32(np.nan), np.float32(0))
    corrected = lattice.corrected(volume, change, persists=False, **{FALSE_ECHO: found})
    return corrected.replace(report={**volume.report, "site_clutter_cells": int(found.sum())})
