"""The values of the options for one estimate, checked once, before any work."""

import copy
import hashlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..errors import GroundrainError, UnknownOptionError
from ..model.grid import MapGrid
from ..model.rain import MARSHALL_PALMER, PAPER_THRESHOLD
from ..model.site_model import SiteModel
from ..model.variogram import VariogramSet
from ..model.volume import Site
from .checks import check_number
from .options import OPTIONS

MAX_GRID_SIDE = 2401

# What None comes to, unless a step of the method says otherwise.
_FALLBACKS = {
    "variograms": VariogramSet(),
    "z_r": MARSHALL_PALMER,
    "rain_threshold": PAPER_THRESHOLD,
    "correct_blockage": False,
    "correct_attenuation": False,
}


def refuse_unknown(options: Mapping[str, Any], known: Any) -> None:
    if unknown := sorted(options.keys() - set(known)):
        raise UnknownOptionError(
            f"There is no option {unknown[0]!r} here. Choose from {', '.join(known)}."
        )


class Settings:
    """Each option of `Options` as an attribute.

    `given` holds those that the caller set. `grid` is the output grid, if that is not the
    square around the radar.
    """

    def __init__(
        self, options: Mapping[str, Any] | None = None, grid: MapGrid | None = None
    ) -> None:
        refuse_unknown(options or {}, OPTIONS)
        self.given = {
            name: OPTIONS[name].check(name, value)
            for name, value in (options or {}).items()
            if not (value is None and OPTIONS[name].default is None)
        }
        self._defaults = {name: option.default for name, option in OPTIONS.items()} | _FALLBACKS
        self.grid = grid
        self._check_grid()
        if self.terrain is not None and self.ground_altitude is not None:
            raise GroundrainError("terrain and ground_altitude both set the ground. Give one.")

    def __getattr__(self, name: str) -> Any:
        if name not in OPTIONS:
            raise AttributeError(f"There is no option {name!r}.")
        return self.given[name] if name in self.given else self._defaults[name]

    def with_defaults(self, defaults: Mapping[str, Any]) -> "Settings":
        """The same choices of the caller, over other defaults."""
        changed = copy.copy(self)
        changed._defaults = {**self._defaults, **defaults}
        return changed

    def _check_grid(self) -> None:
        check_number("resolution", self.resolution, 20, self.max_range)
        if self.grid is None and self.axis.size > MAX_GRID_SIDE:
            raise GroundrainError(
                f"The grid would be {self.axis.size} cells a side, and the limit is "
                f"{MAX_GRID_SIDE}. Use a coarser resolution or a shorter max_range."
            )
        shape = self.grid.shape if self.grid else (self.axis.size,) * 2
        for name, value in self.given.items():
            if isinstance(value, np.ndarray) and value.shape != shape:
                raise GroundrainError(
                    f"{name} has shape {value.shape}. Give it on the output grid, (y, x) = "
                    f"{shape}, with y running south to north."
                )

    @property
    def axis(self) -> np.ndarray:
        """x and y around the radar. The spacing gives way where it does not divide the range."""
        steps = round(2 * self.max_range / self.resolution)
        return np.linspace(-self.max_range, self.max_range, steps + 1)

    @property
    def has_ground(self) -> bool:
        """Whether the caller said where the ground is."""
        return self.terrain is not None or self.ground_altitude is not None

    def grid_for(self, radar: Site) -> MapGrid:
        """The output grid of this radar."""
        return self.grid or MapGrid.around(radar, self.axis, self.axis)

    def record(self) -> dict[str, Any]:
        """The settings as JSON values. An array is recorded by its checksum."""
        return {name: _plain(getattr(self, name)) for name in OPTIONS}


def _plain(value: Any) -> Any:
    if isinstance(value, Path):
        return value.name
    if isinstance(value, SiteModel):
        return value.checksum()
    if isinstance(value, np.ndarray | xr.DataArray):
        return "sha256:" + hashlib.sha256(np.asarray(value).tobytes()).hexdigest()[:16]
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, VariogramSet):
        return asdict(value)
    return value.item() if isinstance(value, np.generic) else value
