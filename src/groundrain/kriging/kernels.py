"""The compiled core of neighbourhood kriging.

The drift of Eqs. 16-17 is one more constraint on ordinary kriging, added by a rank-one update.
"""

import numpy as np

from ..model.rain import CONVECTIVE, STRATIFORM, UNKNOWN
from ..model.variogram import correlation
from ..support.compiled import kernel
from .equations import SMALLEST_PIVOT, factorise, ordinary, solve

SEARCH_RADIUS = 7  # cells

_MOST_CONTROLS = 128
_LARGEST_LAG = 2 * SEARCH_RADIUS  # between two controls
_LANES = 32  # a loop over a multiple of this runs wholly in vector registers
_INVERT_FROM = 8  # mixed targets in a pattern from which the full inverse repays its cost

_correlation = kernel(correlation)


@kernel
def find_patterns(
    start: int,
    stop: int,
    types: np.ndarray,
    cells: np.ndarray,
    steps: np.ndarray,
    ends_shell: np.ndarray,
    count: int,
    tags: np.ndarray,
    patterns: np.ndarray,
) -> None:
    """Name each target's system by where its controls lie and by its blend of variograms."""
    first_shell = min(count, steps.size) - 1
    while not ends_shell[first_shell]:
        first_shell += 1
    for target in range(start, stop):
        cell = cells[target]
        pattern = np.uint64(0)
        tally = 0  # 12 bits each for the unknown, dry, stratiform and convective cells met
        done, end = 0, first_shell + 1
        while True:
            for offset in range(np.uint64(done), np.uint64(end)):
                kind = types[np.uint64(cell + steps[offset])]
                pattern += tags[offset] * np.uint64(kind != UNKNOWN)
                tally += 1 << 12 * (kind + 1)
            lacking = count - (end - (tally & 4095))
            if lacking <= 0 or end == steps.size:
                break
            done, end = end, min(end + lacking, steps.size)
            while not ends_shell[end - 1]:
                end += 1
        if tally >> 36:  # without convection there is one variogram, whatever is dry
            pattern += tags[-1] * np.uint64(tally >> 24)
        patterns[target] = pattern


@kernel
def _subtract(vector: np.ndarray, multiple: float, other: np.ndarray, width: int) -> None:
    for column in range(width):
        vector[column] -= multiple * other[column]


@kernel
def _invert(factor: np.ndarray, inverse: np.ndarray, size: int, width: int) -> None:
    """`solve` for every column of the identity at once."""
    for row in range(size):
        for column in range(width):
            inverse[row, column] = row == column
        for other in range(row):
            _subtract(inverse[row], factor[row, other], inverse[other], width)
        for column in range(width):
            inverse[row, column] *= factor[row, row]
    for row in range(size - 1, -1, -1):
        for other in range(row + 1, size):
            _subtract(inverse[row], factor[other, row], inverse[other], width)
        for column in range(width):
            inverse[row, column] *= factor[row, row]


@kernel
def _covariances(
    matrix: np.ndarray,
    places: np.ndarray,
    size: int,
    heights: np.ndarray,
    spacing: np.ndarray,
    models: np.ndarray,
    share: float,
    table: np.ndarray,
    table_shares: np.ndarray,
) -> None:
    """Eq. 8 between all `places`, of which the last is the target. `table` keeps each lag's."""
    alpha = models[0, 0] + share * (models[1, 0] - models[0, 0])
    horizontal = models[0, 1] + share * (models[1, 1] - models[0, 1])
    vertical = models[0, 2] + share * (models[1, 2] - models[0, 2])
    for row in range(size + 1):
        for column in range(row + 1):
            first, second = places[row, 0], places[column, 0]
            rows = abs(places[row, 1] - places[column, 1])
            columns = abs(places[row, 2] - places[column, 2])
            levels = 0 if first == second else first + second
            lag = (levels * (_LARGEST_LAG + 1) + rows) * (_LARGEST_LAG + 1) + columns
            if table_shares[lag] != share:
                squared = ((rows * spacing[0]) ** 2 + (columns * spacing[1]) ** 2) / horizontal**2
                squared += ((heights[first] - heights[second]) / vertical) ** 2
                table[lag], table_shares[lag] = _correlation(squared, alpha / 2), share
            matrix[row, column] = table[lag]


@kernel
def krige_sorted(
    start: int,
    stop: int,
    types: np.ndarray,
    cells: np.ndarray,
    steps: np.ndarray,
    ends_shell: np.ndarray,
    count: int,
    values: np.ndarray,
    order: np.ndarray,
    patterns: np.ndarray,
    offsets: np.ndarray,
    heights: np.ndarray,
    spacing: np.ndarray,
    models: np.ndarray,
    estimates: np.ndarray,
    variances: np.ndarray,
) -> None:
    """Krige the targets ``order[start:stop]``, in which equal patterns are adjacent."""
    factor = np.empty((_MOST_CONTROLS + 1, _MOST_CONTROLS + 4))
    inverse = np.empty((_MOST_CONTROLS, _MOST_CONTROLS + 4))
    weights, unit = np.empty(_MOST_CONTROLS), np.empty(_MOST_CONTROLS)
    drift, controls = np.zeros(_MOST_CONTROLS), np.empty(_MOST_CONTROLS)
    places = np.empty((_MOST_CONTROLS + 1, 3), np.int64)
    chosen = np.empty(_MOST_CONTROLS, np.int64)
    convective_controls = np.empty(_MOST_CONTROLS + 1, np.int64)
    table, table_shares = (
        np.empty(4 * (_LARGEST_LAG + 1) ** 2),
        np.empty(4 * (_LARGEST_LAG + 1) ** 2),
    )
    table_shares.fill(-1.0)

    last = start
    while last < stop:
        first = last
        while last < stop and patterns[order[last]] == patterns[order[first]]:
            last += 1

        size = stratiform = convective = 0
        for offset in range(steps.size):
            kind = types[cells[order[first]] + steps[offset]]
            if kind != UNKNOWN:
                chosen[size] = steps[offset]
                for axis in range(3):
                    places[size, axis] = offsets[offset, axis]
                size += 1
                stratiform += kind == STRATIFORM
                convective += kind == CONVECTIVE
            if (size >= count and ends_shell[offset]) or size == _MOST_CONTROLS:
                break
        places[size, 0] = places[size, 1] = places[size, 2] = 0
        share = convective / max(convective + stratiform, 1)
        _covariances(factor, places, size, heights, spacing, models, share, table, table_shares)
        factorise(factor, size)

        variance, unit_sum = ordinary(factor, factor[size], size, weights, unit)

        mixed = 0 < convective < size
        inverted = mixed and last - first >= _INVERT_FROM
        width = (size + _LANES - 1) // _LANES * _LANES
        if inverted:
            _invert(factor, inverse, size, width)

        for position in range(first, last):
            target = order[position]
            cell = cells[target]
            estimate, extra_variance = 0.0 if size else np.nan, 0.0
            for control in range(size):
                controls[control] = values[np.uint64(cell + chosen[control])]
                estimate += weights[control] * controls[control]
            if mixed:
                found = 0
                for control in range(size):
                    is_convective = types[np.uint64(cell + chosen[control])] == CONVECTIVE
                    convective_controls[found] = control
                    found += is_convective
                    drift[control] = 0.0 if inverted else is_convective
                if inverted:
                    for index in range(found):
                        row = convective_controls[index]
                        for control in range(width):
                            drift[control] += inverse[row, control]
                else:
                    solve(factor, drift, size)
                miss = 1.0 if 2 * convective > size else 0.0  # the majority sets the target's type
                overlap = spread = response = 0.0
                for index in range(found):
                    control = convective_controls[index]
                    miss -= weights[control]
                    overlap += unit[control]
                    spread += drift[control]
                spread -= overlap**2 / unit_sum
                for control in range(size):
                    response += (drift[control] - unit[control] * overlap / unit_sum) * controls[
                        control
                    ]
                if spread > SMALLEST_PIVOT:
                    estimate += miss * response / spread
                    extra_variance = miss**2 / spread
            estimates[target] = estimate
            variances[target] = max(variance + extra_variance, 0.0) if size else np.nan
