"""Drive the workers through an archive, and write each scan as it finishes."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr
from tqdm.auto import tqdm

from ...errors import GroundrainError
from ...io.sources import list_files
from ...methods.plan import Plan
from ...settings import Options, Settings, shows_options
from ...support.storage import PathLike
from ..sequences.catalogue import Scan, Skipped, order_scans, skip

_CRASHED = "Reading it killed every worker that tried."
_SCANS_IN_FLIGHT_PER_THREAD = 3
_FILES_IN_FLIGHT_PER_THREAD = 64
# By default Dask has glibc return every freed array to the system, which costs a third of our time.
_LOCAL_WORKERS = {
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 256 * 2**20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 * 2**20,
    "distributed.worker.profile.enabled": False,
}


def require_dask() -> None:
    if not (find_spec("distributed") and find_spec("zarr")):
        raise GroundrainError(
            "Archives need Dask and Zarr. In groundrain's folder, run: pip install '.[archive]'"
        )


@contextmanager
def _cluster(client: Any, workers: int | None) -> Iterator[Any]:
    if client is not None:
        yield client
        return
    import dask
    from distributed import Client, LocalCluster

    with (
        dask.config.set(_LOCAL_WORKERS),
        LocalCluster(
            n_workers=workers or os.cpu_count(), threads_per_worker=1, dashboard_address=None
        ) as cluster,
        Client(cluster, set_as_default=False) as own,
    ):
        yield own


def _thread_count(client: Any) -> int:
    return max(sum(client.nthreads().values()), 1)


def _surveys(client: Any, files: list[Path], refl_field: str | None) -> Iterator[Any]:
    """Each file's summary, or the reason that it cannot be used."""
    from distributed import KilledWorker

    from . import tasks

    size = _FILES_IN_FLIGHT_PER_THREAD * _thread_count(client)
    for start in range(0, len(files), size):
        batch = files[start : start + size]
        for future in client.map(tasks.survey, batch, refl_field=refl_field, pure=False):
            try:
                yield future.result()
            except KilledWorker:
                yield _CRASHED


def _estimates(client: Any, scans: list[Scan], plan: Plan, memory: Any) -> Iterator[Any]:
    """Yield each scan's outcome and the memory after it."""
    from distributed import KilledWorker

    from . import tasks

    steps, settings = plan.stack_steps, plan.settings
    split = max((place + 1 for place, step in enumerate(steps) if step.remembers), default=0)
    # A chain of futures would be recomputed from the first scan if a worker died, so each
    # batch starts from a memory that the client holds.
    size = _SCANS_IN_FLIGHT_PER_THREAD * _thread_count(client)

    def submit_grids(batch: list[Scan]) -> list[Any]:
        return [client.submit(tasks.grid, s.paths, plan, pure=False) for s in batch]

    stacks = submit_grids(scans[:size])
    for start in range(0, len(scans), size):
        finished, carried = [], memory
        batch, stacks = stacks, submit_grids(scans[start + size : start + 2 * size])
        for future in batch:
            stack = _CRASHED if isinstance(future.exception(), KilledWorker) else future
            both = client.submit(
                tasks.remember, stack, carried, steps[:split], settings, priority=2
            )
            carried = client.submit(tasks.memory_of, both, priority=2)
            finished.append(client.submit(tasks.finish, both, steps[split:], settings, priority=1))
        for future in finished:
            outcome, memory = future.result()
            yield outcome, memory


def _new_scans(
    client: Any, files: list[Path], settings: Settings, store: Any, skipped: Skipped, progress: bool
) -> list[Scan]:
    """The scans that the store lacks and can take, which are those after its last."""
    known = store.sources() if store else set()
    files = [path for path in files if str(path) not in known]
    results = _surveys(client, files, settings.refl_field)
    bar = tqdm(results, "Ordering", len(files), unit="file", disable=not progress, leave=False)
    found = list(zip(files, bar, strict=True))
    if known and all(isinstance(summary, str) for _, summary in found):
        for path, reason in found:
            skip(skipped, path, reason)
        return []
    scans = order_scans(found, skipped)
    times = store.times() if store else np.array([], "datetime64[s]")
    for scan in scans:
        if times.size and scan.time <= times[-1]:
            reason = "already has that time" if scan.time in times else "already runs past it"
            skip(skipped, scan.paths[0], f"The archive {reason}; to include it, start a new one.")
    return [scan for scan in scans if not times.size or scan.time > times[-1]]


@shows_options()
def process_archive(
    paths: PathLike | Iterable[PathLike],
    store: PathLike,
    *,
    client: Any = None,
    workers: int | None = None,
    progress: bool = True,
    **options: Unpack[Options],
) -> xr.Dataset:
    """Estimate the ground rain of many volumes of one radar, into a Zarr store.

    The result equals that of a `Processor` given the scans in time order. Run it again with
    the same store to resume, or to add later scans.

    Parameters
    ----------
    paths : files or folders, in any order. Unusable files are skipped with a warning.
    store : the folder of the Zarr store
    client : a ``distributed.Client`` whose workers can read the files; by default local
        worker processes, which need ``if __name__ == "__main__":`` in a script
    workers : how many local workers; by default one for each core
    progress : show a progress bar
    **options

    Returns
    -------
    xarray.Dataset
        The store, opened lazily, with (time, y, x) fields.
    """
    require_dask()
    if workers is not None and (client is not None or not isinstance(workers, int) or workers < 1):
        raise GroundrainError("Give either a client, or workers as a whole number from 1.")
    from .store import Store, create

    plan, path = Plan.of(options), Path(store).expanduser()
    settings = plan.settings
    if path.suffix == ".nc" or not path.parent.is_dir():
        raise GroundrainError(f"Cannot use {path}: give NAME.zarr in a folder that exists.")
    parameters, skipped = settings.record(), Skipped()
    files = [file.resolve() for file in list_files(paths)]
    target = Store(path, parameters) if path.exists() and not _is_empty_folder(path) else None
    with _cluster(client, workers) as cluster:
        scans = _new_scans(cluster, files, settings, target, skipped, progress)
        outcomes = _estimates(cluster, scans, plan, target.memory() if target else {})
        bar = tqdm(outcomes, "Estimating", len(scans), unit="scan", disable=not progress)
        index = None
        for position, (scan, (outcome, memory)) in enumerate(zip(scans, bar, strict=True)):
            if isinstance(outcome, str):
                skip(skipped, scan.paths[0], outcome)
                if index is None:
                    continue
            if index is None:  # the first usable scan: it also gives a new store its site
                if target is None:
                    create(path, outcome[0], settings.axis, parameters)
                    target = Store(path, parameters)
                index = target.finished()
                target.plan(np.array([later.time for later in scans[position:]]))
            assert target is not None
            values = None if isinstance(outcome, str) else outcome[1]
            target.write(index, "\n".join(map(str, scan.paths)), memory, values)
            index += 1
    if target is None:
        raise GroundrainError(f"No scan can be used. {list(skipped.values())[-1]}")
    target.record_skipped(skipped)
    return xr.open_zarr(path, consolidated=False)


def _is_empty_folder(path: Path) -> bool:
    return path.is_dir() and not any(path.iterdir())
