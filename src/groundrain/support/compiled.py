"""Numba compilation: cached where any folder is writable, announced once, threaded by rows."""

import getpass
import logging
import os
import stat
import tempfile
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import event
from threadpoolctl import ThreadpoolController

from .locks import shared_by_threads

_log = logging.getLogger("groundrain")
_limit = threading.local()
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp"},  # NaN must keep its meaning
}
_BANDS_PER_THREAD = 4  # rain is patchy, so equal bands are not equal work


class _Announcer(event.Listener):
    announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith("groundrain"):
            self.announced = True
            _log.warning("groundrain is compiling its kernels; later runs reuse them.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def _others_can_write(folder: Path) -> bool:
    """Cached kernels are code, so whoever can write them can run anything as this user."""
    if not hasattr(os, "geteuid"):
        return False
    status = folder.stat()
    shared = status.st_mode & stat.S_IWGRP and not _is_own_group(status.st_gid)
    return bool(shared or status.st_mode & stat.S_IWOTH or status.st_uid not in (0, os.geteuid()))


def _is_own_group(group_id: int) -> bool:
    """Many systems give each user a group of the same name, and let it write new folders."""
    import grp
    import pwd

    try:
        group, user = grp.getgrgid(group_id), pwd.getpwuid(os.geteuid()).pw_name
    except KeyError:
        return False
    return group.gr_name == user and set(group.gr_mem) <= {user}


def _private_cache_folder() -> Path:
    """A folder under the temporary directory that only this user can write."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"groundrain-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if hasattr(os, "getuid") and (status.st_uid != user or status.st_mode & 0o022):
        raise PermissionError(folder)
    return folder


def _cached(function: Callable[..., Any]) -> Any:
    compiled = numba.njit(cache=True, **_OPTIONS)(function)
    if hasattr(compiled, "stats"):  # not so with NUMBA_DISABLE_JIT
        folder = Path(compiled.stats.cache_path)
        if _others_can_write(folder) or _others_can_write(folder.parent):
            raise PermissionError(folder)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. It releases the GIL, so plain threads can share it."""
    try:
        return _cached(function)
    except (OSError, RuntimeError):  # Numba's own folder is not writable, or not ours alone
        configured = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        try:
            numba.config.CACHE_DIR = str(_private_cache_folder())  # type: ignore[attr-defined]
            return _cached(function)
        except (OSError, RuntimeError):
            return numba.njit(**_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = configured  # type: ignore[attr-defined]


def flat_levels(array: np.ndarray) -> np.ndarray:
    """(level, cell) from (level, y, x). Kernels are several times faster along whole planes.

    >>> flat_levels(np.zeros((0, 3, 4))).shape
    (0, 12)
    """
    return np.ascontiguousarray(array).reshape(len(array), array.shape[1] * array.shape[2])


def limit_threads(count: int | None) -> None:
    """Cap the threads that work started from the calling thread may use."""
    _limit.count = count


def thread_count() -> int:
    """The cap if one is set, else the cores allowed, up to ``NUMBA_NUM_THREADS``."""
    most = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else most
    return getattr(_limit, "count", None) or min(most, allowed)


@cache
def _helpers(process: int, threads: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits the pool without its threads.
    return ThreadPoolExecutor(threads, "groundrain", initializer=limit_threads, initargs=(1,))


def threaded_map(function: Callable[..., Any], items: Any) -> list[Any]:
    """``list(map(function, items))``, by the calling thread and any helper that wakes in time.

    On a virtual machine an idle core can take milliseconds to wake, which is as long as the work.

    Numba's own ``parallel`` takes several times longer to compile, and its default
    threading layer aborts when two Python threads enter it at once.
    """
    waiting, threads = deque(enumerate(items)), thread_count()
    if threads == 1 or len(waiting) < 2:
        return [function(item) for _, item in waiting]
    results: list[Any] = [None] * len(waiting)
    failures: dict[int, Exception] = {}

    def work() -> None:
        while not failures:
            try:
                place, item = waiting.popleft()
            except IndexError:
                return
            try:
                results[place] = function(item)
            except Exception as error:
                failures[place] = error

    pool, limit = _helpers(os.getpid(), threads - 1), getattr(_limit, "count", None)
    helping = [pool.submit(work) for _ in range(min(threads, len(results)) - 1)]
    limit_threads(1)
    try:
        work()
    finally:
        limit_threads(limit)
        waiting.clear()
        for helper in helping:
            if not helper.cancel():
                helper.result()
    if failures:
        raise failures[min(failures)]
    return results


def in_background(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """Start a call on a helper thread, if there is one. Call what is returned for its result."""
    if thread_count() == 1:
        result = function(*arguments)
        return lambda: result
    return _helpers(os.getpid(), thread_count() - 1).submit(function, *arguments).result


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@shared_by_threads
def serial_blas() -> Any:
    """Our matrices are small, and idle BLAS threads spin on the cores that our own need."""
    return _blas().limit(limits=1)


def in_bands(band_kernel: Callable[..., Any], count: int, *arguments: Any) -> None:
    """Call ``band_kernel(start, stop, *arguments)`` over bands that cover ``range(count)``."""
    bands = 1 if thread_count() == 1 else thread_count() * _BANDS_PER_THREAD
    edges = [count * band // bands for band in range(bands + 1)]
    threaded_map(lambda band: band_kernel(*band, *arguments), pairwise(edges))
