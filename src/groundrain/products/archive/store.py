"""The Zarr store: a chunk for each scan, and a flag that is set once the chunk is whole.

The bright-band state after each scan is stored with it, so a run can resume after any scan.
"""

import json
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.dtype import VariableLengthUTF8

from ...errors import GroundrainError
from ...io.output import ATTRIBUTES, provenance
from ...model.rain import UNKNOWN
from ...model.stack import Frame
from ...support.storage import check_format_version

FIELDS = (
    "corrected_reflectivity",
    "radar_estimated_rain_rate",
    "rain_type",
    "reflectivity_standard_error",
)
FINDINGS = {"bright_band_height": "m", "bright_band_depth": "m", "bright_band_strength": "dB"}
PENDING, DONE, FAILED = 0, 1, 2
_SCANS_PER_CHUNK = 1024  # for the variables with one value a scan


def _json_attributes(name: str) -> dict[str, Any]:
    return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in ATTRIBUTES[name].items()}


def create(path: Path, frame: Frame, axis: np.ndarray, parameters: Mapping[str, Any]) -> None:
    """An empty store. It appears under its name only once it is complete."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    attributes = provenance(frame, parameters)
    attributes.pop("rhohv_melting_altitude", None)
    attributes["groundrain_source"] = "see the variable 'source'"
    for key in ("latitude", "longitude", "altitude"):
        attributes[f"origin_{key}"] = getattr(frame.origin, key)
    try:
        group = zarr.create_group(scratch, attributes=attributes)

        def by_scan(name: str, dtype: Any, fill: Any, attrs: dict[str, Any], *plane: int) -> None:
            group.create_array(
                name,
                shape=(0, *plane),
                chunks=(1 if plane else _SCANS_PER_CHUNK, *plane),
                dtype=dtype,
                fill_value=fill,
                dimension_names=("time", "y", "x")[: 1 + len(plane)],
                attributes=attrs,
            )

        for name in ("x", "y"):
            group.create_array(name, data=axis, dimension_names=[name], attributes={"units": "m"})
        by_scan("time", "int64", 0, {"units": "seconds since 1970-01-01 00:00:00"})
        flags = {"flag_values": [PENDING, DONE, FAILED], "flag_meanings": "pending done failed"}
        by_scan("status", "int8", PENDING, flags)
        for name in ("source", "bright_band_state"):
            by_scan(name, VariableLengthUTF8(), "", {})
        for name, units in FINDINGS.items():
            by_scan(name, "float32", np.nan, {"units": units})
        for name in FIELDS:
            attrs = _json_attributes(name)
            if name == "rain_type":
                by_scan(name, "int8", UNKNOWN, attrs | {"_FillValue": UNKNOWN}, *axis.shape * 2)
            else:
                by_scan(name, "float32", np.nan, attrs, *axis.shape * 2)
        scratch.replace(path)
    except OSError as error:
        raise GroundrainError(f"Cannot create {path}: {error}. Check the folder.") from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


class Store:
    """An existing store, written by one process."""

    def __init__(self, path: Path, parameters: Mapping[str, Any]) -> None:
        try:
            self.group: Any = zarr.open_group(path, mode="r+", use_consolidated=False)
            version = self.group.attrs["groundrain_format_version"]
        except (KeyError, OSError, ValueError) as error:
            raise GroundrainError(
                f"{path} exists and is not a groundrain archive. Give a new path."
            ) from error
        check_format_version(version, path)
        stored = json.loads(str(self.group.attrs["groundrain_parameters"]))
        if changed := [key for key in stored if stored[key] != parameters.get(key, stored[key])]:
            raise GroundrainError(
                f"{path} was made with another {changed[0]} ({stored[changed[0]]}). "
                "Use the same options to continue it, or give a new path."
            )
        self.arrays: dict[str, Any] = dict(self.group.arrays())
        self.path = path
        # `time` grows last, so a run killed while growing leaves the others too long.
        self._resize(self.arrays["time"].shape[0])

    def _resize(self, count: int) -> None:
        for name in sorted(self.arrays.keys() - {"x", "y"}, key=lambda name: name == "time"):
            if self.arrays[name].shape[0] != count:
                self.arrays[name].resize((count, *self.arrays[name].shape[1:]))

    def finished(self) -> int:
        """How many scans are settled. They are always the first ones."""
        return int(np.count_nonzero(self.arrays["status"][:] != PENDING))

    def times(self) -> np.ndarray:
        return self.arrays["time"][: self.finished()].astype("datetime64[s]")

    def sources(self) -> set[str]:
        """The files of the settled scans."""
        return {
            name for names in self.arrays["source"][: self.finished()] for name in names.split("\n")
        }

    def memory(self) -> dict[str, Any]:
        """The bright-band memory after the last settled scan."""
        count = self.finished()
        return json.loads(self.arrays["bright_band_state"][count - 1 : count][0]) if count else {}

    def plan(self, times: np.ndarray) -> None:
        """Make room for these scans after the settled ones."""
        count = self.finished()
        self._resize(count)
        self._resize(count + times.size)
        self.arrays["time"][count:] = times.astype("datetime64[s]").astype(np.int64)

    def write(
        self, index: int, source: str, memory: Mapping[str, Any], values: Mapping[str, Any] | None
    ) -> None:
        """Settle the next scan; `values` is None if it failed."""
        entries = {**(values or {}), "source": source, "bright_band_state": json.dumps(memory)}
        try:
            for name, value in entries.items():
                self.arrays[name][index] = value
            self.arrays["status"][index] = FAILED if values is None else DONE
        except OSError as error:
            raise GroundrainError(
                f"Cannot write {self.path}: {error}. Free some space and run again to resume."
            ) from error

    def record_skipped(self, skipped: Mapping[str, str]) -> None:
        """Keep the files left out by this run and earlier ones, unless they have since gone in."""
        known = json.loads(self.group.attrs.get("groundrain_skipped", "{}")) | dict(skipped)
        sources = self.arrays["source"][:][self.arrays["status"][:] == DONE]
        done = {name for names in sources for name in names.split("\n")}
        left_out = {name: reason for name, reason in known.items() if name not in done}
        self.group.attrs["groundrain_skipped"] = json.dumps(left_out)
