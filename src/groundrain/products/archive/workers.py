"""Dask workers, and the tasks that keep them busy."""

import os
import threading
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
import dask.system
from distributed import Client, KilledWorker, LocalCluster, WorkerPlugin, get_worker

from ...io.plain import PlainGrid
from ...support.progress import progress_bar
from . import tasks
from .recipes import Recipe
from .rows import Job
from .schedule import Found

_CRASHED = "Reading it killed every worker that tried."
_SCANS_IN_FLIGHT_PER_THREAD = 3
_FILES_IN_FLIGHT_PER_THREAD = 64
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

Estimate = tuple[PlainGrid | None, dict[Path, str], dict[str, Any]]
"""The result if there is one, why any volume failed, and the memory to store."""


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
            own = cleanup.enter_context(Client(local, set_as_default=False))
        yield own


def _thread_count(client: Any) -> int:
    return max(sum(client.nthreads().values()), 1)


def survey(client: Any, files: list[Path], refl_field: str | None, progress: bool) -> Found:
    """Each file's summary, or the reason that it cannot be used."""
    found: Found = {}
    size = _FILES_IN_FLIGHT_PER_THREAD * _thread_count(client)
    with progress_bar(None, "Ordering", "file", progress, total=len(files), leave=False) as bar:
        for start in range(0, len(files), size):
            batch = files[start : start + size]
            futures = client.map(tasks.survey, batch, refl_field=refl_field, pure=False)
            for path, future in zip(batch, futures, strict=True):
                try:
                    found[path] = future.result()
                except KilledWorker:
                    found[path] = _CRASHED
                bar.update()
    return found


class Handout(WorkerPlugin):
    """The recipe, sent to each worker once: with terrain or site models it is many megabytes."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe, self.name = recipe, f"groundrain-{uuid.uuid4().hex}"


@contextmanager
def handed_out(client: Any, recipe: Recipe, jobs: Iterable[Job]) -> Iterator[Handout]:
    """Workers that join or restart meanwhile get it too."""
    for site in {site for job in jobs for site, _ in job.parts}:
        recipe.plan(site)  # made here, since a method may be registered in this process alone
    client.register_plugin(handout := Handout(recipe))
    try:
        yield handout
    finally:
        with suppress(OSError):
            client.unregister_worker_plugin(handout.name)


def _recipe(handout: str) -> Any:
    """None for a task that its run has left behind."""
    return getattr(get_worker().plugins.get(handout), "recipe", None)


def _step(handout: str, task: Any, site: Any, *arguments: Any) -> Any:
    return (recipe := _recipe(handout)) and task(*arguments, recipe.plan(site))


def _result(handout: str, job: Job, grounds: list[tasks.Remembered]) -> Any:
    return (recipe := _recipe(handout)) and recipe.result(job, grounds)


def estimates(
    client: Any, jobs: Sequence[Job], handout: Handout, memory: dict[str, Any]
) -> Iterator[Estimate]:
    """The jobs' estimates in order, starting from the stored `memory`."""
    # A chain of futures would be recomputed from the first scan if a worker died, so each
    # batch starts from memories that the client holds.
    recipe, radars = handout.recipe, max(len(job.parts) for job in jobs)
    size = max(_SCANS_IN_FLIGHT_PER_THREAD * _thread_count(client) // radars, 1)
    memories = recipe.memories(memory)

    def submit(task: Any, *arguments: Any, priority: int = 0) -> Any:
        key = f"{task.__name__}-{uuid.uuid4().hex}"  # Dask learns durations by name
        return client.submit(_step, handout.name, task, *arguments, key=key, priority=priority)

    def submit_grids(batch: Sequence[Job]) -> list[tuple[Job, list[Any]]]:
        return [
            (job, [submit(tasks.grid, site, paths) for site, paths in job.parts]) for job in batch
        ]

    ahead = submit_grids(jobs[:size])
    for start in range(0, len(jobs), size):
        results, carried = [], dict(memories)
        batch, ahead = ahead, submit_grids(jobs[start + size : start + 2 * size])
        for job, stacks in batch:
            grounds = []
            for (site, _), future in zip(job.parts, stacks, strict=True):
                key = recipe.key(site)
                stack = _CRASHED if isinstance(future.exception(), KilledWorker) else future
                both = submit(tasks.remember, site, stack, carried.get(key, {}), priority=2)
                carried[key] = submit(tasks.memory_of, site, both, priority=2)
                grounds.append(submit(tasks.finish, site, both, priority=1))
            merged = client.submit(_result, handout.name, job, grounds, priority=3, pure=False)
            results.append((job, merged))
        for job, future in results:
            result, parts = future.result()
            failures: dict[Path, str] = {}
            for (site, paths), (failure, after) in zip(job.parts, parts, strict=True):
                memories[recipe.key(site)] = after
                failures |= {paths[0]: failure} if failure else {}
            yield result, failures, recipe.stored(memories)
