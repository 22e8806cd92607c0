"""The horizon as the rain shows it.

One angle on each bearing fixes the loss of every sweep, from some range outwards. Each angle is
tried: the right one makes neighbouring sweeps differ by what they do on open bearings.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..support.compiled import in_bands, kernel
from .horizon import OPEN, blockage_loss
from .lattice import BEARINGS, FLOOR, STEP, Lattice
from .windows import box_mean

BLOCK = 3
"""Bins in each block of range."""

_ANGLE_STEP = 0.1
_ANGLES_FROM_LOWEST = np.arange(-0.8, 3.55, _ANGLE_STEP)
_NEAREST = 4e3
_FARTHEST_OBSTACLE = 60e3
RAIN = (10.0, 22.0)  # dBZ between which the upper beam's echo comes to count in full
_VIRGA = (14.0, 28.0)
_SCATTER = 4.0  # dB between two beams in the same rain
_HALF_WEIGHT_HEIGHT = 2500.0
_HALF_WEIGHT_RISE = 1000.0
_STRONGEST_RAIN = 58.0
_FASTEST_GROWTH = 0.004  # dB per metre
_DEEPEST_USUAL_DEFICIT = 4.0  # dB: a bright band in the upper beam
# Costs are in cells' worth of misfit.
_BEARING_COST = 1.0
_EDGE_COST = 4.0
_STEP_COST = 0.7
_FAR_START_COST = 0.04
_LEAST_SHARE = 0.02  # of a bearing's whole misfit, which keeps many summed scans as strict as one
_SURE_SURPLUS = 0.65  # share of its gain that an obstacle has left after its costs
_TERRAIN_SHIFTS = np.arange(-0.3, 0.31, 0.05)
_TERRAIN_DOUBT = 0.15  # degrees: trees, refraction, pointing, and a coarse elevation model


@dataclass(frozen=True)
class Evidence:
    """`misfit` is (bearing, block, angle): how badly each horizon explains each block of range."""

    angles: np.ndarray
    misfit: np.ndarray
    lowest_loss: np.ndarray | None = None  # dB at each angle; not kept for summed scans

    def lowered(self, angles: np.ndarray, belief: np.ndarray) -> np.ndarray:
        """The angles behind which the lowest beam loses only the share `belief` of its dB."""
        if self.lowest_loss is None:
            return angles
        loss = np.interp(angles, self.angles, self.lowest_loss)
        return np.interp(loss * belief, self.lowest_loss, self.angles)

    def along(self, horizon: np.ndarray) -> np.ndarray:
        """The (bearing, block) misfit of a (bearing, block) horizon."""
        place = np.clip((horizon - self.angles[0]) / _ANGLE_STEP, 0, self.angles.size - 1.001)
        below = place.astype(np.intp)
        cells = np.arange(horizon.size).reshape(horizon.shape) * self.angles.size + below
        low, high = self.misfit.ravel()[cells], self.misfit.ravel()[cells + 1]
        return low + (place - below) * (high - low)


def _usual_differences(dbz: np.ndarray, rise: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """(pair, bin) lower less upper beam, as the median over the open bearings with rain."""
    usual = np.zeros((len(dbz) - 1, dbz.shape[2]), np.float32)
    blocks = dbz.shape[2] // BLOCK
    centres = (np.arange(blocks) + 0.5) * BLOCK - 0.5
    for pair, (lower, upper) in enumerate(pairwise(dbz)):
        used = (upper > RAIN[0]) & (lower > FLOOR) & is_open[pair]
        values = np.where(used, lower - upper, np.float32(np.inf))[:, : blocks * BLOCK]
        ordered = np.sort(values.T.reshape(blocks, -1), axis=1)
        count = np.isfinite(ordered).sum(axis=1)
        medians = np.where(count, ordered[np.arange(blocks), count // 2 % ordered.shape[1]], 0)
        usual[pair] = np.interp(np.arange(dbz.shape[2]), centres, medians * count / (count + 20))
    # If most of the rain is in the shadow, the median is too; but rain grows only so fast upwards.
    return np.maximum(usual, -np.minimum(rise * _FASTEST_GROWTH, _DEEPEST_USUAL_DEFICIT))


def open_beams(horizon: np.ndarray, elevation: np.ndarray, beam_width: float) -> np.ndarray:
    """Where a beam loses under about 0.7 dB."""
    return horizon < elevation - 0.3 * beam_width


def weigh_horizons(
    lattice: Lattice, beam_width: float, assumed: np.ndarray, angles: np.ndarray | None = None
) -> Evidence:
    """The evidence of one scan. Bearings that are `assumed` blocked do not set what is usual."""
    angles = lattice.elevations[0] + _ANGLES_FROM_LOWEST if angles is None else angles
    count = min(int(np.searchsorted(lattice.elevations, angles[-1] + 0.5)) + 1, len(lattice.dbz))
    dbz, elevations, height = (
        lattice.dbz[:count],
        lattice.elevations[:count],
        lattice.height[:count],
    )
    losses = np.minimum(blockage_loss(elevations[:, None], angles, beam_width), 60)
    losses = (losses - losses[:, :1]).astype(np.float32)
    is_open = open_beams(assumed, elevations[:, None, None], beam_width)
    weight = 1 / (1 + (height[1:] / _HALF_WEIGHT_HEIGHT) ** 4)
    weight /= 1 + (np.diff(height, axis=0) / _HALF_WEIGHT_RISE) ** 2
    weight *= lattice.distance > _NEAREST
    misfit = np.zeros((BEARINGS, -(-dbz.shape[2] // BLOCK), angles.size), np.float32)
    usual = _usual_differences(dbz, np.diff(height, axis=0), is_open)
    in_bands(_add_misfits, BEARINGS, dbz, usual, weight.astype(np.float32), losses, misfit)
    return Evidence(angles, misfit, blockage_loss(elevations[0], angles, beam_width))


@kernel
def _add_misfits(
    start: int,
    stop: int,
    dbz: np.ndarray,
    usual: np.ndarray,
    weight: np.ndarray,
    losses: np.ndarray,
    misfit: np.ndarray,
) -> None:
    floor, scatter, strongest = np.float32(FLOOR), np.float32(_SCATTER**2), _STRONGEST_RAIN
    for bearing in range(start, stop):
        for pair in range(dbz.shape[0] - 1):
            low_loss, high_loss = losses[pair], losses[pair + 1]
            for cell in range(dbz.shape[2]):
                lower, upper = dbz[pair, bearing, cell], dbz[pair + 1, bearing, cell]
                rain = (max(lower, upper) - RAIN[0]) / (RAIN[1] - RAIN[0])
                if np.isnan(lower + upper) or rain <= 0 or weight[pair, cell] < 0.02:
                    continue
                if lower < RAIN[0] / 2:  # light echo over none is as likely to be virga
                    rain = min(rain, max((upper - _VIRGA[0]) / (_VIRGA[1] - _VIRGA[0]), 0.0))
                share = np.float32(min(rain, 1.0) * weight[pair, cell])
                room = np.float32(strongest - lower if lower > floor else 99)
                expected, costs = upper + usual[pair, cell], misfit[bearing, cell // BLOCK]
                for angle in range(costs.size):
                    miss = lower - max(expected + high_loss[angle] - low_loss[angle], floor)
                    cost = miss * miss / (miss * miss + scatter)
                    costs[angle] += share * (np.float32(1) if low_loss[angle] > room else cost)


def in_blocks(horizon: np.ndarray) -> np.ndarray:
    """A (bearing, bin) horizon at the middle of each block."""
    middles = np.arange(0, horizon.shape[1], BLOCK) + BLOCK // 2
    return horizon[:, np.minimum(middles, horizon.shape[1] - 1)]


def adjust_horizon(evidence: Evidence, known: np.ndarray) -> np.ndarray:
    """A horizon from a map, moved a little on each bearing, or dropped if the rain denies it."""
    blocks = in_blocks(known)
    shifts = np.r_[_TERRAIN_SHIFTS, -1.0, OPEN]
    costs = np.array([evidence.along(blocks + shift).sum(axis=1) for shift in shifts]).T
    costs = box_mean(costs, 3, 1)
    costs += np.minimum((shifts / _TERRAIN_DOUBT) ** 2 / 2, _EDGE_COST)
    return known + shifts[costs.argmin(axis=1)][:, None].astype(np.float32)


@kernel
def _cheapest_path(costs: np.ndarray, moves: np.ndarray, path: np.ndarray) -> None:
    """Viterbi: the state of each row that makes the least of `costs` plus `moves` between them."""
    came_from = np.zeros(costs.shape, np.int64)
    total, before = np.zeros(costs.shape[1]), np.zeros(costs.shape[1])
    for row in range(costs.shape[0]):
        total, before = before, total
        for state in range(total.size):
            least, best = np.inf, 0
            for earlier in range(total.size):
                cost = before[earlier] + moves[state, earlier]
                if cost < least:
                    least, best = cost, earlier
            total[state], came_from[row, state] = least + costs[row, state], best
    last = 0
    for state in range(total.size):
        last = state if total[state] < total[last] else last
    for row in range(costs.shape[0] - 1, -1, -1):
        path[row], last = last, came_from[row, last]


def _skyline(gain: np.ndarray, misfit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each bearing's angle, 0 for open, and how sure its obstacle is, from 0 to 1.

    Obstacles are rare, and span neighbouring bearings.
    """
    states = np.arange(gain.shape[1])
    heavy = np.clip(_ANGLES_FROM_LOWEST / 0.4, 0, 1)  # losing a beam asks for more evidence
    costs = _BEARING_COST * (1 + heavy) + _LEAST_SHARE * misfit - gain
    costs[:, 0] = 0
    moves = np.minimum(np.abs(states - states[:, None]) * _STEP_COST, _EDGE_COST)
    moves[0, 1:] = moves[1:, 0] = _EDGE_COST
    overlap = BEARINGS // 4  # the circle has no first bearing
    path = np.empty(BEARINGS + 2 * overlap, np.int64)
    _cheapest_path(np.pad(costs, ((overlap, overlap), (0, 0)), "wrap"), moves, path)
    path = path[overlap:-overlap]
    # An obstacle that only just pays its way is hardly believed, so that it cannot flicker.
    bearings, blocked = np.arange(BEARINGS), path > 0
    obstacle = np.cumsum(blocked & ~np.roll(blocked, 1), dtype=np.intp)
    obstacle %= max(obstacle[-1], 1)
    steps = moves[path, np.roll(path, 1)] + moves[path, 0] * ~np.roll(blocked, -1)
    surplus, gained = (
        np.bincount(obstacle, values * blocked)
        for values in (-costs[bearings, path] - steps, gain[bearings, path])
    )
    return path, np.clip(surplus / np.maximum(gained * _SURE_SURPLUS, 1e-6), 0, 1)[obstacle]


@kernel
def _sum_gains(misfit: np.ndarray, base: np.ndarray, lowest: np.ndarray, gain: np.ndarray) -> None:
    """What an obstacle at each block and angle saves of the misfit of all that lies behind it."""
    for bearing in range(misfit.shape[0]):
        total = np.zeros(misfit.shape[2], np.float32)
        for block in range(misfit.shape[1] - 1, -1, -1):
            for angle in range(np.uint32(lowest[bearing, block]), np.uint32(total.size)):
                total[angle] += base[bearing, block] - misfit[bearing, block, angle]
            if block < gain.shape[1]:
                for angle in range(total.size):
                    gain[bearing, block, angle] = total[angle] - _FAR_START_COST * block


def find_obstacles(evidence: Evidence, known: np.ndarray) -> np.ndarray:
    """The (bearing, bin) horizon: `known`, raised from some range on where the rain asks for it."""
    blocks = in_blocks(known)
    base = evidence.along(blocks).astype(np.float32)
    starts = min(int(_FARTHEST_OBSTACLE / STEP / BLOCK), blocks.shape[1])
    gain = np.empty((BEARINGS, starts, evidence.angles.size), np.float32)
    lowest = np.searchsorted(evidence.angles, blocks, "right")
    _sum_gains(np.asarray(evidence.misfit, np.float32), base, lowest, gain)
    angle, belief = _skyline(gain.max(axis=1), base.sum(axis=1, keepdims=True))
    if not angle.any():
        return known.astype(np.float32)
    # Each bearing's angle and the two beside it, over the blocked bearings nearby.
    bearings = np.arange(BEARINGS)
    nearby = (bearings + np.arange(-2, 3)[:, None, None]) % BEARINGS
    angles = np.clip(angle + np.arange(-1, 2)[:, None], 0, gain.shape[2] - 1)
    pooled = (gain[nearby, :, angles] * (angle > 0)[nearby, None]).mean(axis=0)
    start = pooled[1].argmax(axis=1)
    below, at, above = pooled[:, bearings, start]
    vertex = (above - below) / np.maximum(2 * (2 * at - below - above), 1e-6)
    found = evidence.angles[angle] + np.clip(vertex, -0.5, 0.5) * _ANGLE_STEP
    found = evidence.lowered(found, belief)
    behind = (angle > 0)[:, None] & (np.arange(known.shape[1]) >= start[:, None] * BLOCK)
    return np.maximum(known, np.where(behind, found[:, None], OPEN)).astype(np.float32)
