"""Whatever a user may give as a volume, turned into a Volume or left as a Py-ART Grid."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..errors import GroundrainError
from ..model.volume import Volume
from .datatree import from_datatree
from .fields import Wanted
from .radar import from_radar
from .sources import read_paths


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def is_grid(value: Any) -> bool:
    return hasattr(value, "origin_latitude") and hasattr(value, "fields")


def is_radar(value: Any) -> bool:
    return hasattr(value, "sweep_start_ray_index") and hasattr(value, "fields")


def adapt(volume: Any, wanted: Wanted, gatefilter: Any = None) -> Any:
    """Any accepted input as a Volume or a Py-ART Grid."""
    if is_radar(volume):
        source = " ".join(filter(None, ["Py-ART Radar", str(volume.metadata.get("source") or "")]))
        return from_radar(volume, wanted, source.removesuffix(" None"), gatefilter)
    if gatefilter is not None:
        raise GroundrainError(
            "A gatefilter belongs to a Py-ART Radar: pass the radar it was made from. "
            "For other input, use clutter_mask."
        )
    if isinstance(volume, xr.Dataset):
        volume = xr.DataTree(volume)
    if isinstance(volume, xr.DataTree):
        origin = volume.encoding.get("source")
        source = Path(str(origin)).name if is_path(origin) else "xradar DataTree"
        return from_datatree(volume, wanted, source)
    if wanted.mask_field is not None:
        raise GroundrainError(
            "clutter_mask can name a field only of an opened Radar or DataTree. "
            "Open the volume first, or give the mask as a (y, x) array."
        )
    if isinstance(volume, Volume) or is_grid(volume):
        return volume
    if isinstance(volume, Iterable) and not is_path(volume) and not isinstance(volume, np.ndarray):
        volume = list(volume)
    if is_path(volume) or (isinstance(volume, list) and all(map(is_path, volume))):
        return read_paths(volume, wanted)
    raise GroundrainError(
        f"A {type(volume).__name__} is not a radar volume. Give a Py-ART Radar, Xradar or Grid, "
        "an xradar DataTree, a path, or the paths of one volume's sweeps."
    )
