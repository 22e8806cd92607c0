"""Locks that keep threads out of each other's way."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import wraps
from typing import Any

# The netCDF and HDF5 C libraries are not thread-safe, even on different files. Hold this from
# opening a file to closing it.
NETCDF_LOCK = threading.RLock()


def shared_by_threads(
    setting: Callable[[], AbstractContextManager[Any]],
) -> Callable[[], AbstractContextManager[None]]:
    """Let blocks overlap on a process-wide `setting`: the first makes it, the last undoes it."""
    lock, undo, users = threading.Lock(), ExitStack(), 0

    @contextmanager
    @wraps(setting)
    def shared() -> Iterator[None]:
        nonlocal users
        with lock:
            if not users:
                undo.enter_context(setting())
            users += 1
        try:
            yield
        finally:
            with lock:
                users -= 1
                if not users:
                    undo.close()

    return shared
