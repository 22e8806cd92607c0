"""Let one thread at a time into the gauge functions."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_LOCK = threading.RLock()


def one_at_a_time(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """pandas, xarray and SciPy swap the warning filters in passing.

    Two threads that overlap in doing so lose warnings, and can leave the filters changed.
    """

    @wraps(function)
    def locked(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        with _LOCK:
            return function(*arguments, **options)

    return locked
