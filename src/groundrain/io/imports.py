"""Late, quiet import of Py-ART, which takes seconds and prints a banner."""

import os
import sys
import warnings
from typing import Any


def import_pyart() -> Any:
    """Py-ART, imported without its banner and without the warning filters it brings."""
    if "pyart" not in sys.modules:
        was_quiet = "PYART_QUIET" in os.environ
        os.environ.setdefault("PYART_QUIET", "1")
        try:
            with warnings.catch_warnings():
                import pyart
        finally:
            if not was_quiet:
                os.environ.pop("PYART_QUIET", None)
    import pyart

    return pyart
