"""Late, quiet import of Py-ART, which takes seconds and prints a banner."""

import os
import sys
import warnings
from typing import Any


def import_pyart() -> Any:
    """Py-ART, imported without its banner and without its process-wide warning filters."""
    quiet = "pyart" not in sys.modules and "PYART_QUIET" not in os.environ
    if not quiet and "pyart" in sys.modules:
        import pyart

        return pyart
    if quiet:
        os.environ["PYART_QUIET"] = "1"
    try:
        with warnings.catch_warnings():
            import pyart
    finally:
        if quiet:
            os.environ.pop("PYART_QUIET", None)
    return pyart
