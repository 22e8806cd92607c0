"""Every sweep on one lattice of 1 degree by 1 km, where beams can be compared column by column."""

from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any

import cv2
import numpy as np

from ..model.findings import CHANGE
from ..model.geometry import beam_height, distance_and_height
from ..model.volume import NO_ECHO, Sweep, Volume
from ..support.compiled import kernel, threaded_map
from .projection import ray_spacing

BEARINGS = 360
STEP = 1000.0
FLOOR = 0.0
"""Weaker echo counts as this many dBZ, so that radars of any sensitivity compare alike."""

_HIGHEST = 14_000.0
_LEAST_REACH = 150e3  # a small map is corrected on the same evidence as a large one


@dataclass(frozen=True)
class Mapping:
    """Which gates make up each cell of the lattice, and which cell holds each gate."""

    rays: np.ndarray  # (bearing, some), padded with -1
    first_gate: np.ndarray
    end_gate: np.ndarray
    bearing_of_ray: np.ndarray
    bin_of_gate: np.ndarray  # for the gates within the lattice

    @classmethod
    def of(cls, sweep: Sweep, bins: int) -> "Mapping":
        axes = (np.asarray(axis, float).tobytes() for axis in (sweep.azimuths, sweep.ranges))
        return cls._of_geometry(*axes, sweep.elevation, bins)

    @classmethod
    @lru_cache(maxsize=64)  # each polar step asks for the same ones
    def _of_geometry(
        cls, rays_at: bytes, gates_at: bytes, elevation: float, bins: int
    ) -> "Mapping":
        azimuths, ranges = np.frombuffer(rays_at), np.frombuffer(gates_at)
        distance, height = distance_and_height(ranges, elevation)
        inside = max(int(((distance < bins * STEP) & (height < _HIGHEST)).sum()), 1)
        bin_of_gate = np.clip(distance[:inside] // STEP, 0, bins - 1).astype(np.int64)
        first, end = (np.searchsorted(bin_of_gate, np.arange(bins), s) for s in ("left", "right"))
        # A bin between two long gates takes the nearer one.
        centres = (np.arange(bins) + 0.5) * STEP
        nearest = np.rint(np.interp(centres, distance[:inside], np.arange(inside))).astype(int)
        between = (first == end) & (abs(distance[nearest] - centres) <= np.diff(distance).max())
        first, end = np.where(between, nearest, first), np.where(between, nearest + 1, end)

        bearing_of_ray = (azimuths % 360).astype(np.int64) % BEARINGS
        order = np.argsort(bearing_of_ray, kind="stable")
        start = np.searchsorted(bearing_of_ray[order], np.arange(BEARINGS + 1))
        places = start[:-1, None] + np.arange(np.diff(start).max())
        rays = np.where(places < start[1:, None], order[places % order.size], -1)
        if (empty := np.flatnonzero(rays[:, 0] < 0)).size:
            off = abs((azimuths - empty[:, None] - 0.5 + 180) % 360 - 180)
            close = off.min(axis=1) <= ray_spacing(azimuths)
            rays[empty, 0] = np.where(close, off.argmin(axis=1), -1)
        return cls(rays, first, end, bearing_of_ray, bin_of_gate)

    def mean_and_peak(self, gates: np.ndarray, floor: float = -np.inf) -> np.ndarray:
        """(2, bearing, bin) means and maxima of the known gates, each at least `floor`."""
        cells = np.empty((2, BEARINGS, self.first_gate.size), np.float32)
        values = np.ascontiguousarray(gates, np.float32)
        _reduce(values, np.float32(floor), self.rays, self.first_gate, self.end_gate, cells)
        return cells

    def mean(self, gates: np.ndarray, floor: float = -np.inf) -> np.ndarray:
        return self.mean_and_peak(gates, floor)[0]

    def changed(self, sweep: Sweep, change: np.ndarray, *, persists: bool) -> np.ndarray:
        """The sweep's dBZ plus each cell's `change`: NaN for unknown, -inf for no echo.

        A change that `persists` holds on past the end of the lattice.
        """
        if not change.any():
            return sweep.reflectivity
        before = np.ascontiguousarray(sweep.reflectivity, np.float32)
        dbz = np.empty_like(before)
        bins = self.bin_of_gate
        if persists:
            bins = np.pad(bins, (0, sweep.ranges.size - bins.size), "edge")
        _add(before, np.ascontiguousarray(change, np.float32), self.bearing_of_ray, bins, dbz)
        return dbz

    def spread(self, cells: np.ndarray, gates: int, beyond: float | None = 0) -> np.ndarray:
        """Each of `gates` gates with its cell's value. Past the lattice: `beyond`, or the last."""
        bins = np.pad(self.bin_of_gate, (0, gates - self.bin_of_gate.size), "edge")
        values = np.take(cells[self.bearing_of_ray], bins, axis=1)
        if beyond is not None:
            values[:, self.bin_of_gate.size :] = beyond
        return values


@kernel
def _reduce(
    values: np.ndarray,
    floor: float,
    rays: np.ndarray,
    first_gate: np.ndarray,
    end_gate: np.ndarray,
    cells: np.ndarray,
) -> None:
    for bearing in range(cells.shape[1]):
        for cell in range(cells.shape[2]):
            total, peak, count = np.float32(0), floor, 0
            for place in range(rays.shape[1]):
                ray = rays[bearing, place]
                if ray >= 0:
                    for gate in range(np.uint32(first_gate[cell]), np.uint32(end_gate[cell])):
                        value = values[ray, gate]
                        if not np.isnan(value):
                            total += max(value, floor)
                            peak = max(value, peak)
                            count += 1
            cells[0, bearing, cell] = total / np.float32(count) if count else np.nan
            cells[1, bearing, cell] = peak if count else np.nan


@kernel
def _add(
    dbz: np.ndarray, change: np.ndarray, bearings: np.ndarray, bins: np.ndarray, after: np.ndarray
) -> None:
    dry = np.float32(NO_ECHO)
    for ray in range(dbz.shape[0]):
        gates, cells, changed = dbz[ray], change[bearings[ray]], after[ray]
        touched = 0
        for cell in range(cells.size):
            touched = bins.size if cells[cell] != 0 else touched
        for gate in range(touched):
            value, step = gates[gate], cells[np.uint32(bins[gate])]
            moved = max(value + step, dry) if value > dry else value
            changed[gate] = step if np.isnan(step) else moved
        for gate in range(np.uint32(touched), np.uint32(gates.size)):
            changed[gate] = gates[gate]


def bin_count(volume: Volume, max_range: float) -> int:
    farthest = max(float(sweep.ranges[-1]) for sweep in volume.sweeps)
    return int(min(max(max_range, _LEAST_REACH), farthest) / STEP) + 3


class Lattice:
    """`dbz` and `peak` are the mean and the strongest gate: (sweep, bearing, bin), NaN if unknown.

    `height` is (sweep, bin) metres above the antenna. Sweeps above `steepest` are left out.
    """

    def __init__(
        self, volume: Volume, max_range: float, steepest: float = 90.0, bins: int = 0
    ) -> None:
        bins = bins or bin_count(volume, max_range)
        self.sweeps = [s for s in volume.sweeps if s.elevation <= steepest] or [volume.sweeps[0]]
        self.distance = (np.arange(bins) + 0.5) * STEP
        self.elevations = np.array([sweep.elevation for sweep in self.sweeps])
        self.height = np.array([beam_height(self.distance, e) for e in self.elevations], np.float32)
        self.mappings = [Mapping.of(sweep, bins) for sweep in self.sweeps]
        self.dbz, self.peak = np.empty((2, len(self.sweeps), BEARINGS, bins), np.float32)

        def reduce(index: int) -> None:
            gates = self.sweeps[index].reflectivity
            self.dbz[index], self.peak[index] = self.mappings[index].mean_and_peak(gates, FLOOR)

        threaded_map(reduce, range(len(self.sweeps)))

    def within(self, bins: int) -> "Lattice":
        """A view of the first `bins`, to save the work on the rest."""
        near = copy(self)
        near.distance, near.height = self.distance[:bins], self.height[:, :bins]
        near.dbz, near.peak = self.dbz[..., :bins], self.peak[..., :bins]
        near.mappings = [
            replace(
                each,
                first_gate=each.first_gate[:bins],
                end_gate=each.end_gate[:bins],
                bin_of_gate=each.bin_of_gate[: np.searchsorted(each.bin_of_gate, bins)],
            )
            for each in self.mappings
        ]
        return near

    def moment(self, index: int, name: str, floor: float = -np.inf) -> np.ndarray | None:
        """The cell means of a moment, if the sweep has it."""
        gates = self.sweeps[index].moments.get(name)
        return None if gates is None else self.mappings[index].mean(gates, floor)

    def corrected(
        self, volume: Volume, change: np.ndarray, *, persists: bool, **findings: Any
    ) -> Volume:
        """The volume after `Mapping.changed`, with each sweep's part of the `findings`."""

        def correct(index: int) -> Sweep:
            sweep = self.sweeps[index]
            own = {name: cells[index] for name, cells in {CHANGE: change, **findings}.items()}
            own |= {name: own[name] + sweep.findings[name] for name in own.keys() & sweep.findings}
            return sweep.replace(
                reflectivity=self.mappings[index].changed(sweep, change[index], persists=persists),
                findings={**sweep.findings, **own},
            )

        done = threaded_map(correct, range(len(change)))
        return volume.replace(sweeps=(*done, *volume.sweeps[len(change) :]))

    def above(self, index: int, degrees: float) -> int | None:
        """The first sweep at least `degrees` above this one."""
        upper = int(np.searchsorted(self.elevations, self.elevations[index] + degrees - 1e-3))
        return upper if upper < self.elevations.size else None


def extent(cells: np.ndarray) -> int:
    """The bins that hold every cell of a (bearing, bin) mask, and any window around one."""
    return int(np.flatnonzero(cells.any(axis=0)).max(initial=0)) + 6


def _around_the_circle(cells: np.ndarray, bearings: int) -> tuple[np.ndarray, slice]:
    half = bearings // 2
    wrapped = np.concatenate([cells[BEARINGS - half :], cells, cells[:half]])
    return wrapped, slice(half, half + BEARINGS)


def box_mean(cells: np.ndarray, bearings: int, bins: int) -> np.ndarray:
    """The mean over a window of odd sides. There must be no NaN."""
    wrapped, own = _around_the_circle(np.asarray(cells, np.float32), bearings)
    return cv2.blur(wrapped, (bins, bearings))[own]


def box_count(cells: np.ndarray, side: int) -> np.ndarray:
    """How many cells of a mask are set in a square window, of an odd side up to 15."""
    wrapped, own = _around_the_circle(cells.view(np.uint8), side)
    return cv2.boxFilter(wrapped, -1, (side, side), normalize=False)[own]


def mean_where(values: np.ndarray, used: np.ndarray, bearings: int, bins: int) -> np.ndarray:
    """The window's mean of the `used` cells; NaN if it has none."""
    share = box_mean(used, bearings, bins)
    total = box_mean(np.where(used, values, np.float32(0)), bearings, bins)
    return total / np.where(share > 1e-4, share, np.float32(np.nan))


def box_max(cells: np.ndarray, bearings: int, bins: int) -> np.ndarray:
    """The largest value in a window, or for a mask whether any is set. There must be no NaN."""
    plain = cells.view(np.uint8) if cells.dtype == bool else cells
    wrapped, own = _around_the_circle(plain, bearings)
    return cv2.dilate(wrapped, np.ones((bearings, bins), np.uint8))[own].view(cells.dtype)


def nearby_max(cells: np.ndarray, reach: int) -> np.ndarray:
    """`box_max` over about `reach` km either way, which near the radar is many bearings."""
    result = np.empty_like(cells)
    # Within a kilometre, one bearing either way is enough from 40 km on.
    for start, end in pairwise((0, 10, 20, 40, *([80] if reach > 1 else []), 10**6)):
        if start < cells.shape[1]:
            half = min(max(round(np.degrees(reach / max(1.4 * start, 6))), 1), 90)
            first = max(start - reach, 0)
            zone = box_max(cells[:, first : end + reach], 2 * half + 1, 2 * reach + 1)
            result[:, start:end] = zone[:, start - first : end - first]
    return result
