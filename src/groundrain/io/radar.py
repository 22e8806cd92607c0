"""A Py-ART Radar or Xradar as a Volume."""

from typing import Any

import netCDF4
import numpy as np

from ..errors import GroundrainError
from ..model.volume import Site, Volume
from ..support.compiled import threaded_map
from .coding import apply_exclusions
from .datatree import text, undetect_value, wavelength_of
from .fields import Wanted, check_mask_field, moment_fields, reflectivity_field
from .site import first_value
from .sweeps import Rays, decode_sweep, refuse_rhi


def earliest_time(time: dict[str, Any], rays: slice = slice(None)) -> np.datetime64:
    """The earliest moment in a Py-ART time dictionary, to the second."""
    offset: Any = np.ma.masked_invalid(time["data"][rays]).min()
    offset = 0 if offset is np.ma.masked else offset
    try:
        moment = netCDF4.num2date(offset, time["units"], only_use_cftime_datetimes=False)
        return np.datetime64(moment.isoformat(), "us").astype("datetime64[s]")  # type: ignore[union-attr]
    except (KeyError, ValueError) as error:
        raise GroundrainError(
            f"The time cannot be read ({error}). Give it units like 'seconds since 2020-01-01'."
        ) from error


def _rays(radar: Any, sweep: int, name: str, wanted: Wanted) -> tuple[Rays, tuple[slice, Any]]:
    """One sweep, and where its gates lie in the radar's arrays."""
    first, last = (getattr(radar, f"sweep_{end}_ray_index")["data"] for end in ("start", "end"))
    rays = slice(int(first[sweep]), int(last[sweep]) + 1)
    gates: Any = slice(None)
    undetect = None
    if hasattr(radar, "xradar"):  # an Xradar pads each sweep to the union of all ranges
        own = radar.xradar[radar.sweep_group_names[sweep]]
        gates = np.isin(radar.range["data"], own["range"].values)
        undetect = undetect_value(own[name]) if name in own else None
    moments, mask = moment_fields(radar.fields, wanted, name), wanted.mask_field
    found = Rays(
        fixed_angle=first_value(radar.fixed_angle["data"][sweep]),
        elevations=radar.elevation["data"][rays],
        azimuths=radar.azimuth["data"][rays],
        ranges=radar.range["data"][gates],
        time=earliest_time(radar.time, rays),
        mode="rhi" if radar.scan_type == "rhi" else "",
        reflectivity=radar.fields[name]["data"][rays, gates],
        field_name=name,
        units=radar.fields[name].get("units"),
        undetect=undetect,
        moments={key: radar.fields[own]["data"][rays, gates] for key, own in moments.items()},
        clutter=radar.fields[mask]["data"][rays, gates] if mask else None,
    )
    return found, (rays, gates)


def _excluded_gates(gatefilter: Any, shape: tuple[int, ...]) -> np.ndarray:
    excluded = getattr(gatefilter, "gate_excluded", None)
    if excluded is None or excluded.shape != shape:
        raise GroundrainError(
            f"gatefilter must be a pyart.filters.GateFilter made from this radar, whose gates "
            f"have shape {shape}."
        )
    return np.asarray(excluded, bool)


def from_radar(radar: Any, wanted: Wanted, source: str, gatefilter: Any = None) -> Volume:
    """Every usable sweep of the radar, unsorted."""
    name = reflectivity_field(radar.fields, wanted.refl_field)
    check_mask_field(radar.fields, wanted.mask_field)
    found = [_rays(radar, sweep, name, wanted) for sweep in range(radar.nsweeps)]
    refuse_rhi([rays.mode for rays, _ in found])
    decoded = threaded_map(decode_sweep, [rays for rays, _ in found])
    kept = [(sweep, place) for sweep, (_, place) in zip(decoded, found, strict=True) if sweep]
    if gatefilter is not None:
        excluded = _excluded_gates(gatefilter, radar.fields[name]["data"].shape)
        apply_exclusions([s.reflectivity for s, _ in kept], [excluded[at] for _, at in kept])
    latitude, longitude, altitude = (
        first_value(entry["data"]) for entry in (radar.latitude, radar.longitude, radar.altitude)
    )
    instrument = radar.instrument_parameters or {}
    return Volume(
        tuple(sweep for sweep, _ in kept),
        Site(latitude, longitude, altitude, text(radar.metadata.get("instrument_name"))),
        source,
        first_value(instrument.get("radar_beam_width_h", {}).get("data")),
        wavelength_of(instrument.get("frequency", {}).get("data")),
    )
