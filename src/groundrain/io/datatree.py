"""An xradar DataTree as a Volume. It is read directly: `Xradar` refuses ragged volumes."""

from typing import Any

import numpy as np
import xarray as xr

from ..errors import GroundrainError
from ..model.volume import Site, Volume
from ..support.compiled import threaded_map
from .fields import Wanted, check_mask_field, moment_fields, reflectivity_field
from .site import first_value
from .sweeps import Rays, decode_sweep, refuse_rhi

_LIGHT_SPEED = 299_792_458.0


def text(value: Any) -> str:
    """A reader's string, whether it came as bytes, characters or xradar's "None"."""
    parts = np.ma.compressed(np.ma.asarray(value)).tolist() if value is not None else []
    joined = "".join(p.decode(errors="ignore") if isinstance(p, bytes) else str(p) for p in parts)
    return "" if joined == "None" else joined.strip(" \x00")


def undetect_value(variable: Any) -> float | None:
    """The dBZ that ODIM's `undetect` decodes to, unless the file uses it for nodata as well."""
    code, encoding = variable.attrs.get("_Undetect"), variable.encoding
    if code is None or code == encoding.get("_FillValue"):
        return None
    return float(code * encoding.get("scale_factor", 1.0) + encoding.get("add_offset", 0.0))


def _unpacked(variable: xr.Variable) -> xr.Variable:
    """The variable as (ray, gate), unpacked if it was opened with `mask_and_scale=False`."""
    if variable.attrs.keys() & {"scale_factor", "add_offset", "_FillValue"}:
        variable = xr.decode_cf(xr.Dataset({"moment": variable})).variables["moment"]
    return variable if variable.dims[-1] == "range" else variable.transpose(..., "range")


def _moment(variable: xr.Variable) -> np.ndarray:
    """The values of a moment other than reflectivity, with NaN where it is undetected."""
    variable = _unpacked(variable)
    values, undetect = variable.values, undetect_value(variable)
    return values if undetect is None else np.where(abs(values - undetect) < 1e-4, np.nan, values)


def wavelength_of(frequency: Any) -> float | None:
    """Metres from hertz, if that is a weather radar's."""
    hertz = first_value(frequency)
    return _LIGHT_SPEED / hertz if 1e9 < hertz < 1e11 else None


def _start_time(sweep: xr.Dataset, root: xr.Dataset) -> np.datetime64:
    if "time" in sweep.variables:
        times = sweep.variables["time"].values
        if times.dtype.kind != "M":
            times = xr.decode_cf(xr.Dataset({"t": sweep.variables["time"]})).variables["t"].values
        if times.dtype.kind == "M" and not np.isnat(times).all():
            return np.nanmin(times).astype("datetime64[s]")
    if "time_coverage_start" in root.variables:
        return np.datetime64(text(root["time_coverage_start"].values).rstrip("Z"), "s")
    raise GroundrainError("A sweep has no time. Give its rays a 'time' coordinate.")


def _rays(sweep: xr.Dataset, root: xr.Dataset, name: str, wanted: Wanted) -> Rays:
    variables = sweep.variables
    if missing := {"azimuth", "range"} - variables.keys():
        raise GroundrainError(f"A sweep has no {min(missing)!r}. Open the volume with xradar.")
    field = _unpacked(variables[name])
    moments, mask = moment_fields(map(str, sweep.data_vars), wanted, name), wanted.mask_field
    in_kilometres = variables["range"].attrs.get("units") in ("km", "kilometers", "kilometres")
    return Rays(
        fixed_angle=first_value(variables.get("sweep_fixed_angle")),
        elevations=variables["elevation"].values if "elevation" in variables else [],
        azimuths=variables["azimuth"].values,
        ranges=variables["range"].values * (1000 if in_kilometres else 1),
        time=_start_time(sweep, root),
        mode=text(variables["sweep_mode"].values) if "sweep_mode" in variables else "",
        reflectivity=field.values,
        field_name=name,
        units=field.attrs.get("units"),
        undetect=undetect_value(field),
        moments={key: _moment(variables[own]) for key, own in moments.items()},
        clutter=_unpacked(variables[mask]).values if mask in variables else None,
    )


def sweep_datasets(tree: xr.DataTree) -> list[xr.Dataset]:
    """The sweeps of a tree, in the tree's order."""
    nodes = (node for node in tree.subtree if "range" in node.dims and not node.children)
    return [node.to_dataset() for node in nodes]


def _anywhere(tree: xr.DataTree, name: str) -> Any:
    found = (node.variables.get(name) for node in tree.subtree)
    return next((variable.values for variable in found if variable is not None), None)


def from_datatree(tree: xr.DataTree, wanted: Wanted, source: str) -> Volume:
    """Every usable sweep of the tree, unsorted."""
    datasets, root = sweep_datasets(tree), tree.to_dataset()
    if not datasets:
        raise GroundrainError(f"{source} holds no radar sweeps. Give a radar volume.")
    moments = [str(key) for sweep in datasets for key in sweep if sweep.variables[key].ndim == 2]
    check_mask_field(moments, wanted.mask_field)
    name = reflectivity_field(moments, wanted.refl_field)
    found = [_rays(sweep, root, name, wanted) for sweep in datasets if name in sweep]
    refuse_rhi([rays.mode for rays in found])
    latitude, longitude, altitude = (
        first_value(root.variables.get(key, datasets[0].variables.get(key)))
        for key in ("latitude", "longitude", "altitude")
    )
    return Volume(
        tuple(sweep for sweep in threaded_map(decode_sweep, found) if sweep),
        Site(latitude, longitude, altitude, text(tree.attrs.get("instrument_name"))),
        source,
        first_value(_anywhere(tree, "radar_beam_width_h")),
        wavelength_of(_anywhere(tree, "frequency")),
    )
