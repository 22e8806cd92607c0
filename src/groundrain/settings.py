"""The options of one estimate, checked once, before any work."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from numbers import Real
from typing import Any

import numpy as np

from .errors import GroundrainError
from .registry import find_method
from .variogram import VariogramSet, as_variogram_set

DEFAULT_METHOD = "adaptive"
DEFAULT_MAX_RANGE = 150e3
DEFAULT_RESOLUTION = 1e3
MARSHALL_PALMER = (200.0, 1.6)
MAX_GRID_SIDE = 2401

Sectors = Sequence[Sequence[float]]


def check_number(name: str, value: Any, low: float, high: float, unit: str = "metres") -> None:
    if not isinstance(value, Real) or isinstance(value, bool) or not low <= float(value) <= high:
        in_km = unit == "metres" and isinstance(value, Real) and low <= float(value) * 1e3 <= high
        raise GroundrainError(
            f"{name} is {value!r}{', which looks like kilometres' if in_km else ''}. "
            f"Give it in {unit}, from {low:.10g} to {high:.10g}."
        )


def _numbers(name: str, values: Any, lengths: tuple[int, ...], form: str) -> tuple[float, ...]:
    try:
        numbers = tuple(float(value) for value in values)
    except (TypeError, ValueError):
        numbers = ()
    if len(numbers) not in lengths or not np.isfinite(numbers).all() or isinstance(values, str):
        raise GroundrainError(f"{name} has {values!r}. Give {form}.")
    return numbers


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """See `groundrain.estimate_ground_rainfall` for the meaning of each option."""

    method: str = DEFAULT_METHOD
    refl_field: str | None = None
    max_range: float = DEFAULT_MAX_RANGE
    resolution: float = DEFAULT_RESOLUTION
    ground_altitude: Any = None
    freezing_level: float | None = None
    remove_clutter: bool = True
    clutter_mask: Any = None
    blocked_sectors: Sectors = ()
    site: Any = None
    beam_width: float | None = None
    variograms: Any = None
    z_r: Any = MARSHALL_PALMER

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> "Settings":
        """The settings among a public function's `locals()`."""
        return cls(**{f.name: arguments[f.name] for f in fields(cls) if f.name in arguments})

    @classmethod
    def from_options(cls, options: dict[str, Any]) -> "Settings":
        """The settings of a call that takes the estimator's options. Other names are refused."""
        names = [f.name for f in fields(cls)]
        if unknown := sorted(options.keys() - names):
            raise GroundrainError(
                f"There is no option {unknown[0]!r} here. Choose from {', '.join(names)}."
            )
        settings = cls(**options)
        find_method(settings.method)  # refuse a misspelt method before a long run, not in it
        return settings

    def __post_init__(self) -> None:
        self._check_kinds()
        self._check_grid()
        if self.freezing_level is not None and not np.array_equal(self.freezing_level, 0):
            check_number("freezing_level", self.freezing_level, 10, 8000)
        if self.beam_width is not None:
            check_number("beam_width", self.beam_width, 0.1, 5, "degrees")
        checked = {
            "z_r": _numbers("z_r", self.z_r, (2,), "(a, b) of Z = a R^b, such as (200, 1.6)"),
            "blocked_sectors": self._checked_sectors(),
            "site": None
            if self.site is None
            else _numbers("site", self.site, (3,), "(latitude, longitude, altitude)"),
            "variograms": as_variogram_set(self.variograms),
            "ground_altitude": self._checked_ground(),
            "clutter_mask": self._checked_mask(),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        check_number("z_r's a", self.z_r[0], 10, 5000, "mm^6/m^3")
        check_number("z_r's b", self.z_r[1], 0.5, 4, "its usual form")

    def _check_kinds(self) -> None:
        for name, kind, form in (
            ("method", str, "one name from list_methods()"),
            ("refl_field", str | None, "the name of one field"),
            ("remove_clutter", bool | np.bool_, "True or False; a mask goes in clutter_mask"),
        ):
            if not isinstance(value := getattr(self, name), kind):
                raise GroundrainError(f"{name} is a {type(value).__name__}. Give {form}.")

    def _checked_sectors(self) -> Sectors:
        sectors = () if self.blocked_sectors is None else self.blocked_sectors
        form = "a list of (from, to) or (from, to, highest elevation), in degrees"
        return tuple(
            _numbers("blocked_sectors", sector, (2, 3), form)
            for sector in (sectors if np.iterable(sectors) else [sectors])
        )

    def _check_grid(self) -> None:
        check_number("max_range", self.max_range, 1000, 1e6)
        check_number("resolution", self.resolution, 20, self.max_range)
        steps = 2 * self.max_range / self.resolution
        if steps + 1 > MAX_GRID_SIDE:
            raise GroundrainError(
                f"The grid would be {steps + 1:.0f} cells a side, and the limit is "
                f"{MAX_GRID_SIDE}. Use a coarser resolution or a shorter max_range."
            )

    def _on_grid(self, name: str, values: Any) -> np.ndarray:
        side = self.axis.size
        try:
            array: np.ndarray = np.ma.filled(np.ma.array(values, dtype=float), np.nan)
        except (TypeError, ValueError) as error:
            raise GroundrainError(f"{name} must be numbers, not {values!r}.") from error
        if array.shape != (side, side):
            raise GroundrainError(
                f"{name} has shape {array.shape}. Give it on the output grid, (y, x) = "
                f"({side}, {side}), with y running south to north."
            )
        return array

    def _checked_ground(self) -> Any:
        if self.ground_altitude is None:
            return None
        if np.ndim(self.ground_altitude) == 0:
            altitude = np.asarray(self.ground_altitude).item()
            check_number("ground_altitude", altitude, -450, 9000)
            return float(altitude)
        terrain = self._on_grid("ground_altitude", self.ground_altitude)
        if not ((terrain >= -450) & (terrain <= 9000)).all():
            raise GroundrainError(
                "ground_altitude has gaps or values outside -450 to 9000 metres. "
                "Fill the gaps, and set the sea to 0."
            )
        return terrain

    def _checked_mask(self) -> Any:
        if self.clutter_mask is None or isinstance(self.clutter_mask, str):
            return self.clutter_mask
        return self._on_grid("clutter_mask", self.clutter_mask) > 0

    @property
    def axis(self) -> np.ndarray:
        """x and y of the output. The spacing gives way where it does not divide the range."""
        steps = round(2 * self.max_range / self.resolution)
        return np.linspace(-self.max_range, self.max_range, steps + 1)

    def record(self) -> dict[str, Any]:
        """The settings as JSON values. An array is recorded by its checksum."""

        def plain(value: Any) -> Any:
            if isinstance(value, np.ndarray):
                return "sha256:" + hashlib.sha256(value.tobytes()).hexdigest()[:16]
            if isinstance(value, tuple):
                return [plain(item) for item in value]
            if isinstance(value, VariogramSet):
                return asdict(value)
            return value.item() if isinstance(value, np.generic) else value

        return {f.name: plain(getattr(self, f.name)) for f in fields(self)}
