"""From the rays that a reader found to one clean sweep for each elevation."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import GroundrainError, GroundrainWarning
from ..model.rain import PAPER_THRESHOLD
from ..model.volume import NO_ECHO, Sweep
from ..polar.projection import ray_spacing
from .coding import as_float, decode_reflectivity

SAME_ELEVATION = 0.08  # degrees
_STEEPEST = 60.0  # a steeper sweep sees only the radar's own column
_SPLIT_CUT_TOLERANCE = 0.25
_WIDEST_DROPOUT = 10.0


class NotAPpiError(GroundrainError):
    """The scan was read, but does not turn in azimuth."""


@dataclass(frozen=True)
class Rays:
    """One sweep as its reader gave it."""

    fixed_angle: float
    elevations: Any
    azimuths: Any
    ranges: Any
    time: np.datetime64
    mode: str
    reflectivity: Any
    field_name: str
    units: object = None
    undetect: float | None = None
    moments: Mapping[str, Any] = field(default_factory=dict)
    clutter: Any = None


def refuse_rhi(modes: Sequence[str]) -> None:
    """Raise if no sweep turns in azimuth."""
    if modes and all("rhi" in mode or "elevation_surv" in mode for mode in modes):
        raise NotAPpiError(
            "This is an RHI scan: a vertical slice, with no map of the rain in it. "
            "Give a PPI volume."
        )


def decode_sweep(rays: Rays) -> Sweep | None:
    """The sweep in our coding, or None if it cannot contribute to a map."""
    elevations = as_float(rays.elevations)
    elevations = elevations[np.isfinite(elevations)]
    # The rays come first: readers disagree on the fixed angle of legacy NEXRAD.
    elevation = float(np.median(elevations)) if elevations.size else rays.fixed_angle
    elevation = round((elevation + 180) % 360 - 180, 3)
    ranges, azimuths = as_float(rays.ranges).astype(float), as_float(rays.azimuths).astype(float)
    pointed = np.abs(azimuths) <= 720
    if "rhi" in rays.mode or not elevation <= _STEEPEST or min(ranges.size, pointed.sum()) < 2:
        return None
    if not (np.diff(ranges) > 0).all():
        raise GroundrainError("The gate ranges do not increase. Check the range coordinate.")
    if ranges[-1] < 1000:
        raise GroundrainError(
            f"The last gate is at {ranges[-1]:g} m, so the ranges look like kilometres. "
            "Give them in metres."
        )
    values = as_float(rays.reflectivity)
    masked = np.isnan(values)
    decode_reflectivity(values, rays.field_name, rays.units, rays.undetect)
    values[~pointed] = np.nan
    azimuths = np.where(pointed, azimuths, azimuths[pointed][0]) % 360
    if masked.any():
        _mark_padding(values, masked)
        _mark_dropped_rays(values, masked, azimuths)
    if rays.clutter is not None:
        values[as_float(rays.clutter) > 0] = np.nan
    moments = {name: as_float(moment) for name, moment in rays.moments.items()}
    moments = {name: moment for name, moment in moments.items() if _has_values(name, moment)}
    return Sweep(elevation, azimuths, ranges, values, rays.time, moments, bool(masked.all()))


def _has_values(name: str, moment: np.ndarray) -> bool:
    return bool((moment > (0.5 if name == "RHOHV" else -np.inf)).any())


def _mark_padding(values: np.ndarray, masked: np.ndarray) -> None:
    """Py-ART pads short sweeps with masked gates. Rain that stops dead at a range shows it."""
    filled_gates = np.flatnonzero(~masked.all(axis=0))
    if filled_gates.size and (values[:, filled_gates[-1]] > PAPER_THRESHOLD).mean() > 0.02:
        values[:, filled_gates[-1] + 1 :] = np.nan


def _mark_dropped_rays(values: np.ndarray, masked: np.ndarray, azimuths: np.ndarray) -> None:
    """A few wholly masked rays between two rainy ones were lost, not dry."""
    empty = masked.all(axis=1)
    if not empty.any() or empty.all():
        return
    rainy = (values > PAPER_THRESHOLD).mean(axis=1) > 0.02
    kept = np.flatnonzero(~empty)[np.argsort(azimuths[~empty])]
    place = np.searchsorted(azimuths[kept], azimuths)
    before, after = kept[place - 1], kept[place % kept.size]
    narrow = (azimuths[after] - azimuths[before]) % 360 <= _WIDEST_DROPOUT + 1.5
    values[empty & narrow & rainy[before] & rainy[after]] = np.nan


def _echo_area(sweep: Sweep) -> float:
    per_gate = np.count_nonzero(sweep.reflectivity > NO_ECHO, axis=0)
    return float(per_gate @ np.gradient(sweep.ranges)) * ray_spacing(sweep.azimuths)


def _measured_nothing(sweep: Sweep, sweeps: Sequence[Sweep]) -> bool:
    """A blank sweep beside or beneath one with echo is a cut without reflectivity."""
    return sweep.blank and any(
        abs(other.elevation - sweep.elevation) < _SPLIT_CUT_TOLERANCE
        or (other.elevation > sweep.elevation and (other.reflectivity > PAPER_THRESHOLD).any())
        for other in sweeps
        if not other.blank
    )


def _best_of(twins: list[Sweep]) -> Sweep:
    """The earliest of the fullest: a Doppler cut loses echo to folding and short range."""
    if len(twins) == 1:
        return twins[0]
    areas = [_echo_area(sweep) for sweep in twins]
    fullest = [twins[i] for i in np.argsort(areas)[::-1] if areas[i] >= 0.98 * max(areas)]
    best = min(fullest, key=lambda sweep: ("RHOHV" not in sweep.moments, sweep.time))
    return replace(best, time=min(sweep.time for sweep in twins))


def one_for_each_elevation(sweeps: Sequence[Sweep], source: str) -> tuple[Sweep, ...]:
    """Lowest first, without repeats or cuts that measured no reflectivity."""
    groups: list[list[Sweep]] = []
    for sweep in sorted(sweeps, key=lambda sweep: sweep.elevation):
        if _measured_nothing(sweep, sweeps):
            continue
        if groups and sweep.elevation - groups[-1][0].elevation < SAME_ELEVATION:
            groups[-1].append(sweep)
        else:
            groups.append([sweep])
    if not groups:
        raise GroundrainError(
            f"{source} has no PPI sweep with reflectivity below {_STEEPEST:g} degrees. "
            "Give a volume with low sweeps."
        )
    if len(groups) == 1:
        warnings.warn(
            f"{source} has a single sweep, which shows little of the vertical profile. "
            "Give the whole volume for a better estimate.",
            GroundrainWarning,
            stacklevel=2,
        )
    return tuple(_best_of(twins) for twins in groups)
