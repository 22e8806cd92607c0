"""Columns that no beam observed, kriged from the columns around them."""

from dataclasses import replace

import numpy as np

from ...kriging.neighbourhood import krige_level, targets_near_controls
from ...model.rain import STRATIFORM, UNKNOWN
from ...model.variogram import VariogramSet

_POWER = 0.125  # of Z: between dBZ, which loses rain, and rain rate, which spreads it
_STEEPEST_ALPHA = 1.1  # a smoother model carries the gradient at the rim on into the hole
_CONTROLS = 60  # more than the cascade's 25, to reach the far side of a hole


def krige_holes(
    dbz: np.ndarray, holes: np.ndarray, cell: tuple[float, float], variograms: VariogramSet
) -> np.ndarray:
    """(y, x) `dbz` with the `holes` filled by ordinary kriging, within the range of the rest."""
    model = variograms.stratiform
    alpha = min(model.alpha, _STEEPEST_ALPHA)
    rough = VariogramSet(stratiform=replace(model, horizontal_alpha=alpha, vertical_alpha=alpha))
    values = 10 ** (dbz.astype(float) * _POWER / 10)
    filled = values.copy()
    types = np.where(np.isnan(values), UNKNOWN, STRATIFORM)[None]
    while (targets := targets_near_controls(types, holes & np.isnan(filled))).any():
        estimates, _ = krige_level(
            filled[None],
            types,
            targets,
            heights=np.zeros(1),
            spacing=cell,
            variograms=rough,
            count=_CONTROLS,
        )
        filled[targets] = np.clip(estimates, np.nanmin(values), np.nanmax(values))
        types[0][targets] = STRATIFORM
    return np.where(holes, 10 / _POWER * np.log10(filled), dbz).astype(np.float32)
