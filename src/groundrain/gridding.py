"""A polar volume as a CAPPI stack."""

from dataclasses import replace

import numpy as np

from .clutter import find_bad_cells
from .compiled import threaded_map
from .geometry import beam_height, slant_range
from .layering import LEVELS, layer
from .melting import melting_altitude
from .projection import Columns, project
from .registry import Layering
from .settings import Settings
from .stack import Frame, Stack
from .volume import Site, Sweep, Volume

USUAL_BEAM_WIDTH = 1.0
_HIGHEST_USEFUL = 30_000.0


def _beam_width(volume: Volume, settings: Settings) -> float:
    """Readers differ in whether they pass the width on, so a usual one is taken as 1 degree."""
    stated = volume.beam_width or USUAL_BEAM_WIDTH
    unusual = 0.1 <= stated < 0.75 or 1.25 < stated <= 5
    return settings.beam_width or (stated if unusual else USUAL_BEAM_WIDTH)


def _within_range(sweep: Sweep, distance: float) -> Sweep:
    gates = np.s_[:, : np.searchsorted(sweep.ranges, slant_range(distance, sweep.elevation)) + 2]
    return replace(
        sweep,
        ranges=sweep.ranges[gates[1]],
        reflectivity=sweep.reflectivity[gates],
        rhohv=None if sweep.rhohv is None else sweep.rhohv[gates],
    )


def ground_altitude(settings: Settings, radar: Site) -> np.ndarray:
    """(y, x) altitude of the ground: the user's, else that of the antenna."""
    altitude = radar.altitude if settings.ground_altitude is None else settings.ground_altitude
    return np.full((settings.axis.size,) * 2, altitude, np.float32)


def apply_user_masks(
    dbz: np.ndarray, elevations: np.ndarray, columns: Columns, settings: Settings
) -> None:
    """Make the user's masked columns and blocked sectors unknown in (beam, y, x) `dbz`."""
    if isinstance(settings.clutter_mask, np.ndarray):
        dbz[:, settings.clutter_mask] = np.nan
    for start, end, *highest in settings.blocked_sectors:
        width = 360 if end - start >= 360 else (end - start) % 360
        # A cell that only touches the sector has averaged some of its rays.
        margin = np.degrees(columns.resolution / 2 / np.maximum(columns.distance, 1))
        inside = (columns.bearing - start + margin) % 360 <= width + 2 * margin
        dbz[inside & (elevations <= (highest[0] + 0.1 if highest else 90))] = np.nan


def stack_from_beams(
    dbz: np.ndarray, heights: np.ndarray, frame: Frame, settings: Settings, layering: Layering
) -> Stack:
    """The stack of (beam, y, x) values on the output grid; `heights` are above the ground."""
    ground = ground_altitude(settings, frame.radar)
    middle = ground.shape[0] // 2
    reflectivity, true_height = layer(dbz, heights, layering)
    return Stack(
        reflectivity=reflectivity,
        x=settings.axis,
        y=settings.axis,
        z=LEVELS[layering].copy(),
        beam_height=true_height,
        ground_altitude=ground,
        frame=replace(frame, origin=replace(frame.radar, altitude=float(ground[middle, middle]))),
    )


def grid_volume(volume: Volume, settings: Settings, layering: Layering) -> Stack:
    """The stack of a volume whose sweeps are in order of elevation, each elevation once."""
    columns = Columns.around_radar(settings.axis, settings.max_range)
    sweeps = tuple(_within_range(s, settings.max_range + columns.resolution) for s in volume.sweeps)
    antenna_height = volume.site.altitude - ground_altitude(settings, volume.site)
    shape = (len(sweeps), *columns.distance.shape)
    dbz, heights = np.empty(shape, np.float32), np.empty(shape, np.float32)
    distances = np.linspace(0, 1.5 * settings.max_range, 2048)
    nearest = np.rint(columns.distance / distances[1]).astype(np.intp)
    remainder = (columns.distance - distances[nearest]).astype(np.float32)

    def project_sweep(index: int) -> None:
        sweep = sweeps[index]
        table = beam_height(distances, sweep.elevation)
        slope = np.gradient(table, distances).astype(np.float32)
        heights[index] = table.astype(np.float32)[nearest] + slope[nearest] * remainder
        heights[index] += antenna_height
        reach = min(settings.max_range, np.interp(_HIGHEST_USEFUL, np.abs(table), distances))
        linear = np.exp(sweep.reflectivity * np.float32(np.log(10) / 10))
        means = project(sweep, linear, replace(columns, max_range=float(reach)))
        # Rounded, so that a gate at a Table 1 limit does not come back a hair to one side.
        dbz[index] = np.round(10 * np.log10(np.maximum(means, 1)), 3)

    threaded_map(project_sweep, range(len(sweeps)))
    elevations = np.array([sweep.elevation for sweep in sweeps])
    apply_user_masks(dbz, elevations[:, None, None], columns, settings)
    if settings.ground_altitude is not None:
        dbz[heights < 0] = np.nan  # the beam runs into the ground
    if settings.remove_clutter:
        dbz[find_bad_cells(sweeps, dbz, heights, columns)] = np.nan
    frame = Frame(
        radar=volume.site,
        origin=volume.site,
        time=volume.time,
        source=volume.source,
        beam_width=_beam_width(volume, settings),
        melting_altitude=melting_altitude(volume),
    )
    return stack_from_beams(dbz, heights, frame, settings, layering)
