"""Numba compilation: cached where any folder is writable, announced once, threaded by rows."""

import getpass
import logging
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from threadpoolctl import ThreadpoolController

_log = logging.getLogger("groundrain")
_limit = threading.local()
_blas_lock = threading.Lock()
_blas_users = 0
_blas_limit: Any = None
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


def _private_cache_folder() -> Path:
    """A folder under the temporary directory that only this user can write."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(tempfile.gettempdir()) / f"groundrain-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and folder.lstat().st_uid != user:
        raise PermissionError(folder)
    return folder


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. It releases the GIL, so plain threads can share it."""
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"contract", "reassoc", "arcp"},  # NaN must keep its meaning
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the home folder is writable
        configured = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        try:
            numba.config.CACHE_DIR = str(_private_cache_folder())  # type: ignore[attr-defined]
            return numba.njit(cache=True, **options)(function)
        except (OSError, RuntimeError):
            return numba.njit(**options)(function)
        finally:
            numba.config.CACHE_DIR = configured  # type: ignore[attr-defined]


def limit_threads(count: int | None) -> None:
    """Cap the threads that work started from the calling thread may use."""
    _limit.count = count


def thread_count() -> int:
    """The cap if one is set, else ``NUMBA_NUM_THREADS``, which defaults to every core."""
    return getattr(_limit, "count", None) or numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


@cache
def _pool(process: int, threads: int) -> ThreadPoolExecutor:
    # Keyed by process, because a forked child inherits the pool without its threads.
    return ThreadPoolExecutor(threads, "groundrain", initializer=limit_threads, initargs=(1,))


def threaded_map(function: Callable[..., Any], items: Any) -> list[Any]:
    """``list(map(function, items))`` on the shared threads.

    Numba's own ``parallel`` takes several times longer to compile, and its default
    threading layer aborts when two Python threads enter it at once.
    """
    if thread_count() == 1:
        return [function(item) for item in items]
    return list(_pool(os.getpid(), thread_count()).map(function, items))


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Our matrices are small, and idle BLAS threads spin on the cores that our own need."""
    global _blas_users, _blas_limit
    with _blas_lock:
        if not _blas_users:
            _blas_limit = _blas().limit(limits=1)
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if not _blas_users:
                _blas_limit.restore_original_limits()


def in_bands(band_kernel: Callable[..., Any], count: int, *arguments: Any) -> None:
    """Call ``band_kernel(start, stop, *arguments)`` over bands that cover ``range(count)``."""
    bands = 1 if thread_count() == 1 else thread_count() * _BANDS_PER_THREAD
    edges = [count * band // bands for band in range(bands + 1)]
    threaded_map(lambda band: band_kernel(*band, *arguments), pairwise(edges))
