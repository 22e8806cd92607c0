"""Files and folders as volumes: a file a volume, or a file a sweep."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import GroundrainError, GroundrainWarning
from ..model.volume import Volume, same_site
from ..support.storage import PathLike
from .fields import MissingFieldError, Wanted
from .files import read_file
from .summary import FileSummary, summarise
from .sweeps import SAME_ELEVATION

_LONGEST_VOLUME = np.timedelta64(15, "m")
_SHORTEST_CYCLE = np.timedelta64(90, "s")  # a quicker repeat of an elevation is a split cut


def list_files(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """The files meant: folders opened, hidden files left out, each file once."""
    files: list[Path] = []
    for given in [paths] if isinstance(paths, str | os.PathLike) else paths:
        path = Path(given).expanduser()
        inside = sorted(path.iterdir()) if path.is_dir() else None
        files += [path] if inside is None else [p for p in inside if _is_visible_file(p)]
    if not files:
        raise GroundrainError("No files were found. Give radar files, or a folder that holds them.")
    return list({file.resolve(): file for file in files}.values())


def _is_visible_file(path: Path) -> bool:
    return path.is_file() and not path.name.startswith(".")


def _cycle_length(run: Sequence[FileSummary]) -> int:
    """How many of these single sweeps, in time order, make up the first volume."""
    for later, file in enumerate(run):
        if not file.is_one_sweep or file.time - run[0].time >= _LONGEST_VOLUME:
            return later
        for earlier, twin in enumerate(run[:later]):
            repeats = abs(file.elevations[0] - twin.elevations[0]) < SAME_ELEVATION
            if repeats and file.time - twin.time >= _SHORTEST_CYCLE:
                # Cycles may open with different elevations; the repeat gives their period.
                return later - earlier
    return len(run)


def group_summaries(files: Iterable[FileSummary]) -> list[list[FileSummary]]:
    """The files of each volume, earliest volume first."""
    ordered = sorted(files, key=lambda file: (file.time, file.path.name))
    groups, start = [], 0
    while start < len(ordered):
        length = max(_cycle_length(ordered[start : start + 200]), 1)
        groups.append(ordered[start : start + length])
        start += length
    return groups


def group_into_volumes(
    paths: PathLike | Iterable[PathLike], refl_field: str | None = None
) -> list[list[Path]]:
    """The paths of each volume among files of any radars. An unusable file stands alone."""
    alone: list[list[Path]] = []
    radars: list[list[FileSummary]] = []
    for path in list_files(paths):
        file = summarise(path, refl_field)
        if isinstance(file, str):
            alone.append([path])
        elif known := next((each for each in radars if same_site(each[0].site, file.site)), None):
            known.append(file)
        else:
            radars.append([file])
    groups = (group for files in radars for group in group_summaries(files))
    return alone + [[file.path for file in group] for group in groups]


def merge(parts: Sequence[Volume]) -> Volume:
    """The volume whose sweeps came in separate files."""
    sweeps = tuple(sweep for part in parts for sweep in part.sweeps)
    return replace(parts[0], sweeps=sweeps, source=", ".join(part.source for part in parts))


def read_paths(paths: PathLike | Iterable[PathLike], wanted: Wanted) -> Any:
    """The Volume in these files (the latest, if there are several), or the Grid in one."""
    files = list_files(paths)
    if len(files) == 1:
        return read_file(files[0], wanted)
    summaries: list[FileSummary] = []
    sweeps_read: dict[Path, Volume] = {}
    problem = "No file has a low PPI sweep with reflectivity. Give a volume."
    for path in files:
        try:
            part = read_file(path, wanted)
        except MissingFieldError as error:  # a Doppler cut in its own file
            problem = str(error)
            continue
        if isinstance(part, Volume) and not part.sweeps:  # a vertical sweep in its own file
            continue
        summaries.append(FileSummary.of(path, part))
        if not same_site(summaries[0].site, part.site):
            raise GroundrainError(
                f"{summaries[0].path.name} and {path.name} come from different radars. "
                "Give the files of one radar."
            )
        if summaries[-1].is_one_sweep and len(sweeps_read) < 50:
            sweeps_read[path] = part
    if not summaries:
        raise GroundrainError(problem)
    groups = group_summaries(summaries)
    if len(groups) > 1:
        warnings.warn(
            f"These files hold {len(groups)} scans; the latest ({groups[-1][0].time}Z) is used. "
            "For a total over all of them, use accumulate.",
            GroundrainWarning,
            stacklevel=2,
        )
    latest = [file.path for file in groups[-1]]
    return merge([sweeps_read.get(path) or read_file(path, wanted) for path in latest])
