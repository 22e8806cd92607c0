"""Unordered files as a time-ordered list of scans, with the unusable ones set aside."""

import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import GroundrainError, GroundrainWarning
from ...io.sources import group_summaries
from ...io.summary import FileSummary
from ...model.volume import same_site

Skipped = dict[str, str]
"""Each input that was left out, and why."""


@dataclass(frozen=True)
class Scan:
    time: np.datetime64
    paths: tuple[Path, ...]


def skip(skipped: Skipped, name: object, reason: object) -> None:
    """Note and report an input that is left out."""
    skipped[str(name)] = str(reason)
    warnings.warn(f"Skipped {name}: {reason}", GroundrainWarning, stacklevel=3)


def _of_one_radar(files: list[FileSummary], skipped: Skipped) -> list[FileSummary]:
    """The files of the radar that has most of them."""
    names = [f"{file.site.latitude:.2f} {file.site.longitude:.2f}" for file in files]
    usual = files[names.index(Counter(names).most_common(1)[0][0])]
    kept = [file for file in files if same_site(file.site, usual.site)]
    if 2 * len(kept) <= len(files):
        raise GroundrainError("These files come from several radars. Give those of one radar.")
    for file in files:
        if not same_site(file.site, usual.site):
            skip(skipped, file.path, "It is from another radar than the rest.")
    return kept


def order_scans(found: Iterable[tuple[Path, FileSummary | str]], skipped: Skipped) -> list[Scan]:
    """The scans in time order, each once."""
    files: list[FileSummary] = []
    for path, summary in found:
        if isinstance(summary, str):
            skip(skipped, path, summary)
        else:
            files.append(summary)
    if not files:
        raise GroundrainError(f"No file can be used. {next(iter(skipped.values()), '')}")
    distinct: dict[object, FileSummary] = {}
    # Of two files of one time, the fuller wins, whatever order they came in.
    for file in sorted(_of_one_radar(files, skipped), key=lambda f: (-len(f.elevations), f.path)):
        key = (file.time, file.elevations[0] if file.is_one_sweep else None)
        if (twin := distinct.setdefault(key, file)) is not file:
            skip(skipped, file.path, f"It repeats the scan in {twin.path.name}.")
    groups = group_summaries(distinct.values())
    return [Scan(group[0].time, tuple(file.path for file in group)) for group in groups]
