"""The one implementation behind every face: volume -> stack -> steps -> fields."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .adapters.datatree import from_datatree
from .adapters.grid import from_grid, is_our_stack
from .adapters.output import result_grid
from .adapters.radar import from_radar
from .adapters.regrid import regrid
from .adapters.site import resolve_site
from .adapters.sources import read_paths
from .adapters.sweeps import one_for_each_elevation
from .compiled import serial_blas
from .errors import GroundrainError
from .gridding import grid_volume
from .methods.thresholds import rain_types
from .registry import Layering, Step, StepContext, find_method
from .settings import Settings
from .stack import CONVECTIVE, Stack, select_levels, with_ground_level
from .state import BrightBandState, working_copy
from .volume import RAIN_THRESHOLD, Volume

_GRID_OPTIONS = ("max_range", "resolution", "ground_altitude", "clutter_mask", "blocked_sectors")


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def is_grid(value: Any) -> bool:
    return hasattr(value, "origin_latitude") and hasattr(value, "fields")


def _is_radar(value: Any) -> bool:
    return hasattr(value, "sweep_start_ray_index") and hasattr(value, "fields")


def adapt(volume: Any, settings: Settings, gatefilter: Any = None) -> Any:
    """Any accepted input as a Volume or a Py-ART Grid."""
    mask_field = settings.clutter_mask if isinstance(settings.clutter_mask, str) else None
    if _is_radar(volume):
        source = " ".join(filter(None, ["Py-ART Radar", str(volume.metadata.get("source") or "")]))
        source = source.removesuffix(" None")
        return from_radar(volume, settings.refl_field, source, mask_field, gatefilter)
    if gatefilter is not None:
        raise GroundrainError(
            "A gatefilter belongs to a Py-ART Radar: pass the radar it was made from. "
            "For other input, use clutter_mask."
        )
    if isinstance(volume, xr.Dataset):
        volume = xr.DataTree(volume)
    if isinstance(volume, xr.DataTree):
        origin = volume.encoding.get("source")
        source = Path(str(origin)).name if is_path(origin) else "xradar DataTree"
        return from_datatree(volume, settings.refl_field, source, mask_field)
    if mask_field is not None:
        raise GroundrainError(
            "clutter_mask can name a field only of an opened Radar or DataTree. "
            "Open the volume first, or give the mask as a (y, x) array."
        )
    if isinstance(volume, Volume) or is_grid(volume):
        return volume
    if isinstance(volume, Iterable) and not is_path(volume) and not isinstance(volume, np.ndarray):
        volume = list(volume)
    if is_path(volume) or (isinstance(volume, list) and all(map(is_path, volume))):
        return read_paths(volume, settings.refl_field)
    raise GroundrainError(
        f"A {type(volume).__name__} is not a radar volume. Give a Py-ART Radar, Xradar or Grid, "
        "an xradar DataTree, a path, or the paths of one volume's sweeps."
    )


def _stack_from_grid(grid: Any, settings: Settings, layering: Layering) -> Stack:
    stack = from_grid(grid, settings.refl_field, settings.site)
    wanted, defaults = settings.record(), Settings().record()
    changed = {name for name in _GRID_OPTIONS if wanted[name] != defaults[name]}
    if np.array_equal(stack.x, settings.axis) and np.array_equal(stack.y, settings.axis):
        changed -= {"max_range", "resolution"}
    if is_our_stack(grid) and not changed:
        width = settings.beam_width or stack.frame.beam_width
        return stack.replace(frame=replace(stack.frame, beam_width=width))
    return regrid(stack, settings, layering)


def build_stack(volume: Any, settings: Settings, gatefilter: Any = None) -> Stack:
    """The stack that the method of `settings` starts from."""
    return layered_stack(volume, settings, find_method(settings.method).layering, gatefilter)


def layered_stack(
    volume: Any, settings: Settings, layering: Layering, gatefilter: Any = None
) -> Stack:
    """`build_stack` for a worker, whose registry may lack a method defined in a notebook."""
    adapted = adapt(volume, settings, gatefilter)
    if not isinstance(adapted, Volume):
        return _stack_from_grid(adapted, settings, layering)
    tidy = replace(
        adapted,
        site=resolve_site(adapted.site, adapted.source, settings.site),
        sweeps=one_for_each_elevation(adapted.sweeps, adapted.source),
    )
    return grid_volume(tidy, settings, layering)


def run_steps(
    stack: Stack,
    steps: Iterable[Step],
    settings: Settings,
    state: BrightBandState | None,
    *,
    ground_only: bool,
) -> Stack:
    """The stack after `steps`. `state` is updated only if all of them succeed."""
    context = StepContext(
        variograms=settings.variograms,
        freezing_level=settings.freezing_level,
        state=working_copy(state, stack.frame.radar),
        ground_only=False,
    )
    steps = list(steps)
    for step in steps:
        if step.stage == "estimate":
            stack = with_ground_level(stack)
        last = ground_only and step is steps[-1]
        with serial_blas():
            stack = _checked(step.run(stack, replace(context, ground_only=last)), step)
    if state is not None:
        state.memory = context.state.memory
    return select_levels(stack, np.s_[:1]) if ground_only else stack


def _checked(result: Any, step: Step) -> Stack:
    if isinstance(result, Stack):
        shape = (result.z.size, result.y.size, result.x.size)
        if np.shape(result.reflectivity) == shape:
            dbz = np.ma.filled(result.reflectivity.astype(np.float32, copy=False), np.nan)
            return result.replace(reflectivity=np.ascontiguousarray(dbz))
    raise GroundrainError(
        f"The step {step.name!r} must return a Stack with (z, y, x) reflectivity, "
        "such as stack.replace(reflectivity=...)."
    )


def rain_rate(dbz: np.ndarray, z_r: tuple[float, float]) -> np.ndarray:
    """mm/hr from Eq. 1, ``Z = a R^b``; 0 up to 18 dBZ.

    >>> rain_rate(np.array([18.0, 54.0]), (200, 1.6)).round(1)
    array([ 0. , 86.5])
    """
    return np.where(dbz <= RAIN_THRESHOLD, 0, (10 ** (dbz / 10) / z_r[0]) ** (1 / z_r[1]))


def result_arrays(stack: Stack, settings: Settings) -> dict[str, np.ndarray]:
    """The four result fields of an estimated stack, with NaN or -1 for unknown."""
    dbz = stack.reflectivity.copy()
    dbz[0][dbz[0] <= RAIN_THRESHOLD] = 0
    convective = None if stack.rain_type is None else stack.rain_type == CONVECTIVE
    error = np.full_like(dbz, np.nan) if stack.standard_error is None else stack.standard_error
    return {
        "corrected_reflectivity": dbz,
        "radar_estimated_rain_rate": rain_rate(dbz, settings.z_r),
        "rain_type": rain_types(dbz, convective),
        "reflectivity_standard_error": np.where(np.isnan(dbz), dbz, error),
    }


def ground_stack(stack: Stack, settings: Settings, state: BrightBandState | None) -> Stack:
    """The ground level of `stack`, by the whole method."""
    return run_steps(stack, find_method(settings.method).steps, settings, state, ground_only=True)


def as_result(stack: Stack, settings: Settings) -> Any:
    """An estimated stack as a Py-ART Grid."""
    return result_grid(stack, result_arrays(stack, settings), settings.record())
