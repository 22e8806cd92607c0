"""Which field is reflectivity, and which are the other moments."""

import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import GroundrainError
from .imports import import_pyart

# Filtered reflectivity first, then unfiltered, then vertical polarisation.
REFLECTIVITY_NAMES = (
    *("DBZH", "reflectivity", "reflectivity_horizontal", "DBZ", "REF", "corrected_reflectivity"),
    *("equivalent_reflectivity_factor", "CZ", "DZ"),
    *("TH", "DBTH", "total_power", "total_power_horizontal", "ZT"),
    *("DBZV", "reflectivity_vertical"),
)
# Each moment under the name that steps ask for, then Py-ART's name, then other readers' names.
MOMENT_NAMES = {
    "RHOHV": ("cross_correlation_ratio", "uncorrected_cross_correlation_ratio", "URHOHV"),
    "ZDR": ("differential_reflectivity", "corrected_differential_reflectivity", "UZDR"),
    "PHIDP": ("differential_phase", "uncorrected_differential_phase", "UPHIDP"),
    "KDP": ("specific_differential_phase", "corrected_specific_differential_phase"),
    "VRADH": ("velocity", "VRAD", "VEL", "velocity_horizontal", "corrected_velocity"),
    "WRADH": ("spectrum_width", "WRAD", "WIDTH"),
    "TH": ("total_power", "DBTH", "total_power_horizontal", "unfiltered_reflectivity"),
    "QIND": ("quality_index",),
}


@dataclass(frozen=True)
class Wanted:
    """What to read of a volume. A moment that it lacks is simply left out."""

    refl_field: str | None = None
    moments: tuple[str, ...] = ()
    mask_field: str | None = None


class MissingFieldError(GroundrainError):
    """The volume was read, but does not hold the wanted field."""


def _configured(name: str) -> tuple[str, ...]:
    """The user's own name for a field in `pyart.config`, if they changed it."""
    if "pyart" not in sys.modules and "PYART_CONFIG" not in os.environ:
        return ()
    chosen = import_pyart().config.get_field_name(name)
    return () if chosen == name else (chosen,)


def reflectivity_field(available: Iterable[str], wanted: str | None) -> str:
    """`wanted` if given, else the first usual name for reflectivity that is there."""
    names = sorted(set(available))
    choices = (wanted,) if wanted else (*_configured("reflectivity"), *REFLECTIVITY_NAMES)
    for choice in choices:
        if choice in names:
            return choice
    problem = f"There is no field {wanted!r}" if wanted else "No reflectivity field was found"
    raise MissingFieldError(
        f"{problem}. The fields are: {', '.join(names) or 'none'}. "
        "Name the one that holds dBZ with refl_field (--refl-field)."
    )


def check_mask_field(available: Iterable[str], wanted: str | None) -> None:
    """Refuse a `clutter_mask` that names no field."""
    names = sorted(set(available))
    if wanted is not None and wanted not in names:
        raise GroundrainError(
            f"clutter_mask names the field {wanted!r}, but the fields are: {', '.join(names)}."
        )


def moment_fields(available: Iterable[str], wanted: Wanted, reflectivity: str) -> dict[str, str]:
    """The field that holds each wanted moment. TH counts only beside a filtered reflectivity."""
    names, found = set(available) - {reflectivity}, {}
    for moment in wanted.moments:
        aliases = MOMENT_NAMES.get(moment, ())
        choices = (*(_configured(aliases[0]) if aliases else ()), moment, *aliases)
        if field := next((choice for choice in choices if choice in names), None):
            found[moment] = field
    return found
