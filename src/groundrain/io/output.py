"""Stacks and results as Py-ART Grids and xarray Datasets, and Grids as files."""

import copy
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._version import __version__
from ..errors import GroundrainError
from ..model.rain import UNKNOWN
from ..model.stack import Frame, Stack
from ..support.storage import FORMAT_VERSION, PathLike, atomic_path
from .imports import import_pyart

REPORT_KEYS = (
    *(f"bright_band_{name}" for name in ("found", "height", "altitude", "depth", "strength")),
    *("stratiform_profile", "convective_profile"),
)

POLAR_REPORT = "groundrain_polar_report"
MOMENT_PREFIX = "lowest_"

_REFLECTIVITY = {"units": "dBZ", "standard_name": "equivalent_reflectivity_factor"}
ATTRIBUTES: dict[str, dict[str, Any]] = {
    "reflectivity": {**_REFLECTIVITY, "long_name": "Reflectivity"},
    "corrected_reflectivity": {**_REFLECTIVITY, "long_name": "Corrected reflectivity"},
    "radar_estimated_rain_rate": {
        "units": "mm/hr",
        "standard_name": "rainfall_rate",
        "long_name": "Radar estimated rain rate",
    },
    "rain_type": {
        "units": "1",
        "long_name": "Rain type",
        "flag_values": np.array([0, 1, 2], np.int16),
        "flag_meanings": "dry stratiform convective",
    },
    "reflectivity_standard_error": {"units": "dB", "long_name": "Standard error of reflectivity"},
    "quality_index": {"units": "1", "long_name": "Quality index"},
    "precipitation_phase": {
        "units": "1",
        "long_name": "Precipitation phase",
        "flag_values": np.array([0, 1, 2], np.int16),
        "flag_meanings": "unknown rain snow",
    },
    "beam_height": {"units": "m", "long_name": "Height above the ground of the measurement"},
    "ground_altitude": {"units": "m", "standard_name": "surface_altitude", "long_name": "Ground"},
    "rainfall_accumulation": {
        "units": "mm",
        "standard_name": "thickness_of_rainfall_amount",
        "long_name": "Rainfall over the covered time",
    },
    "time_coverage": {"units": "1", "long_name": "Share of the period that was observed"},
    "convective_fraction": {"units": "1", "long_name": "Share of the total that was convective"},
}


def field(name: str, values: np.ndarray, extra: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """A Py-ART field dictionary that owns its data. Unknown cells are masked."""
    if name in ("rain_type", "precipitation_phase"):
        data = np.ma.array(values.astype(np.int16), mask=values == UNKNOWN, fill_value=-9999)
    else:
        data = np.ma.array(values.astype(np.float32), mask=np.isnan(values), fill_value=-9999)
    attributes = copy.deepcopy({**ATTRIBUTES.get(name, {}), **(extra or {})})
    return {"data": data, "_FillValue": data.dtype.type(-9999), **attributes}


def provenance(frame: Frame, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The metadata that every Grid of ours carries."""
    metadata = {
        "groundrain_version": __version__,
        "groundrain_format_version": FORMAT_VERSION,
        "groundrain_method": parameters["method"],
        "groundrain_parameters": json.dumps(parameters),
        "groundrain_source": frame.source,
        "instrument_name": frame.radar.name or "radar",
        "beam_width": frame.beam_width,
    }
    if frame.wavelength is not None:
        metadata["wavelength"] = frame.wavelength
    if frame.melting_altitude is not None:
        metadata["rhohv_melting_altitude"] = frame.melting_altitude
    return metadata


def make_grid(
    frame: Frame,
    axes: tuple[np.ndarray, np.ndarray, np.ndarray],
    fields: dict[str, Any],
    metadata: dict[str, Any],
) -> Any:
    """A Grid with the given (x, y, z) axes."""
    pyart = import_pyart()

    def entry(name: str, values: Any) -> dict[str, Any]:
        return {**pyart.config.get_metadata(name), "data": np.array(values, ndmin=1)}

    units = f"seconds since {frame.time.astype('datetime64[s]')}Z"
    sites = {
        f"{prefix}_{key}": entry(f"{prefix}_{key}", float(getattr(site, key)))
        for prefix, site in (("origin", frame.origin), ("radar", frame.radar))
        for key in ("latitude", "longitude", "altitude")
    }
    name = (frame.radar.name or "radar").encode("ascii", "replace").decode()
    return pyart.core.Grid(
        time={**entry("grid_time", 0.0), "units": units},
        fields=fields,
        metadata=metadata,
        **{axis: entry(axis, values) for axis, values in zip("xyz", axes, strict=True)},
        projection=None if frame.projection is None else dict(frame.projection),
        radar_time={**entry("radar_time", 0.0), "units": units},
        radar_name=entry("radar_name", name),
        **sites,
    )


def _terrain_field(stack: Stack) -> dict[str, Any]:
    if np.ptp(stack.ground_altitude) == 0:
        return {}
    terrain = np.broadcast_to(stack.ground_altitude, stack.reflectivity.shape)
    return {"ground_altitude": field("ground_altitude", np.ascontiguousarray(terrain))}


def stack_grid(stack: Stack, parameters: Mapping[str, Any]) -> Any:
    """A Grid from which `from_grid` recovers the stack."""
    fields = {name: field(name, getattr(stack, name)) for name in ("reflectivity", "beam_height")}
    for name, plane in stack.moments.items():
        values = np.full_like(stack.reflectivity, np.nan)
        values[0] = plane
        label = {"long_name": f"{name} in the lowest known beam, held in the first level"}
        fields[MOMENT_PREFIX + name] = field(MOMENT_PREFIX + name, values, label)
    axes, metadata = (stack.x, stack.y, stack.z), provenance(stack.frame, parameters)
    if stack.report:
        metadata[POLAR_REPORT] = json.dumps(stack.report, default=lambda value: value.tolist())
    return make_grid(stack.frame, axes, fields | _terrain_field(stack), metadata)


def result_grid(
    stack: Stack, arrays: Mapping[str, np.ndarray], parameters: Mapping[str, Any]
) -> Any:
    """A Grid of the result's fields, with what the steps found among its metadata."""
    fields = {name: field(name, values) for name, values in arrays.items()}
    fields["corrected_reflectivity"] |= copy.deepcopy(dict(stack.report))
    axes, metadata = (stack.x, stack.y, stack.z), provenance(stack.frame, parameters)
    return make_grid(
        stack.frame, axes, fields | _terrain_field(stack), {**stack.report, **metadata}
    )


def to_dataset(grid: Any) -> xr.Dataset:
    """`Grid.to_xarray`, with NumPy times and attributes that `to_netcdf` accepts."""
    dataset = grid.to_xarray()
    dataset = dataset.assign_coords(time=[np.datetime64(dataset["time"].item().isoformat(), "ns")])
    for variable in dataset.variables.values():
        variable.attrs.pop("_FillValue", None)
    if "radar_time" in dataset.variables:
        dataset = dataset.drop_vars("radar_time")
    return dataset.assign_attrs(grid.metadata)


def write_grid(grid: Any, path: PathLike) -> None:
    """`pyart.io.write_grid`, except that a failure leaves an existing file whole."""
    writable = copy.copy(grid)  # Py-ART reshapes the fields while it writes
    writable.fields = {name: {**f, "data": f["data"].view()} for name, f in grid.fields.items()}
    with atomic_path(path) as scratch:
        try:
            import_pyart().io.write_grid(str(scratch), writable)
        except RuntimeError as error:  # how netCDF4 reports a full disk
            raise GroundrainError(f"Cannot write {path}: {error}. Check the free space.") from error
