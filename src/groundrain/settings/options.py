"""Each option, declared once. Signatures, docstrings, flags and metadata follow from here."""

import inspect
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, TypedDict, TypeVar, get_args, get_type_hints

import numpy as np
from numpy.typing import ArrayLike
from xarray import DataArray

from ..model.site_model import SiteModel, as_site_models
from ..model.variogram import VariogramSet, as_variogram_set
from ..support.storage import PathLike
from . import checks


@dataclass(frozen=True)
class Flag:
    """How an option is spelt on the command line. Without a `metavar` it is a switch."""

    metavar: str | tuple[str, ...] | None = None
    parse: Callable[[str], Any] = float
    name: str | None = None  # if not the option's own
    repeats: bool = False


@dataclass(frozen=True)
class Option:
    """None passes unchecked where it is the `default`."""

    default: Any
    kind: str
    meaning: str
    check: checks.Check
    flag: Flag


class StepOptions(TypedDict, total=False):
    """The options of the steps that work on a stack."""

    method: Annotated[
        str,
        Option(
            "adaptive",
            "str",
            "adaptive, wesson-pegram, nearest-pixel, profile-average, or a registered method.",
            checks.instance(str, "one name from list_methods()"),
            Flag("NAME", str),
        ),
    ]
    refl_field: Annotated[
        str | None,
        Option(
            None,
            "str",
            "The field that holds dBZ. By default it is detected.",
            checks.instance(str, "the name of one field"),
            Flag("NAME", str),
        ),
    ]
    freezing_level: Annotated[
        float | None,
        Option(
            None,
            "float",
            "Metres above sea level: a hint for finding the melting layer.",
            checks.freezing_level,
            Flag("METRES"),
        ),
    ]
    variograms: Annotated[
        VariogramSet | PathLike | None,
        Option(
            None,
            "VariogramSet or path",
            "A radar's calibrated variograms. By default the paper's Table 2.",
            lambda name, value: as_variogram_set(value),
            Flag("FILE", str),
        ),
    ]
    z_r: Annotated[
        tuple[float, float] | None,
        Option(
            None,
            "(float, float)",
            "a and b of Z = a R^b. By default 200 and 1.6. If given, it alone sets the rate.",
            checks.z_r,
            Flag(("A", "B")),
        ),
    ]
    rain_threshold: Annotated[
        float | None,
        Option(
            None,
            "float",
            "Echo up to this dBZ is reported as dry. By default 7 for adaptive, else 18.",
            checks.number(0, 40, "dBZ"),
            Flag("DBZ"),
        ),
    ]
    hail_cap: Annotated[
        float | None,
        Option(
            None,
            "float",
            "No rain is heavier than this dBZ would give. By default 53 for adaptive, else "
            "none. Infinity lifts it.",
            checks.hail_cap,
            Flag("DBZ"),
        ),
    ]


class Options(StepOptions, total=False):
    """All the options of an estimate."""

    max_range: Annotated[
        float,
        Option(
            150e3,
            "float",
            "Half the side of the grid, in metres.",
            checks.number(1000, 1e6),
            Flag("METRES"),
        ),
    ]
    resolution: Annotated[
        float,
        Option(
            1e3,
            "float",
            "The grid spacing in metres. It gives way if it does not divide the side.",
            checks.number(20, 1e6),
            Flag("METRES"),
        ),
    ]
    ground_altitude: Annotated[
        ArrayLike | None,
        Option(
            None,
            "float or (y, x) array",
            "Metres above sea level, as a number or on the output grid. By default the antenna's.",
            checks.ground_altitude,
            Flag("METRES|FILE.npy", str),
        ),
    ]
    terrain: Annotated[
        PathLike | DataArray | None,
        Option(
            None,
            "path or DataArray",
            "An elevation raster in any CRS. It sets the ground, and casts shadows.",
            checks.terrain,
            Flag("FILE", str),
        ),
    ]
    site_model: Annotated[
        SiteModel | PathLike | Sequence[SiteModel | PathLike] | None,
        Option(
            None,
            "SiteModel or path",
            "This radar's clutter and blockage, from learn_site. For a mosaic, a list of them.",
            as_site_models,
            Flag("FILE", str, repeats=True),
        ),
    ]
    correct_blockage: Annotated[
        bool | None,
        Option(
            None,
            "bool",
            "Mend or replace blocked beams. By default on for adaptive, and with terrain or "
            "a site model.",
            checks.switch,
            Flag(),
        ),
    ]
    correct_attenuation: Annotated[
        bool | None,
        Option(
            None,
            "bool",
            "Make good what rain takes from a C or X band beam. By default on for adaptive.",
            checks.switch,
            Flag(),
        ),
    ]
    remove_clutter: Annotated[
        bool,
        Option(
            True,
            "bool",
            "Find echo that is not weather, and take the rain from other beams.",
            checks.instance(bool | np.bool_, "True or False; a mask goes in clutter_mask"),
            Flag(name="--keep-clutter"),
        ),
    ]
    clutter_mask: Annotated[
        str | ArrayLike | None,
        Option(
            None,
            "str or (y, x) array",
            "True where the radar is not to be trusted: on the output grid, or a field's name.",
            checks.clutter_mask,
            Flag("FILE.npy", str),
        ),
    ]
    blocked_sectors: Annotated[
        Sequence[Sequence[float]] | None,
        Option(
            (),
            "list of tuples",
            "(from, to) azimuths to infill, clockwise in degrees, or (from, to, elevation) if "
            "only the sweeps up to that elevation are blocked.",
            checks.sectors,
            Flag("FROM:TO[:ELEVATION]", lambda text: text.split(":"), "--blocked-sector", True),
        ),
    ]
    site: Annotated[
        tuple[float, float, float] | None,
        Option(
            None,
            "(float, float, float)",
            "The radar's latitude, longitude and altitude, in place of the file's.",
            checks.site,
            Flag(("LAT", "LON", "ALT")),
        ),
    ]
    beam_width: Annotated[
        float | None,
        Option(
            None,
            "float",
            "The half-power width in degrees, in place of the file's.",
            checks.number(0.1, 5, "degrees"),
            Flag("DEGREES"),
        ),
    ]
    wavelength: Annotated[
        float | None,
        Option(
            None,
            "float",
            "The radar's wavelength in metres, in place of the file's.",
            checks.number(0.005, 0.3, "metres (0.053 for C band)"),
            Flag("METRES"),
        ),
    ]


def declared(group: Any) -> dict[str, tuple[Any, Option]]:
    """The type and the declaration of each option of `Options` or `StepOptions`."""
    return {n: get_args(hint) for n, hint in get_type_hints(group, include_extras=True).items()}


OPTIONS = {name: option for name, (_, option) in declared(Options).items()}

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PLACEHOLDER = "**options"


def _entry(name: str, option: Option, default: Any) -> str:
    tail = "optional" if default is None or default == () else f"default {default!r}"
    meaning = textwrap.fill(option.meaning, 88, initial_indent="    ", subsequent_indent="    ")
    return f"{name} : {option.kind}, {tail}\n{meaning}"


def shows_options(*, omit: Sequence[str] = (), **defaults: Any) -> Callable[[_Function], _Function]:
    """Spell out a function's ``**options: Unpack[...]`` in its signature and its docstring.

    Editors read the annotation; `help` and Jupyter read what is set here. The entries replace
    the docstring's line ``**options``. `defaults` are those that the function sets otherwise,
    and an option that it names itself, or is to `omit`, is left to it.
    """

    def spell_out(function: _Function) -> _Function:
        signature = inspect.signature(function)
        *parameters, rest = signature.parameters.values()
        entries = []
        for name, (kind, option) in declared(get_args(rest.annotation)[0]).items():
            if name not in signature.parameters and name not in omit:
                default = defaults.get(name, option.default)
                parameters.append(
                    inspect.Parameter(name, rest.KEYWORD_ONLY, default=default, annotation=kind)
                )
                entries.append(_entry(name, option, default))
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        text = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = text.replace(_PLACEHOLDER, "\n".join(entries))
        return function

    return spell_out
