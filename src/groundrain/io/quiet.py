"""Keep other libraries' warnings and warning filters from the caller, in this thread alone.

`warnings.catch_warnings` would do so for the whole process, and lose other threads' warnings.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

_quiet_threads: list[int] = []
_lock = threading.Lock()


def _is_quiet() -> bool:
    return threading.get_ident() in _quiet_threads


class _OfQuietThreads(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _is_quiet()


class _ForeignWarning(Warning, metaclass=_OfQuietThreads):
    """As a filter's category, it matches every warning in a quiet thread."""


class _GuardedFilters(list[Any]):
    """Filters that a quiet thread cannot change. Importing Py-ART 2.3 adds "ignore everything"."""

    original: Any

    def insert(self, index: Any, entry: Any) -> None:
        if not _is_quiet():
            super().insert(index, entry)

    def append(self, entry: Any) -> None:
        self.insert(len(self), entry)

    def remove(self, entry: Any) -> None:
        if not _is_quiet():
            super().remove(entry)


_IGNORE = ("ignore", None, _ForeignWarning, None, 0)
_guard = _GuardedFilters()


@contextmanager
def quietly() -> Iterator[None]:
    """Ignore what libraries warn of in this thread, and the filters that they add."""
    global _guard
    with _lock:
        if not _quiet_threads:
            _guard = _GuardedFilters([_IGNORE, *warnings.filters])
            _guard.original, warnings.filters = warnings.filters, _guard
        _quiet_threads.append(threading.get_ident())
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        with _lock:
            _quiet_threads.remove(threading.get_ident())
            if not _quiet_threads:
                _guard[:] = [entry for entry in _guard if entry is not _IGNORE]
                if warnings.filters is _guard:
                    _guard.original[:] = _guard
                    warnings.filters = _guard.original
