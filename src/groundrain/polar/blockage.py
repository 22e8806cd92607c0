"""Blocked beams: a lightly blocked one is made good, and a heavily blocked one is unknown."""

import numpy as np

from ..model.findings import BLOCKAGE
from ..model.volume import USUAL_BEAM_WIDTH, Volume
from ..registry import StepContext, register_step
from .horizon import OPEN, blockage_loss
from .lattice import FLOOR, Lattice
from .shadows import RAIN, adjust_horizon, find_obstacles, open_beams, weigh_horizons
from .site_clutter import fit_range, own_model
from .windows import box_max, nearby_max

NAME = "polar:blockage"
HEAVY_LOSS = 7.0
"""dB, or 80% of the beam. Beyond it a tenth of a degree in the horizon is worth over 2 dB."""

_STEEPEST = 10.0
_FEW_CELLS = 0.02  # so small a share of the rain does not move the median of all
_NEGLIGIBLE = 0.5  # dB
_OVERLAP = 0.7  # beam widths. Beams this close cannot differ by a dropout's depth
_DROPOUT = 18.0


def find_horizon(lattice: Lattice, known: np.ndarray | None, beam_width: float) -> np.ndarray:
    """The (bearing, bin) horizon, from what is known of it and from the rain."""
    nothing = np.full(lattice.dbz.shape[1:], OPEN, np.float32)
    horizon = nothing if known is None else known
    if len(lattice.sweeps) == 1:
        return horizon
    wet = np.logical_or.reduce(lattice.dbz[1:] > RAIN[0])
    for _ in range(2):  # the first pass tells which bearings are open
        assumed = horizon
        evidence = weigh_horizons(lattice, beam_width, assumed)
        base = nothing if known is None else adjust_horizon(evidence, known)
        horizon = find_obstacles(evidence, base)
        before, now = (open_beams(h, lattice.elevations[0], beam_width) for h in (assumed, horizon))
        if (wet & (before != now)).sum() <= _FEW_CELLS * wet.sum():
            break
    return horizon


def _dropouts(lattice: Lattice, index: int, beam_width: float) -> np.ndarray:
    """Holes in the rain that an overlapping beam does not have, as a Doppler filter cuts them."""
    upper = lattice.above(index, 0.05)
    if upper is None or np.diff(lattice.elevations[[index, upper]]) > _OVERLAP * beam_width:
        return np.zeros(lattice.dbz.shape[1:], bool)
    weakest_above = -nearby_max(-np.fmax(lattice.dbz[upper], np.float32(FLOOR)), 1)
    return box_max(weakest_above - lattice.dbz[index] > _DROPOUT, 3, 3)


@register_step(NAME, stage="polar")
def correct_blockage(volume: Volume, context: StepContext) -> Volume:
    lattice = Lattice(volume, context.options.max_range, _STEEPEST)
    width = volume.beam_width or USUAL_BEAM_WIDTH
    known = volume.horizon
    if model := own_model(volume, context):
        learned = fit_range(model.data["horizon"].values, lattice.distance.size)
        known = learned if known is None else np.maximum(known, learned)
    horizon = find_horizon(lattice, known, width)
    loss, change = np.zeros((2, *lattice.dbz.shape), np.float32)
    for index, elevation in enumerate(lattice.elevations):
        shaded = horizon > elevation - width
        own = blockage_loss(elevation, horizon[shaded], width)
        # Flat ground takes a little of every low beam, which is part of the radar's calibration.
        loss[index][shaded] = np.clip(own * np.clip(own / _NEGLIGIBLE - 1, 0, 1), 0, 60)
        lost = (loss[index] > HEAVY_LOSS) | _dropouts(lattice, index, width)
        change[index] = np.where(lost, np.float32(np.nan), loss[index])
    area = lattice.distance / lattice.distance.sum() / loss.shape[1]
    mended = (loss[0] > 0) & (loss[0] <= HEAVY_LOSS)
    report = {
        "blockage_corrected_share": float(mended.sum(axis=0) @ area),
        "blockage_mean_correction": float(loss[0][mended].mean()) if mended.any() else 0.0,
        "blockage_unknown_share": float((loss[0] > HEAVY_LOSS).sum(axis=0) @ area),
    }
    corrected = lattice.corrected(volume, change, persists=True, **{BLOCKAGE: loss})
    return corrected.replace(report={**volume.report, **report})
