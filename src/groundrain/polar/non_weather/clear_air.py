"""Birds and insects, which fill a shallow layer all around the radar; and speckle."""

import numpy as np

from ..lattice import FLOOR, Lattice
from ..windows import box_count, extent, mean_where, nearby_max

_LAYER_ECHO = 2.0
_STRONGEST = 30.0
_LAYER_TOP = 5000.0
_ABOVE_LAYER = 12.0  # dB over the ring's median, beyond which echo is not the layer's
_SAMPLE_RANGE = (8e3, 60e3)
_FEWEST_CELLS = 500
_UNRULY_VELOCITY = 2.5  # m/s from ray to ray: birds fly each their own way, and drops do not
_GRAINY, _VERY_GRAINY = 1.5, 2.0  # dB from cell to cell
_INSECTS = 12.0  # dBZ
_FADING = 2.0  # dB per km
_ANIMAL_RHOHV, _ANIMAL_ZDR = 0.85, 4.0
_SPECKLE_ECHO = 3.0


def _ring_medians(dbz: np.ndarray, used: np.ndarray) -> np.ndarray:
    """(sweep, bin) median over the `used` bearings; the floor where they are under a quarter."""
    ordered = np.sort(np.where(used, dbz, np.float32(np.inf)).transpose(0, 2, 1), axis=-1)
    count = used.sum(axis=1)
    medians = np.take_along_axis(ordered, count[..., None] // 2 % dbz.shape[1], -1)[..., 0]
    return np.where(count >= dbz.shape[1] // 4, medians, FLOOR)


def _is_alive(lattice: Lattice, layer: np.ndarray, sample: np.ndarray) -> bool:
    """Whether a layer is of animals, and not of drizzle or light snow."""
    index = int(sample.sum(axis=(1, 2)).argmax())
    cells, sweep, dbz = sample[index], lattice.sweeps[index], lattice.dbz[index]
    if cells.sum() < _FEWEST_CELLS:
        return False

    def typical(values: np.ndarray) -> float:
        known = values[cells & np.isfinite(values)]
        return float(np.median(known)) if known.size else np.nan

    if (rhohv := lattice.moment(index, "RHOHV")) is not None and typical(rhohv) > 0.95:
        return False
    if "VRADH" in sweep.moments:
        jumps = np.abs(np.diff(sweep.moments["VRADH"], axis=0, prepend=np.float32(np.nan)))
        if typical(lattice.mappings[index].mean(jumps)) > _UNRULY_VELOCITY:
            return True
    along = dbz - (np.roll(dbz, 1, 1) + np.roll(dbz, -1, 1)) / 2
    grain = typical(np.abs(along - (np.roll(along, 1, 0) + np.roll(along, -1, 0)) / 2))
    if grain > _VERY_GRAINY:
        return True
    low = (lattice.height < 2000) & (lattice.distance > _SAMPLE_RANGE[0]) & (layer > FLOOR)
    if low.sum() < 10 or not (grain > _GRAINY or np.percentile(layer[low], 90) <= _INSECTS):
        return False
    return bool(np.polyfit(lattice.height[low] / 1000, layer[low], 1)[0] < -_FADING)


def _polarimetric(lattice: Lattice, weak: np.ndarray) -> np.ndarray:
    found = np.zeros_like(weak)
    for index, cells in enumerate(weak):
        rhohv, zdr = (lattice.moment(index, name) for name in ("RHOHV", "ZDR"))
        if rhohv is not None:
            found[index] = mean_where(rhohv, cells & np.isfinite(rhohv), 5, 5) < _ANIMAL_RHOHV
        if zdr is not None:
            found[index] |= mean_where(zdr, cells & np.isfinite(zdr), 5, 5) > _ANIMAL_ZDR
    return found & weak


def clear_air(lattice: Lattice, hidden: np.ndarray, rainy: np.ndarray) -> np.ndarray:
    """(sweep, bearing, bin) cells of birds and insects."""
    used = np.isfinite(lattice.dbz) & ~rainy  # a grainy layer's top can pass for ground
    weak = used & ~hidden & (lattice.peak > FLOOR) & (lattice.dbz < _STRONGEST)
    weak &= lattice.height[:, None] < _LAYER_TOP
    found = _polarimetric(lattice, weak)
    near = (lattice.distance > _SAMPLE_RANGE[0]) & (lattice.distance < _SAMPLE_RANGE[1])
    sample = weak & (lattice.dbz > _LAYER_ECHO) & near
    if sample.sum(axis=(1, 2)).max() >= _FEWEST_CELLS:
        layer = _ring_medians(lattice.dbz, used)
        if _is_alive(lattice, layer, sample):
            found |= weak & (lattice.dbz < layer[:, None] + _ABOVE_LAYER)
    return found


def speckle(lattice: Lattice, removed: np.ndarray) -> np.ndarray:
    """Cells of echo with next to none around them, and none in the beam above."""
    echo = (lattice.dbz > _SPECKLE_ECHO) & ~removed
    found = (lattice.peak > FLOOR) & ~removed
    for index, candidates in enumerate(found):
        near = np.s_[:, : extent(candidates)]
        lone, cells, known = (
            candidates[near],
            echo[index][near],
            np.isfinite(lattice.dbz[index][near]),
        )
        lone &= box_count(cells, 3) < 3
        lone &= 5 * box_count(cells, 5) < box_count(known, 5)
        if lone.any() and (upper := lattice.above(index, 0.4)) is not None:
            lone &= ~nearby_max(echo[upper][near], 1)
    return found
