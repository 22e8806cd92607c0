"""Dask workers, and their first look at the files."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import dask
import dask.system
from distributed import Client, KilledWorker, LocalCluster

from ...support.progress import progress_bar
from . import tasks
from .schedule import Found

CRASHED = "Reading it killed every worker that tried."
_FILES_IN_FLIGHT_PER_THREAD = 64
_SURVEYS_PER_THREAD = 4  # a task for each header would cost the scheduler a fifth of the reading
_SPAWN_ENVIRONMENT = "distributed.nanny.pre-spawn-environ"
_LOCAL_WORKERS = {
    # By default Dask has glibc return every freed array, which costs a third of our time.
    f"{_SPAWN_ENVIRONMENT}.MALLOC_TRIM_THRESHOLD_": 256 * 2**20,
    f"{_SPAWN_ENVIRONMENT}.MALLOC_MMAP_THRESHOLD_": 32 * 2**20,
    # Dask's watch on itself would take a twentieth of a core in each process.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.worker.memory.monitor-interval": "1s",
    # Dask's logs of tasks and messages would otherwise grow for thousands of scans.
    "distributed.admin.low-level-log-length": 100,
    "distributed.scheduler.dashboard.tasks.task-stream-length": 100,
}
# Dask serves HTTP even without a dashboard, and by default on a fixed port.
_NO_DASHBOARD: Any = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
_starting = threading.Lock()


def _restore(variables: dict[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@contextmanager
def cluster(client: Any, workers: int | None) -> Iterator[Any]:
    """The caller's client, or one of local workers: by default one for each core allowed."""
    if client is not None:
        yield client
        return
    with ExitStack() as cleanup:
        with _starting, dask.config.set(_LOCAL_WORKERS):
            # Dask sets these in our own process, each time that it starts or replaces a worker.
            names = ["PYTHONHASHSEED", "__DASK_PARENT_PID", *dask.config.get(_SPAWN_ENVIRONMENT)]
            before = {name: os.environ.get(name) for name in names}
            cleanup.callback(_restore, before)
            count = workers or dask.system.cpu_count()
            local = LocalCluster(n_workers=count, threads_per_worker=1, **_NO_DASHBOARD)
            cleanup.enter_context(local)
            _restore(before)
            own = cleanup.enter_context(Client(local, set_as_default=False, direct_to_workers=True))
        yield own


def cluster_threads(client: Any) -> int:
    return max(sum(client.nthreads().values()), 1)


def survey(client: Any, files: list[Path], refl_field: str | None, progress: bool) -> Found:
    """Each file's summary, or the reason that it cannot be used."""
    found: Found = {}
    threads = cluster_threads(client)
    size = _FILES_IN_FLIGHT_PER_THREAD * threads

    def look_at(batch: Sequence[Path], together: int) -> None:
        runs = [tuple(batch[at : at + together]) for at in range(0, len(batch), together)]
        futures = client.map(tasks.survey, runs, refl_field=refl_field, pure=False)
        for run, future in zip(runs, futures, strict=True):
            try:
                found.update(zip(run, future.result(), strict=True))
            except KilledWorker:
                if len(run) > 1:
                    look_at(run, 1)
                    continue
                found[run[0]] = CRASHED
            bar.update(len(run))

    with progress_bar(None, "Ordering", "file", progress, total=len(files), leave=False) as bar:
        for start in range(0, len(files), size):
            batch = files[start : start + size]
            look_at(batch, max(len(batch) // (_SURVEYS_PER_THREAD * threads), 1))
    return found
