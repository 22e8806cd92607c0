"""Differential phase, cleaned to what propagation alone can give: a rise from zero."""

import numpy as np
from scipy import ndimage

from ..support.compiled import kernel
from .band import Z_POWER
from .lattice import Lattice
from .windows import box_mean

_WEAKEST = 12.0
_LEAST_RHOHV = 0.88
_LEAST_COHERENCE = 0.94  # of the phase from gate to gate: a scatter of 20 degrees
_RUN = 3  # bins
_PHASE_WINDOW = 7  # km over which the phase's rise is shared out by reflectivity
_NOISE = 2.0  # degrees


def _cell_phase(lattice: Lattice, index: int) -> tuple[np.ndarray, float]:
    """The circular mean of each rainy cell, NaN elsewhere, and the period at which it folds."""
    mapping, sweep = lattice.mappings[index], lattice.sweeps[index]
    gates = sweep.moments["PHIDP"][:, : mapping.bin_of_gate.size]
    sample = gates[::7][np.isfinite(gates[::7])]
    # Noise fills the whole interval, so a span of 180 degrees means that the phase folds there.
    period = 180.0 if sample.size and 175 < np.ptp(sample) < 181 else 360.0
    turns = gates * np.float32(2 * np.pi / period)
    cosine, sine = mapping.mean(np.cos(turns)), mapping.mean(np.sin(turns))
    good = (lattice.dbz[index] > _WEAKEST) & np.isfinite(cosine)
    if (rhohv := lattice.moment(index, "RHOHV")) is not None:
        good &= ~(rhohv < _LEAST_RHOHV)
    run = (box_mean(np.where(good, part, 0), 1, _RUN) for part in (cosine, sine))
    good &= np.hypot(*run) > _LEAST_COHERENCE - 0.04
    return np.where(good, np.arctan2(sine, cosine) * np.float32(period / 2 / np.pi), np.nan), period


def _system_phase(phase: np.ndarray, period: float) -> float:
    """The phase with which rays enter their first rain."""
    good = np.isfinite(phase)
    entries = phase[good & (np.cumsum(good, axis=1) <= _RUN)]
    centre = np.angle(np.exp(2j * np.pi * entries / period).sum()) * period / 2 / np.pi
    return float(centre + np.median((entries - centre + period / 2) % period - period / 2))


@kernel
def _rising_fit(phase: np.ndarray, period: float, fitted: np.ndarray) -> None:
    """Unfold each ray, and fit the nearest curve that never falls (pooling adjacent violators)."""
    level, size = np.empty(phase.shape[1]), np.empty(phase.shape[1], np.int64)
    for ray in range(phase.shape[0]):
        pools, recent = 0, 0.0
        for cell in range(phase.shape[1]):
            if np.isnan(phase[ray, cell]):
                continue
            value = recent + (phase[ray, cell] - recent + period / 3) % period - period / 3
            recent += (value - recent) / 2
            level[pools], size[pools] = value, 1
            pools += 1
            while pools > 1 and level[pools - 1] < level[pools - 2]:
                pools -= 1
                both = size[pools - 1] + size[pools]
                level[pools - 1] += (level[pools] - level[pools - 1]) * size[pools] / both
                size[pools - 1] = both
        pool, value = 0, 0.0
        for cell in range(phase.shape[1]):
            if not np.isnan(phase[ray, cell]):
                value = max(level[pool], 0.0)
                size[pool] -= 1
                if size[pool] == 0:
                    pool += 1
            fitted[ray, cell] = value


def phase_rise(lattice: Lattice, index: int) -> tuple[np.ndarray, np.ndarray] | None:
    """(bearing, bin) degrees gained within each cell, and where that was measured.

    Noise blurs the rise over several km, so it is shared out again as reflectivity says
    (after ZPHI: Testud et al. 2000).
    """
    if "PHIDP" not in lattice.sweeps[index].moments:
        return None
    phase, period = _cell_phase(lattice, index)
    measured = np.isfinite(phase)
    if measured.sum() < 0.2 * (lattice.dbz[index] > 25).sum() or not measured.any():
        return None
    fitted = np.empty_like(phase)
    _rising_fit(phase - np.float32(_system_phase(phase, period)), period, fitted)
    rise = np.diff(np.maximum(fitted - _NOISE, 0), axis=1, prepend=np.float32(0))
    shape = np.exp(np.nan_to_num(lattice.dbz[index]).astype(float) * (Z_POWER * np.log(10) / 10))

    def window_mean(cells: np.ndarray) -> np.ndarray:
        return ndimage.uniform_filter1d(cells, _PHASE_WINDOW, axis=1, mode="constant")

    shared = shape * np.maximum(window_mean(rise / window_mean(shape)), 0)
    return shared.astype(np.float32), measured
