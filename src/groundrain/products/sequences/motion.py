"""The rain's motion between two scans, and the fields in between."""

from collections.abc import Iterator

import cv2
import numpy as np

from ...model.rain import dbz_from_rate
from ...support.compiled import flat_levels, kernel
from ...support.filters import local_mean

_FAINTEST_DBZ, _STRONGEST_DBZ = 12.0, 60.0
_SMALLEST_IMAGE = 64  # DIS needs room for its pyramid
_FLOW_SCALE = 5000.0
_FLOW_CELL = 2000.0  # flow is smoothed, so tracking it on finer cells gains nothing
_FASTEST = 60.0  # m/s
_CELLS_PER_STEP = 0.7
_MOST_STEPS = 64
_IN_PLACE = np.float32(1e-6)  # the weight of a scan as it stands, for where neither can be moved


def _image(rate: np.ndarray) -> np.ndarray:
    """Rain rate as 8-bit dBZ, so that light rain has as much say as cores."""
    dbz = dbz_from_rate(np.fmax(rate, 1e-3))
    grey = np.clip((dbz - _FAINTEST_DBZ) / (_STRONGEST_DBZ - _FAINTEST_DBZ), 0, 1) * 255
    # OpenCV sizes the pyramid by the longer side, and fails if that leaves the shorter too small.
    least = max(_SMALLEST_IMAGE, max(rate.shape) // 2)
    return np.pad(grey.round().astype(np.uint8), [(0, max(least - n, 0)) for n in rate.shape])


def displacement(
    first: np.ndarray, second: np.ndarray, seconds: float, resolution: float
) -> np.ndarray:
    """(2, y, x) cells moved in x and in y from the first rain field to the second."""
    images = _image(first), _image(second)
    tracker = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    tracker.setFinestScale(int(2 * resolution <= _FLOW_CELL))
    window = np.s_[: first.shape[0], : first.shape[1]]
    forward, backward = (tracker.calc(a, b, None)[window] for a, b in (images, images[::-1]))  # type: ignore[call-overload]
    weights = [np.where(rate > 0, np.sqrt(np.fmax(rate, 0)), 0) for rate in (first, second)]
    weight = (weights[0] + weights[1]).astype(np.float32)
    moves = np.zeros((2, *first.shape), np.float32)
    if not (weights[0].any() and weights[1].any()):
        return moves
    cell = (resolution, resolution)
    for axis, move in enumerate(moves):
        # Flow means nothing over dry land, which the rain must cross: widen the mean to fill it.
        seen = (weights[0] * forward[..., axis] - weights[1] * backward[..., axis]) / np.maximum(
            weight, 1e-6
        )
        move[:] = np.average(seen, weights=weight)
        for scale in (4 * _FLOW_SCALE, _FLOW_SCALE):
            floor = np.float32(0.01)
            move[:] = local_mean(
                (weight * seen + floor * move) / (weight + floor), weight + floor, scale, cell
            )
    return moves / np.maximum(np.hypot(*moves) / (_FASTEST * seconds / resolution), 1)


def step_count(moves: np.ndarray, share: float) -> int:
    """How many fields, over this share of the interval, leave no gaps in a moving cell's trail."""
    return int(np.clip(np.ceil(np.hypot(*moves).max() * share / _CELLS_PER_STEP), 1, _MOST_STEPS))


def fields_between(
    first: np.ndarray, second: np.ndarray, moves: np.ndarray, fractions: np.ndarray
) -> Iterator[np.ndarray]:
    """The (field, y, x) values at each fraction of the way from `first` to `second`.

    A cell that is unknown in either scan stays NaN. Where rain would come from an unknown
    cell or from off the map, the other scan stands alone.
    """
    rows, columns = np.indices(first.shape[1:], np.float32)
    blank = np.where(np.isnan(first[0] + second[0]), np.float32(np.nan), np.float32(1))
    count = len(first)
    spare = [np.zeros_like(rows)] * (count == 2)  # OpenCV moves four channels faster than three
    scans = [
        np.dstack([*np.nan_to_num(s), np.isfinite(s[0]), *spare]).astype(np.float32)
        for s in (first, second)
    ]
    for fraction in fractions.tolist():
        moved = (
            cv2.remap(scan, columns + travel * moves[0], rows + travel * moves[1], cv2.INTER_LINEAR)
            for scan, travel in zip(scans, (-fraction, 1 - fraction), strict=True)
        )
        fields = np.empty(first.shape, np.float32)
        channels = (each.reshape(blank.size, -1) for each in (*scans, *moved))
        _blend(*channels, np.float32(fraction), blank.ravel(), flat_levels(fields))
        yield fields


@kernel
def _blend(
    first: np.ndarray,
    second: np.ndarray,
    first_moved: np.ndarray,
    second_moved: np.ndarray,
    fraction: float,
    blank: np.ndarray,
    fields: np.ndarray,
) -> None:
    """From (cell, channel) scans, whose channel after the fields is the share that is known."""
    count, rest = fields.shape[0], np.float32(1) - fraction

    def mixed(cell: int, channel: int) -> float:
        before = first_moved[cell, channel] + _IN_PLACE * first[cell, channel]
        after = second_moved[cell, channel] + _IN_PLACE * second[cell, channel]
        return rest * before + fraction * after

    for cell in range(blank.size):
        scale = blank[cell] / max(mixed(cell, count), np.float32(1e-12))
        for field in range(count):
            fields[field, cell] = mixed(cell, field) * scale
