"""An xradar DataTree as a Volume. It is read directly: `Xradar` refuses ragged volumes."""

from typing import Any

import numpy as np
import xarray as xr

from ..compiled import threaded_map
from ..errors import GroundrainError
from ..volume import Site, Volume
from .fields import check_mask_field, reflectivity_field, rhohv_field
from .site import first_value
from .sweeps import Rays, decode_sweep, refuse_rhi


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


def _rays(sweep: xr.Dataset, root: xr.Dataset, name: str, mask: str | None) -> Rays:
    variables = sweep.variables
    if missing := {"azimuth", "range"} - variables.keys():
        raise GroundrainError(f"A sweep has no {min(missing)!r}. Open the volume with xradar.")
    field = _unpacked(variables[name])
    rhohv = rhohv_field(map(str, sweep.data_vars))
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
        rhohv=_unpacked(variables[rhohv]).values if rhohv else None,
        clutter=_unpacked(variables[mask]).values if mask in variables else None,
    )


def sweep_datasets(tree: xr.DataTree) -> list[xr.Dataset]:
    """The sweeps of a tree, in the tree's order."""
    nodes = (node for node in tree.subtree if "range" in node.dims and not node.children)
    return [node.to_dataset() for node in nodes]


def from_datatree(
    tree: xr.DataTree, refl_field: str | None, source: str, mask_field: str | None = None
) -> Volume:
    """Every usable sweep of the tree, unsorted."""
    datasets, root = sweep_datasets(tree), tree.to_dataset()
    if not datasets:
        raise GroundrainError(f"{source} holds no radar sweeps. Give a radar volume.")
    moments = [str(key) for sweep in datasets for key in sweep if sweep.variables[key].ndim == 2]
    check_mask_field(moments, mask_field)
    name = reflectivity_field(moments, refl_field)
    found = [_rays(sweep, root, name, mask_field) for sweep in datasets if name in sweep]
    refuse_rhi([rays.mode for rays in found])
    latitude, longitude, altitude = (
        first_value(root.variables.get(key, datasets[0].variables.get(key)))
        for key in ("latitude", "longitude", "altitude")
    )
    widths = (node.variables.get("radar_beam_width_h") for node in tree.subtree)
    return Volume(
        tuple(sweep for sweep in threaded_map(decode_sweep, found) if sweep),
        Site(latitude, longitude, altitude, text(tree.attrs.get("instrument_name"))),
        source,
        first_value(next((width.values for width in widths if width is not None), None)),
    )
