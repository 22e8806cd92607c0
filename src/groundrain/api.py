"""The public calls: the whole job, and the same job a step at a time."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Unpack

from .errors import GroundrainError
from .io.grid import from_grid
from .io.inputs import is_grid
from .io.output import field, stack_grid
from .methods.plan import Plan
from .model.rain import rain_types
from .model.stack import Stack
from .model.state import BrightBandState
from .pipeline import as_result, build_stack, ground_stack, run_steps
from .registry import Stage
from .settings import Options, Settings, StepOptions, shows_options
from .settings.values import refuse_unknown

if TYPE_CHECKING:
    from pyart.core import Grid
    from pyart.filters import GateFilter

_CHOSEN = "groundrain_step_options"


@shows_options()
def estimate_ground_rainfall(
    volume: Any,
    *,
    gatefilter: "GateFilter | None" = None,
    state: BrightBandState | None = None,
    **options: Unpack[Options],
) -> "Grid":
    """Estimate the rain at the ground from one radar volume.

    Parameters
    ----------
    volume : Radar, Xradar, Grid, DataTree, path, or the paths of one volume's parts
    gatefilter : pyart.filters.GateFilter, optional
        Excluded echo is unknown, and is infilled.
    state : BrightBandState, optional
        Carried from scan to scan, and updated in place.
    **options

    Returns
    -------
    pyart.core.Grid
        One level, centred on the radar, with ``corrected_reflectivity``,
        ``radar_estimated_rain_rate``, ``rain_type`` and ``reflectivity_standard_error``.
        Dry cells are 0 and unknown cells are masked.

    References
    ----------
    Wesson, S. M. and Pegram, G. G. S. (2006): Improved radar rainfall estimation at ground
    level. Nat. Hazards Earth Syst. Sci. 6, 323-342. https://doi.org/10.5194/nhess-6-323-2006

    Examples
    --------
    >>> import groundrain
    >>> grid = groundrain.estimate_ground_rainfall(groundrain.simulate_volume(), max_range=50e3)
    >>> grid.fields["radar_estimated_rain_rate"]["data"].shape
    (1, 101, 101)
    """
    plan = Plan.of(options)
    stack = build_stack(volume, plan, gatefilter)
    return as_result(ground_stack(stack, plan, state), plan.settings)


@shows_options()
def to_cappi(
    volume: Any, *, gatefilter: "GateFilter | None" = None, **options: Unpack[Options]
) -> "Grid":
    """Correct a volume's sweeps and grid them to the CAPPI stack of a method.

    The options given here are the defaults of the later steps.

    Parameters
    ----------
    volume : Radar, Xradar, Grid, DataTree, path, or the paths of one volume's parts
    gatefilter : pyart.filters.GateFilter, optional
        Excluded echo is unknown.
    **options

    Returns
    -------
    pyart.core.Grid
        The ground level comes first. ``reflectivity`` is masked where unknown and 0 dBZ where
        there is no echo. ``beam_height`` is the true height of each measured value.

    Examples
    --------
    >>> import groundrain
    >>> stack = groundrain.to_cappi(groundrain.simulate_volume(), max_range=50e3)
    >>> stack.z["data"][:3]
    array([   0.,  500., 1000.])
    """
    plan = Plan.of(options)
    record = plan.settings.record()
    grid = stack_grid(build_stack(volume, plan, gatefilter), record)
    chosen = (plan.settings.given.keys() & StepOptions.__annotations__.keys()) - {"refl_field"}
    grid.metadata[_CHOSEN] = json.dumps({name: record[name] for name in sorted(chosen)})
    return grid


def _run_stages(
    grid: Any, options: Mapping[str, Any], *stages: Stage, state: BrightBandState | None = None
) -> tuple[Stack, Settings]:
    refuse_unknown(options, StepOptions.__annotations__)
    if not is_grid(grid):
        raise GroundrainError(
            f"This step works on a Grid, not a {type(grid).__name__}. Make one with to_cappi."
        )
    inherited = json.loads(grid.metadata.get(_CHOSEN, "{}"))
    if "groundrain_method" in grid.metadata:
        inherited["method"] = grid.metadata["groundrain_method"]
    plan = Plan.of(inherited | {name: v for name, v in options.items() if v is not None})
    stack = from_grid(grid, plan.settings.refl_field)
    result = run_steps(stack, plan.at(*stages), plan.settings, state, ground_only=False)
    return result, plan.settings


@shows_options(method=None)
def classify_rain(stack: "Grid", **options: Unpack[StepOptions]) -> dict[str, Any]:
    """Tell stratiform from convective rain.

    In this and the other steps, the options default to those that the stack was made with.

    Parameters
    ----------
    stack : pyart.core.Grid
        From `to_cappi`, or your own.
    **options

    Returns
    -------
    dict
        The field ``rain_type``: 0 dry, 1 stratiform, 2 convective, masked unknown.

    Examples
    --------
    >>> import groundrain
    >>> stack = groundrain.to_cappi(groundrain.simulate_volume(), max_range=60e3)
    >>> int(groundrain.classify_rain(stack)["data"].max())
    2
    """
    result, settings = _run_stages(stack, options, "classify")
    if result.rain_type is None:
        return field("rain_type", rain_types(result.reflectivity, settings.rain_threshold))
    return field("rain_type", result.rain_type)


@shows_options(method=None)
def correct_bright_band(
    stack: "Grid", *, state: BrightBandState | None = None, **options: Unpack[StepOptions]
) -> dict[str, Any]:
    """Take the bright band out of a stack.

    Parameters
    ----------
    stack : pyart.core.Grid
        Its ``rain_type`` field is used if there is one.
    state : BrightBandState, optional
        Carried from scan to scan, and updated in place.
    **options

    Returns
    -------
    dict
        The reflectivity field. What was found is in its ``bright_band_*`` entries.

    References
    ----------
    Wesson and Pegram (2006), Section 4. https://doi.org/10.5194/nhess-6-323-2006

    Examples
    --------
    >>> import groundrain
    >>> stack = groundrain.to_cappi(groundrain.simulate_volume(), max_range=60e3)
    >>> round(groundrain.correct_bright_band(stack)["bright_band_height"], -2)
    2200.0
    """
    result, _ = _run_stages(stack, options, "correct", state=state)
    return field("corrected_reflectivity", result.reflectivity, result.report)


@shows_options(method=None)
def cascade_krige(stack: "Grid", **options: Unpack[StepOptions]) -> "Grid":
    """Fill the unknown cells of a stack down to the ground, and give them a rain rate.

    Parameters
    ----------
    stack : pyart.core.Grid
    **options

    Returns
    -------
    pyart.core.Grid
        A new 3-D Grid with the fields of `estimate_ground_rainfall`, ground level first.

    References
    ----------
    Wesson and Pegram (2006), Section 5. https://doi.org/10.5194/nhess-6-323-2006

    Examples
    --------
    >>> import groundrain
    >>> stack = groundrain.to_cappi(groundrain.simulate_volume(), max_range=60e3)
    >>> filled = groundrain.cascade_krige(stack)
    >>> bool(filled.fields["radar_estimated_rain_rate"]["data"][0].max() > 10)
    True
    """
    result, settings = _run_stages(stack, options, "estimate", "rate")
    filled = as_result(result, settings)
    gridding = json.loads(stack.metadata.get("groundrain_parameters", "{}"))
    own = {k: v for k, v in settings.record().items() if k in StepOptions.__annotations__}
    filled.metadata["groundrain_parameters"] = json.dumps(gridding | own)
    return filled
