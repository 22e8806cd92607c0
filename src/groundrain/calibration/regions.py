"""Find rectangles that hold mainly one type of rain (Section 3.2)."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .parameters import RegionRules


def find_regions(
    level: np.ndarray, spacing: tuple[float, float], rules: RegionRules
) -> Iterator[tuple[str, slice, slice]]:
    """The rain type, rows and columns of rectangles in a (y, x) dBZ array. None overlap."""
    rows, columns = round(rules.depth / spacing[0]), round(rules.width / spacing[1])
    if not (0 < rows <= level.shape[0] and 0 < columns <= level.shape[1]):
        return

    def share(cells: np.ndarray) -> np.ndarray:
        strips = sliding_window_view(cells, rows, axis=0).sum(axis=-1)
        return sliding_window_view(strips, columns, axis=1).sum(axis=-1) / (rows * columns)

    wet, convective = share(level > rules.dry_up_to), share(level >= rules.convective_from)
    is_convective = (wet >= rules.convective_min_wet) & (
        convective >= rules.convective_min_convective * wet
    )
    is_stratiform = (wet >= rules.stratiform_min_wet) & (
        convective <= rules.stratiform_max_convective * wet
    )
    free = np.ones(wet.shape, dtype=bool)
    # Convection is the scarcer, so it chooses first; the fullest rectangles go first.
    for rain_type, eligible, merit in (
        ("convective", is_convective, convective),
        ("stratiform", is_stratiform, wet - convective),
    ):
        while (candidates := eligible & free).any():
            row, column = divmod(int(np.where(candidates, merit, -1).argmax()), wet.shape[1])
            free[
                max(row - rows + 1, 0) : row + rows, max(column - columns + 1, 0) : column + columns
            ] = False
            yield rain_type, slice(row, row + rows), slice(column, column + columns)
