"""Late imports that leave no trace. Py-ART takes seconds, and prints a banner."""

import importlib
import os
import sys
import threading
from typing import Any

from .quiet import quietly

# Py-ART is silent while the first is set. netCDF4 sets the second, and reads it as it loads.
_VARIABLES = ("PYART_QUIET", "HDF5_PLUGIN_PATH")
_importing = threading.RLock()


def import_quietly(name: str) -> Any:
    """A module, imported with no change to the environment or the warning filters."""
    if name in sys.modules:
        return importlib.import_module(name)
    with _importing, quietly():
        unset = [variable for variable in _VARIABLES if variable not in os.environ]
        os.environ.setdefault("PYART_QUIET", "1")
        try:
            return importlib.import_module(name)
        finally:
            for variable in unset:
                os.environ.pop(variable, None)


def import_pyart() -> Any:
    """Py-ART, without its banner and without the warning filters it brings."""
    return import_quietly("pyart")
