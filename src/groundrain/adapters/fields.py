"""Which field is reflectivity, and which is RhoHV."""

import os
import sys
from collections.abc import Iterable

from ..errors import GroundrainError
from .imports import import_pyart

# Filtered reflectivity first, then unfiltered, then vertical polarisation.
REFLECTIVITY_NAMES = (
    *("DBZH", "reflectivity", "reflectivity_horizontal", "DBZ", "REF", "corrected_reflectivity"),
    *("equivalent_reflectivity_factor", "CZ", "DZ"),
    *("TH", "DBTH", "total_power", "total_power_horizontal", "ZT"),
    *("DBZV", "reflectivity_vertical"),
)
RHOHV_NAMES = ("RHOHV", "cross_correlation_ratio", "uncorrected_cross_correlation_ratio", "URHOHV")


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


def rhohv_field(available: Iterable[str]) -> str | None:
    """The co-polar correlation field, if there is one."""
    names = set(available)
    choices = (*_configured("cross_correlation_ratio"), *RHOHV_NAMES)
    return next((choice for choice in choices if choice in names), None)
