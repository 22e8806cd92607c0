"""What a store says of each scan, apart from its result."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...model.volume import Site

ARCHIVE_FORMAT = 2
PENDING, DONE, FAILED, OUTDATED = 0, 1, 2, 3
STATUS_MEANINGS = "pending done failed outdated"


@dataclass(frozen=True)
class Job:
    """The files of one time: for each radar, its site (in a mosaic) and its volume's paths."""

    time: np.datetime64
    parts: tuple[tuple[Site | None, tuple[Path, ...]], ...]

    @property
    def paths(self) -> list[Path]:
        return [path for _, paths in self.parts for path in paths]


def stamp(path: Path) -> list[int] | None:
    """Size and time of change, by which a file is seen to have been replaced."""
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]


@dataclass(frozen=True, slots=True)
class Row:
    """`place` is None until the row is in the store. `inputs` is JSON, and empty in format 1."""

    place: int | None
    time: int
    status: int
    source: str
    inputs: str

    @classmethod
    def of(cls, job: Job) -> "Row":
        """The pending row of a job, with its files as they are now."""
        inputs = [
            {"site": site and [site.latitude, site.longitude], "files": list(map(stamp, paths))}
            for site, paths in job.parts
        ]
        seconds = int(job.time.astype("datetime64[s]").astype(np.int64))
        return cls(None, seconds, PENDING, "\n".join(map(str, job.paths)), json.dumps(inputs))

    @property
    def paths(self) -> list[Path]:
        return [Path(name) for name in self.source.split("\n") if name]

    @property
    def has_result(self) -> bool:
        return self.status in (DONE, OUTDATED)

    def job(self) -> Job:
        """The job that the row was made of."""
        paths = iter(self.paths)
        parts = (
            (part["site"] and Site(*part["site"], 0), tuple(next(paths) for _ in part["files"]))  # type: ignore[call-arg]
            for part in json.loads(self.inputs)
        )
        return Job(np.datetime64(self.time, "s"), tuple(parts))

    def replaced_files(self) -> list[Path]:
        """The files that have changed since the row was made."""
        if not self.inputs:
            return []
        stamps = [entry for part in json.loads(self.inputs) for entry in part["files"]]
        return [path for path, old in zip(self.paths, stamps, strict=True) if stamp(path) != old]

    @property
    def status_after_change(self) -> int:
        """Its status once its files or the scan before it have changed. Format 1's stay."""
        if not self.inputs:
            return self.status
        return OUTDATED if self.has_result else PENDING
