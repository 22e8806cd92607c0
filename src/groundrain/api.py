"""The public calls: the whole job, and the same job a step at a time."""

import json
from typing import Any

from .adapters.grid import from_grid
from .adapters.output import field, stack_grid
from .errors import GroundrainError
from .methods.thresholds import rain_types
from .pipeline import as_result, build_stack, ground_stack, is_grid, run_steps
from .registry import Stage, find_method
from .settings import (
    DEFAULT_MAX_RANGE,
    DEFAULT_METHOD,
    DEFAULT_RESOLUTION,
    MARSHALL_PALMER,
    Sectors,
    Settings,
)
from .stack import Stack
from .state import BrightBandState
from .storage import PathLike
from .variogram import VariogramSet


def estimate_ground_rainfall(
    volume: Any,
    *,
    method: str = DEFAULT_METHOD,
    refl_field: str | None = None,
    gatefilter: Any = None,
    max_range: float = DEFAULT_MAX_RANGE,
    resolution: float = DEFAULT_RESOLUTION,
    ground_altitude: Any = None,
    freezing_level: float | None = None,
    remove_clutter: bool = True,
    clutter_mask: Any = None,
    blocked_sectors: Sectors = (),
    site: tuple[float, float, float] | None = None,
    beam_width: float | None = None,
    variograms: VariogramSet | PathLike | None = None,
    z_r: tuple[float, float] = MARSHALL_PALMER,
    state: BrightBandState | None = None,
) -> Any:
    """Estimate the rain at the ground from one radar volume.

    Parameters
    ----------
    volume : Radar, Xradar, Grid, DataTree, path, or the paths of one volume's sweeps
    method : a name from `list_methods`
    refl_field : the field that holds dBZ; by default the first usual name
    gatefilter : a Py-ART GateFilter. Excluded echo is unknown, and is infilled.
    max_range, resolution : half the side of the grid, and its spacing, in metres
    ground_altitude : metres above sea level, as a number or a (y, x) array on the output
        grid; by default the antenna's altitude
    freezing_level : metres above sea level; a hint for finding the bright band
    remove_clutter : find ground clutter and infill it
    clutter_mask : where not to trust the radar: the name of a true/false field of the volume,
        or a (y, x) array on the output grid
    blocked_sectors : (from, to) azimuths, clockwise in degrees, or (from, to, elevation) if
        only the sweeps up to that elevation are blocked
    site : (latitude, longitude, altitude), in place of the file's
    beam_width : half-power width in degrees, in place of the file's
    variograms : a `VariogramSet` or the path of a saved one; by default the paper's Table 2
    z_r : (a, b) of Z = a R^b
    state : a `BrightBandState` to carry from scan to scan; it is updated in place

    Returns
    -------
    pyart.core.Grid
        One level, centred on the radar, with ``corrected_reflectivity``,
        ``radar_estimated_rain_rate``, ``rain_type`` and ``reflectivity_standard_error``.
        Dry cells are 0 and unknown cells are masked.
    """
    settings = Settings.from_arguments(locals())
    stack = build_stack(volume, settings, gatefilter)
    return as_result(ground_stack(stack, settings, state), settings)


def to_cappi(
    volume: Any,
    *,
    method: str = DEFAULT_METHOD,
    refl_field: str | None = None,
    gatefilter: Any = None,
    max_range: float = DEFAULT_MAX_RANGE,
    resolution: float = DEFAULT_RESOLUTION,
    ground_altitude: Any = None,
    remove_clutter: bool = True,
    clutter_mask: Any = None,
    blocked_sectors: Sectors = (),
    site: tuple[float, float, float] | None = None,
    beam_width: float | None = None,
) -> Any:
    """Grid a volume to the CAPPI stack of `method`, as a Grid with the ground level first.

    ``reflectivity`` is masked where unknown and 0 dBZ where there is no echo. ``beam_height``
    is the true height of each measured value. The options are those of
    `estimate_ground_rainfall`.
    """
    settings = Settings.from_arguments(locals())
    return stack_grid(build_stack(volume, settings, gatefilter), settings.record())


def _run_stage(stage: Stage, arguments: dict[str, Any]) -> tuple[Stack, Settings]:
    grid = arguments["stack"]
    if not is_grid(grid):
        raise GroundrainError(
            f"This step works on a Grid, not a {type(grid).__name__}. Make one with to_cappi."
        )
    method = arguments["method"] or grid.metadata.get("groundrain_method", DEFAULT_METHOD)
    settings = Settings.from_arguments({**arguments, "method": method})
    steps = [step for step in find_method(method).steps if step.stage == stage]
    stack = from_grid(grid, settings.refl_field)
    return run_steps(stack, steps, settings, arguments.get("state"), ground_only=False), settings


def classify_rain(
    stack: Any, *, method: str | None = None, refl_field: str | None = None
) -> dict[str, Any]:
    """The ``rain_type`` field of a stack: 0 dry, 1 stratiform, 2 convective, masked unknown.

    In this and the other steps, `method` defaults to the one the stack was made for.
    """
    result, _ = _run_stage("classify", locals())
    types = rain_types(result.reflectivity) if result.rain_type is None else result.rain_type
    return field("rain_type", types)


def correct_bright_band(
    stack: Any,
    *,
    method: str | None = None,
    refl_field: str | None = None,
    freezing_level: float | None = None,
    state: BrightBandState | None = None,
) -> dict[str, Any]:
    """The reflectivity field of a stack with the bright band taken out.

    It uses the stack's ``rain_type`` field if there is one. What was found is in the field's
    ``bright_band_*`` entries.
    """
    result, _ = _run_stage("correct", locals())
    return field("corrected_reflectivity", result.reflectivity, result.report)


def cascade_krige(
    stack: Any,
    *,
    method: str | None = None,
    refl_field: str | None = None,
    variograms: VariogramSet | PathLike | None = None,
    z_r: tuple[float, float] = MARSHALL_PALMER,
) -> Any:
    """Fill the unknown cells of a stack down to the ground.

    Returns a new 3-D Grid with the fields of `estimate_ground_rainfall`, ground level first.
    """
    result, settings = _run_stage("estimate", locals())
    filled = as_result(result, settings)
    gridding = json.loads(stack.metadata.get("groundrain_parameters", "{}"))
    record = settings.record()
    own = {key: record[key] for key in ("method", "refl_field", "variograms", "z_r")}
    filled.metadata["groundrain_parameters"] = json.dumps(gridding | own)
    return filled
